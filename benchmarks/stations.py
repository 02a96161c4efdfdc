"""Score rsmh on your own stations: against windows that you have labelled, and against each other.

Each STATION is one instrument's file or folder, and is called by its name without the ending. A folder may
hold a site.toml. The labels are a CSV file of `station,start,end,kind,low_m,high_m`: from `start` to `end`
(UTC) the top lies between the two heights, and `kind` is any word by which to group the windows.

found      a height inside the window, or `below_range` where `low_m` is 0
wrong      a height, or the bound of a side, that misses the window by over 15 %
disagree   of the intervals in which two instruments both answer: they are over 30 % and 100 m apart
covered    of those in which both give a height: the two differ by no more than their 90 % intervals allow
answered   of the intervals without rain or fog: a height or a side
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

import rsmh
from rsmh.data.physics import distance
from rsmh.inputs.finding import find_files, find_site, read_files

DISTANCES = {"within 6 km": 6_000, "6 to 25 km": 25_000}


def answers(station: Path) -> tuple[pd.DataFrame, tuple[float, float]]:
    """The instrument's rows with `floor` and `ceiling`, between which each puts the top; and its position."""
    site = find_site([station], None)
    result = rsmh.retrieve(*read_files(find_files([station]), site).datasets, site=site)
    rows = rsmh.to_table(result)
    rows = rows[(rows.source == result.source.values[0]) & (rows.status != "no_data")]
    rows.index = pd.to_datetime(rows.time, utc=True)
    cases = [rows.status == status for status in ("within_range", "above_range", "below_range")]
    floor = np.select(cases, [rows.height_m, rows.lower_m, 0], np.nan)
    ceiling = np.select(cases, [rows.height_m, np.inf, rows.upper_m], np.nan)
    return rows.assign(floor=floor, ceiling=ceiling), (result.latitude, result.longitude)


def label_scores(rows: dict[str, pd.DataFrame], file: Path) -> pd.DataFrame:
    marked = []
    for label in pd.read_csv(file).itertuples():
        if label.station in rows:
            start, end = pd.to_datetime([label.start, label.end], utc=True)
            inside = rows[label.station].loc[start:end]
            under = (inside.status == "below_range") & (label.low_m == 0)
            found = inside.height_m.between(label.low_m, label.high_m) | under
            wrong = (inside.floor > 1.15 * label.high_m) | (inside.ceiling < 0.85 * label.low_m)
            marked.append(pd.DataFrame({"kind": label.kind, "found": 100 * found, "wrong": 100 * wrong}))
    if not marked:
        raise SystemExit(f"{file}: names none of the stations given.")
    groups = pd.concat(marked).groupby("kind")
    return groups.mean().assign(N=groups.size())


def pair_scores(rows: dict[str, pd.DataFrame], places: dict[str, tuple[float, float]]) -> pd.DataFrame:
    compared = []
    for one, other in combinations(rows, 2):
        apart = distance(*places[one], *places[other])
        if near := next((name for name, metres in DISTANCES.items() if apart <= metres), None):
            a, b = rows[one].dropna(subset="floor").align(rows[other].dropna(subset="floor"), "inner", 0)
            least = np.minimum(a.ceiling, b.ceiling)
            disagree = np.maximum(a.floor, b.floor) - least > np.maximum(0.3 * least, 100)
            slack = np.hypot(*(np.log(each.upper_m / each.lower_m) / 2 for each in (a, b)))
            excess = np.abs(np.log(a.height_m / b.height_m)) - slack
            covered = (100 * (excess <= 0)).where(excess.notna())
            compared.append(pd.DataFrame({"apart": near, "disagree": 100 * disagree, "covered": covered}))
    if not compared:
        return pd.DataFrame()
    groups = pd.concat(compared).groupby("apart")
    return groups.mean().assign(N=groups.size())


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("stations", nargs="+", type=Path, metavar="STATION")
    parser.add_argument("--labels", type=Path, help="CSV file of windows")
    parser.add_argument("--jobs", type=int, default=2, help="processes")
    options = parser.parse_args()

    with ProcessPoolExecutor(options.jobs) as pool:
        done = dict(
            zip((path.stem for path in options.stations), pool.map(answers, options.stations), strict=True)
        )
    rows, places = ({name: pair[part] for name, pair in done.items()} for part in (0, 1))
    tables = [label_scores(rows, options.labels)] if options.labels else []
    for table in (*tables, pair_scores(rows, places)):
        print("" if table.empty else f"{table.round(1).to_string()}\n")
    every = pd.concat(rows.values())
    dry = every[~every["flags"].str.contains("rain|fog")]
    print(f"answered {100 * dry.floor.notna().mean():.1f} % of {len(dry)} intervals")
    print((100 * dry.reason[dry.reason != ""].value_counts() / len(dry)).round(1).to_string(header=False))


if __name__ == "__main__":
    main()

"""Score rsmh and the textbook routines on simulated days, and print the tables as Markdown.

The measures are defined in rsmh/testing/scoring.py. Every figure rests on simulation.
"""

import argparse
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

import rsmh
from rsmh.audit.routines.registry import ROUTINES
from rsmh.testing import ARTEFACTS, WEATHERS, Sampling, simulate
from rsmh.testing.scoring import compare, compare_routine, reliability, score

SOURCES = ("sodar", "profiler", "lidar", "combined")
MEASURES = ("n", "availability", "found", "wrong", "invented", "side", "screened", "covered", "mae")
HEADINGS = ("N", "availability", "found", "wrong", "invented", "side", "screened", "covered", "MAE (m)")
SITES = {
    "48° N": (48.5, 9.0, 200.0),
    "36° N, afternoon across 00 UTC": (36.5, -119.0, 100.0),
    "34° S": (-34.0, 151.0, 50.0),
    "equator": (0.5, 33.0, 1100.0),
    "19° N, 2600 m high": (19.3, -99.5, 2600.0),
    "78° N, polar day and night": (78.0, 15.0, 20.0),
}
GRIDS = {
    "sodar": [Sampling(), Sampling(20, 10, 30, 600), Sampling(1800, 25, 50, 800), Sampling(900, 10, 30, 400)],
    "profiler": [Sampling(), Sampling(120, 100, 200, 4000), Sampling(900, 60, 150, 2400)],
    "lidar": [Sampling(), Sampling(30, 15, 15), Sampling(300, 30, 30)],
}


def case(number: int) -> dict[str, Any]:
    """The arguments of `simulate` for one day. Weathers and sites take turns; the rest is drawn."""
    random = np.random.default_rng(number)
    latitude, longitude, altitude = list(SITES.values())[number // len(WEATHERS) % len(SITES)]
    return {
        "weather": WEATHERS[number % len(WEATHERS)],
        "seed": number,
        "latitude": latitude,
        "longitude": longitude,
        "altitude": altitude,
        "artefacts": [name for name in ARTEFACTS if random.random() < 0.3],
        **{kind: grids[random.integers(len(grids))] for kind, grids in GRIDS.items()},
    }


def run_day(number: int) -> dict[tuple[str, str], pd.DataFrame]:
    """The compared rows of each source and routine. Every second day goes without soundings and fluxes."""
    arguments = case(number)
    day = simulate(**arguments)
    with_in_situ = (number + number // len(WEATHERS)) % 2
    result = rsmh.retrieve(*(day.datasets if with_in_situ else day.datasets[:3]), site=day.site)
    tables = {(source, "rsmh"): compare(day, result, source) for source in SOURCES}
    for routine in ROUTINES.values():
        if (rows := compare_routine(day, routine)) is not None:
            tables[routine.kind, routine.name] = rows
    site = list(SITES)[number // len(WEATHERS) % len(SITES)]
    return {
        key: rows.assign(day=number, weather=arguments["weather"], site=site) for key, rows in tables.items()
    }


def print_table(title: str, headings: list[str], rows: list[list[str]], labels: int) -> None:
    """A Markdown table whose first `labels` columns are words, and the rest numbers."""
    rule = ["---"] * labels + ["---:"] * (len(headings) - labels)
    print(f"\n### {title}\n")
    for cells in (headings, rule, *rows):
        print("| " + " | ".join(cells) + " |")


def number_text(value: float, digits: int) -> str:
    return "–" if np.isnan(value) else f"{value:.{digits}f}"


def print_scores(title: str, labels: list[str], groups: dict[tuple[str, str], pd.DataFrame]) -> None:
    scores = {key: score(rows) for key, rows in groups.items()}
    rows = [
        [*key, *(number_text(found[name], 0 if name in ("n", "mae") else 1) for name in MEASURES)]
        for key, found in scores.items()
    ]
    print_table(title, [*labels, *HEADINGS], rows, len(labels))


def print_reliability(own: dict[str, pd.DataFrame]) -> None:
    rows = [
        [source, str(name), f"{row.n:.0f}", number_text(row.confidence, 2), number_text(row.within, 2)]
        for source, table in own.items()
        for name, row in reliability(table).iterrows()
    ]
    headings = ["source", "confidence", "N", "mean confidence", "truly within range"]
    print_table("Reliability of the confidence", headings, rows, 2)


def print_worst(own: dict[str, pd.DataFrame], count: int) -> None:
    rows = []
    for source, table in own.items():
        scores = {day: score(part) for day, part in table.groupby("day")}
        for day in sorted(scores, key=lambda day: -np.nan_to_num(scores[day]["wrong"] * scores[day]["n"]))[
            :count
        ]:
            figures = (number_text(scores[day][name], 0) for name in ("n", "found", "wrong"))
            rows.append([source, f"`simulate(**{case(day)})`", *figures])
    print_table("The days with the most wrong heights", ["source", "day", "N", "found", "wrong"], rows, 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=2 * len(WEATHERS) * len(SITES), help="days to simulate")
    parser.add_argument(
        "--first", type=int, default=0, help="seed of the first day; change it for fresh days"
    )
    parser.add_argument("--jobs", type=int, default=2, help="processes")
    parser.add_argument("--worst", type=int, default=0, help="also list so many of each source's worst days")
    options = parser.parse_args()

    parts = defaultdict(list)
    with ProcessPoolExecutor(options.jobs) as pool:
        for tables in pool.map(run_day, range(options.first, options.first + options.days)):
            for key, rows in tables.items():
                parts[key].append(rows)
    order = sorted(parts, key=lambda key: SOURCES.index(key[0]))
    joined = {key: pd.concat(parts[key], ignore_index=True) for key in order}
    own = {source: joined[source, "rsmh"] for source in SOURCES}

    print(
        f"rsmh {rsmh.__version__} on {options.days} simulated days (seeds from {options.first}), "
        "in intervals of 10 min. N counts the heights given; shares are in per cent. The textbook "
        "routines are scored around the clock, though most are meant for one regime, and only on the days "
        "whose data they can use."
    )
    print_scores("rsmh beside the textbook routines", ["source", "routine"], joined)
    for column, name in (("true_regime", "regime"), ("weather", "weather"), ("site", "site")):
        groups = {
            (source, str(label)): rows
            for source, table in own.items()
            for label, rows in table.groupby(column, sort=False)
            if label != "unclear"
        }
        print_scores(f"rsmh by {name}", ["source", name], groups)
    print_reliability(own)
    if options.worst:
        print_worst(own, options.worst)


if __name__ == "__main__":
    main()

"""Score the heights from temperature profiles, and print the table as Markdown: radiometer.py [SONDES].

Simulated days are scored against their truth. Real ascents in the folder SONDES are smoothed as a radiometer
would see them, and scored against the height of the whole ascent, which has wind and humidity too.
"""

import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

import rsmh
from rsmh.data.soundings import ascents
from rsmh.data.sun import solar_elevation
from rsmh.soundings.profilers import read_profile
from rsmh.soundings.recommended import assess
from rsmh.testing import WEATHERS, simulate
from rsmh.testing.radiometer import smoothed

HEIGHTS = np.r_[0.0, 10, 30, 50:200:25, 200:1000:75, 1000:2501:150]


def simulated() -> pd.DataFrame:
    days = []
    for seed, weather in enumerate(WEATHERS * 2, start=100):
        day = simulate(weather, seed=seed)
        rows = rsmh.to_table(rsmh.retrieve(day.radiometer)).query("source == 'temperature'")
        truth = day.truth[["time", "height_m", "regime"]].set_axis(["time", "truth", "case"], axis=1)
        days.append(rows.merge(truth, on="time"))
    return pd.concat(days).query("case != 'unclear'")


def real(folder: Path) -> pd.DataFrame:
    rows, levels = [], np.arange(0, 6000, 10.0)
    for path in sorted(path for path in folder.rglob("*") if path.is_file()):
        with suppress(rsmh.RsmhError):
            soundings = rsmh.read(path)
            for ascent, found in zip(ascents(soundings), assess(soundings), strict=True):
                placed = not (np.isnat(ascent.time) or np.isnan(ascent.latitude))
                if placed and ascent.height[-1] > 4000 and found.status in ("within_range", "below_range"):
                    seen = smoothed(np.interp(levels, ascent.height, ascent.temperature), levels, HEIGHTS)
                    sun = solar_elevation(np.array([ascent.time]), ascent.latitude, ascent.longitude)[0]
                    # Of a layer under the ascent's lowest level, only the bound is known.
                    truth = found.height if found.status == "within_range" else found.upper / 2
                    rows.append(
                        read_profile(HEIGHTS, seen, sun)._asdict() | {"truth": truth, "case": found.regime}
                    )
    return pd.DataFrame(rows).query("case != 'transition'")


def report(name: str, rows: pd.DataFrame) -> None:
    for case, group in rows.groupby("case"):
        given = group.dropna(subset="height_m")
        error = (given.height_m - given.truth).abs()
        shares = (
            group.height_m.notna(),
            error <= np.maximum(0.15 * given.truth, 50),
            error > np.maximum(0.3 * given.truth, 100),
            given.truth.between(given.lower_m, given.upper_m),
        )
        print(f"| {name}, {case} | {len(group)} |", " | ".join(f"{100 * s.mean():.0f}" for s in shares), "|")


if __name__ == "__main__":
    print("| | N | given | close | wrong | in interval |\n|---|--:|--:|--:|--:|--:|")
    report("simulated", simulated())
    for folder in sys.argv[1:]:
        report("real ascents, smoothed", real(Path(folder)))

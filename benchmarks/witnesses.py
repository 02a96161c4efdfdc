"""What routine weather and a weather model add to a lone ceilometer, on simulated days.

    python benchmarks/witnesses.py [--days 32] [--first 200] [--lowest 200]

The table is of the `combined` rows; its measures are defined in rsmh/testing/scoring.py. An answer is a
height or a side of the range, and answers are counted as shares of all intervals.
"""

import argparse
from collections import defaultdict

import numpy as np
import pandas as pd

import rsmh
from rsmh.testing import ARTEFACTS, WEATHERS, Sampling, simulate
from rsmh.testing.nwp import model_columns
from rsmh.testing.routine import routine_weather
from rsmh.testing.scoring import compare, score


def right(rows: pd.DataFrame) -> tuple[float, float]:
    """The shares in per cent of intervals with a right answer and with a wrong one."""
    slack = np.maximum(0.3 * rows.truth_m, 100)
    good = ((rows.height_m - rows.truth_m).abs() <= slack) | (
        (rows.status == "below_range") & (rows.truth_m <= rows.upper_m + 50)
    )
    good |= (rows.status == "above_range") & (rows.truth_m >= rows.lower_m - 50)
    answered = rows.status.isin(["within_range", "below_range", "above_range"])
    return 100 * good.mean(), 100 * (answered & ~good).mean()


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--days", type=int, default=32)
    parser.add_argument("--first", type=int, default=200, help="the first day's seed")
    parser.add_argument("--lowest", type=float, default=200, help="the first usable gate, in m")
    arguments = parser.parse_args()
    found = defaultdict(list)
    for seed in range(arguments.first, arguments.first + arguments.days):
        artefacts = np.compress(np.random.default_rng(seed).random(len(ARTEFACTS)) < 0.3, ARTEFACTS).tolist()
        lidar = Sampling(120, 20, arguments.lowest)
        day = simulate(WEATHERS[seed % len(WEATHERS)], seed=seed, artefacts=artefacts, lidar=lidar)
        for name, more in {
            "ceilometer alone": [],
            "with routine weather": [routine_weather(day, clouds=seed // len(WEATHERS) % 2 == 0)],
            "with a right model": [model_columns(day)],
            "with a model half too deep": [model_columns(day, error=0.5)],
            "with a model half too shallow": [model_columns(day, error=-0.5)],
        }.items():
            found[name].append(compare(day, rsmh.retrieve(day.lidar, *more, site=day.site), "combined"))
    print(
        "| inputs | regime | heights | found | wrong | right answers | wrong answers |\n" + "|---" * 7 + "|"
    )
    for regime in ("stable", "convective"):
        for name, tables in found.items():
            rows = pd.concat(tables, ignore_index=True)
            rows = rows[rows.true_regime == regime]
            scores = score(rows)
            shares = " | ".join(f"{share:.1f}" for share in (scores["found"], scores["wrong"], *right(rows)))
            print(f"| {name} | {regime} | {scores['n']} | {shares} |")


if __name__ == "__main__":
    main()

"""Scores of a retrieval or a routine against the simulator's truth."""

from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr

from rsmh.audit.routines.means import Means
from rsmh.audit.routines.registry import Routine
from rsmh.data.records import REMOTE_SENSORS
from rsmh.data.result import to_table
from rsmh.data.site import coordinates
from rsmh.testing.simulation import Simulation

_OUTSIDE = ("above_range", "below_range")
_CONFIDENCE_EDGES = (0, 0.05, 0.2, 0.5, 0.8, 0.95, 1)


def _expectations(simulation: Simulation, source: str) -> pd.DataFrame:
    truth = simulation.truth
    seen = (truth[list(REMOTE_SENSORS)] == "within_range").any(axis=1)
    expected = truth[source] if source in REMOTE_SENSORS else np.where(seen, "within_range", "any")
    return pd.DataFrame(
        {
            "time": truth.time,
            "truth_m": truth.height_m,
            "true_regime": truth.regime,
            "expected": expected,
            "artefacts": truth.artefacts,
        }
    )


def compare(simulation: Simulation, result: xr.Dataset, source: str) -> pd.DataFrame:
    """One source's rows of a result at the default step, beside `truth_m`, `true_regime` and `expected`."""
    rows = to_table(result)
    return _expectations(simulation, source).merge(rows[rows.source == source], on="time", how="left")


def compare_routine(simulation: Simulation, routine: Routine) -> pd.DataFrame | None:
    """The same for a textbook routine, which has only `height_m`; None if it cannot run on these data."""
    rows, profiles = _expectations(simulation, routine.kind), getattr(simulation, routine.kind)
    means = Means(profiles, rows.time.to_numpy(), np.timedelta64(600, "s"), coordinates(simulation.site))
    return None if routine.obstacle(means) else rows.assign(height_m=routine.heights(means))


def score(rows: pd.DataFrame) -> dict[str, float]:
    """The measures of rows from `compare`, which may be many days' joined. Shares are in per cent.

    `found`         of the intervals in which the top can be seen: a height within 15 % or 50 m
    `wrong`         of the heights given: off by more than 30 % and 100 m
    `invented`      of the intervals in which the top is out of range: a wrong height given
    `side`          of those same intervals: the right side of the range named
    `screened`      of the intervals with rain or fog: no height given
    `covered`       of the heights given: the truth lies within the 90 % interval
    `mae`           of the heights given, in m
    `n`             the heights given
    `availability`  of all intervals: a height given

    Intervals of unclear regime count only for `screened`. A share of nothing is NaN.
    """
    error = (rows.height_m - rows.truth_m).abs()
    clear = rows.true_regime != "unclear"
    given, outside = rows.height_m.notna() & clear, rows.expected.isin(_OUTSIDE)
    wrong = error > np.maximum(0.3 * rows.truth_m, 100)
    hits = {
        "found": (error <= np.maximum(0.15 * rows.truth_m, 50))[rows.expected == "within_range"],
        "wrong": wrong[given],
        "invented": wrong[outside],
        "screened": rows.height_m.isna()[rows.expected.isin(["rain", "fog"])],
        "availability": given[clear],
    }
    if "status" in rows:
        hits["side"] = (rows.status == rows.expected)[outside]
        hits["covered"] = rows.truth_m.between(rows.lower_m, rows.upper_m)[given]
    shares = {name: 100 * float(hit.mean()) for name, hit in hits.items()}
    return {
        "side": np.nan,
        "covered": np.nan,
        **shares,
        "mae": float(error[given].mean()),
        "n": int(given.sum()),
    }


def reliability(rows: pd.DataFrame) -> pd.DataFrame:
    """For classes of `confidence`: `n`, its mean, and the share of rows truly `within` their stated range."""
    rows = rows[rows.true_regime != "unclear"].dropna(subset=["confidence", "range_min_m", "range_max_m"])
    rows = rows.assign(within=rows.truth_m.between(rows.range_min_m, rows.range_max_m))
    labels = [f"{low} to {high}" for low, high in pairwise(_CONFIDENCE_EDGES)]
    classes = pd.cut(rows.confidence, _CONFIDENCE_EDGES, labels=labels, include_lowest=True).rename("class")
    return rows.groupby(classes, observed=False).agg(
        n=("within", "size"), confidence=("confidence", "mean"), within=("within", "mean")
    )

"""Figures of a comparison, with intervals from resampling whole days.

Heights ten minutes apart share their errors, so single pairs cannot be resampled. Days nearly do not.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from rsmh.data.arrays import Array, quantile

FEWEST_DAYS = 3
"""With fewer there is nothing to resample."""
LEVEL = 0.9
_DRAWS = 1000
_HEIGHT_EDGES = (0, 100, 200, 500, 1000, 2000, np.inf)
_NORMAL_QUANTILE = 1.645  # of the two-sided LEVEL

Interval = tuple[float, float]


@dataclass(frozen=True)
class Figures:
    """Candidate less reference. A figure that the pairs do not define is NaN, and has no interval."""

    n: int
    days: int
    values: dict[str, float]
    """availability, bias_m, mae_m, rmse_m, correlation and gross_share."""
    intervals: dict[str, Interval]


def figures_of(rows: pd.DataFrame) -> Figures:
    """From rows on times with `height`, `reference`, `gross` and `due`."""
    paired = rows.height.notna() & rows.reference.notna()
    x, y = rows.reference.where(paired, 0).to_numpy(), rows.height.where(paired, 0).to_numpy()
    terms = [
        rows.due,
        rows.height.notna(),
        paired,
        rows.gross & paired,
        np.abs(y - x),
        x,
        y,
        x * x,
        y * y,
        x * y,
    ]
    daily = _daily(rows.index, np.column_stack(terms).astype(float))
    values = {name: float(value) for name, value in _from_sums(daily.sum(axis=0)).items()}
    days = {"availability": int((daily[:, 0] > 0).sum())}
    paired_days = int((daily[:, 2] > 0).sum())
    drawn = _from_sums(_resampled(daily).T) if len(daily) >= FEWEST_DAYS else {}
    intervals = {
        name: _interval(draws)
        for name, draws in drawn.items()
        if days.get(name, paired_days) >= FEWEST_DAYS and not np.isnan(values[name] + _interval(draws)[0])
    }
    return Figures(int(paired.sum()), paired_days, values, intervals)


def breakdown(rows: pd.DataFrame) -> dict[str, dict[str, Figures]]:
    """The figures by regime, hour (UTC), reference height and weather."""
    labels = [
        f"{low} to {high} m" if high < np.inf else f"over {low} m" for low, high in pairwise(_HEIGHT_EDGES)
    ]
    keys = {
        "regime": pd.Categorical(rows.regime, ["stable", "convective", "transition"]),
        "hour": rows.index.hour,
        "height": pd.cut(rows.reference, _HEIGHT_EDGES, labels=labels),
        "weather": pd.Categorical(rows.weather, ["clear", "cloudy", "dry", "fog", "rain"]),
    }
    return {
        name: {
            f"{label:02}" if name == "hour" else str(label): figures_of(part)
            for label, part in rows.groupby(key, observed=True)
            if part.due.any()
        }
        for name, key in keys.items()
    }


def share_bounds(hits: pd.Series) -> Interval:
    """Bounds of the share of true values in a series on times, the wider of two estimates.

    Wilson's interval counts each clock hour as one trial. It still says something about a single day, and
    about days without any hit, where resampling would claim certainty.
    """
    trials, share = hours_in(hits.index), float(hits.mean())
    if not trials:
        return 0.0, 1.0
    weight = _NORMAL_QUANTILE**2 / trials
    spread = np.sqrt(weight * share * (1 - share) + weight**2 / 4)
    low, high = (float((share + weight / 2 + side * spread) / (1 + weight)) for side in (-1, 1))
    daily = _daily(hits.index, np.column_stack([hits, np.ones(hits.size)]))
    if len(daily) >= FEWEST_DAYS:
        drawn = _interval(np.divide(*_resampled(daily).T))
        low, high = min(low, drawn[0]), max(high, drawn[1])
    return low, high


def hours_in(time: pd.DatetimeIndex) -> int:
    """How many different clock hours these times fall in."""
    return int(time.floor("h").nunique())


def days_in(time: pd.DatetimeIndex) -> int:
    """How many different UTC days these times fall in."""
    return int(time.floor("D").nunique())


def _daily(time: pd.DatetimeIndex, terms: Array) -> Array:
    days, index = np.unique(time.to_numpy().astype("datetime64[D]"), return_inverse=True)
    sums = np.zeros((days.size, terms.shape[1]))
    np.add.at(sums, index, terms)
    return sums


def _resampled(daily: Array) -> Array:
    """The sums of campaigns of as many days, drawn with replacement. Seeded, so that a report repeats."""
    count = len(daily)
    picks = (
        np.random.default_rng(0).integers(count, size=(_DRAWS, count)) + count * np.arange(_DRAWS)[:, None]
    )
    return np.bincount(picks.ravel(), minlength=_DRAWS * count).reshape(_DRAWS, count) @ daily


def _interval(draws: Array) -> Interval:
    return float(quantile(draws, (1 - LEVEL) / 2)), float(quantile(draws, (1 + LEVEL) / 2))


def _from_sums(sums: Array) -> dict[str, Array]:
    due, given, n, gross, absolute, x, y, xx, yy, xy = sums
    with np.errstate(divide="ignore", invalid="ignore"):
        spreads = np.array([xx / n - (x / n) ** 2, yy / n - (y / n) ** 2])
        varied = (n >= 3) & (spreads > 1e-3).all(axis=0)
        correlation = (xy / n - x * y / n**2) / np.sqrt(np.where(varied, spreads.prod(axis=0), np.nan))
        return {
            "availability": np.where(due > 0, np.minimum(given / due, 1), np.nan),
            "bias_m": (y - x) / n,
            "mae_m": absolute / n,
            "rmse_m": np.sqrt(np.maximum(xx - 2 * xy + yy, 0) / n),
            "correlation": np.clip(correlation, -1, 1),
            "gross_share": gross / n,
        }

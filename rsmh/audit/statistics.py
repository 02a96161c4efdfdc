"""Figures of a comparison, with intervals from resampling whole days.

Heights ten minutes apart share their errors, so single pairs cannot be resampled. Days nearly do not.
"""

from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from rsmh.audit.pairs import HEIGHTS, is_gross, partners
from rsmh.data.arrays import Array, quantile, seconds
from rsmh.data.units import to_si
from rsmh.errors import DataError, UsageError

FIGURES = ("availability", "bias_m", "mae_m", "rmse_m", "correlation", "gross_share", "skill")
FEWEST_DAYS = 3
"""With fewer there is nothing to resample, and no usual height for a time of day."""
LEVEL = 0.9
_DRAWS = 1000
_NORMAL_QUANTILE = 1.645  # of the two-sided LEVEL
_SLOT = 1800  # s of the day that share a usual height: any longer, and the morning's growth would beat it
_SEASON = 30  # days that share a daily cycle, so that knowing the season is no skill either

Interval = tuple[float, float]


def compare(
    candidate: pd.Series | xr.DataArray,
    reference: pd.Series | xr.DataArray | pd.DataFrame,
    *,
    within: str | timedelta = "20min",
    by: pd.Series | xr.DataArray | ArrayLike | None = None,
) -> pd.DataFrame:
    """Statistics of one series of mixing heights against another, as `rsmh audit` gives them.

    Both hold heights in m on an index of times (UTC, unless it has a zone), with NaN for a record without a
    height; a DataArray's `units` are honoured. The reference may also be a DataFrame with `height_m`, and
    its own interval in `lower_m` and `upper_m`. A record and a reference height pair up if each is the
    other's nearest and they lie `within` that time, so one sounding counts once.

    Returns the row `all`, and one for each group if `by` gives a label for each of the candidate's records,
    such as its regime. The columns are:

    - `n`, `days`: the pairs, and the UTC days on which they fall.
    - `availability`: the share of the candidate's records that give a height.
    - `bias_m`, `mae_m`, `rmse_m`, `correlation`: of candidate less reference.
    - `gross_share`: off by more than 30 % and 100 m, and outside the reference's own interval.
    - `skill`: 1 − MAE / MAE of the reference's own daily cycle, which is its median for each half hour of
      the day over up to 30 days. The candidate's median error is taken off first, since the bias tells that.
      Skill is 1 without scatter, and 0 or less for whatever knows only the time of day.
      Most pairs must fall in half hours that have pairs on three days.

    Each figure has a 90 % interval in `<figure>_low` and `<figure>_high`, from 1000 resamplings of whole
    days; that takes three days. Whatever the pairs do not define is NaN.
    """
    own = _on_times(candidate, "candidate").height_m
    labels = None if by is None else _labels(by, own.index)
    order = np.argsort(own.index.to_numpy())
    height = own.iloc[order]
    other = _on_times(reference, "reference").dropna(subset="height_m").sort_index()
    paired = partners(height.index, other, _duration(within))
    columns = {"height": height, "reference": paired.height_m, "gross": is_gross(height.to_numpy(), paired)}
    rows = pd.DataFrame(columns)
    groups = [] if labels is None else list(rows.groupby(labels[order], observed=True))
    groups.insert(0, ("all", rows))
    return pd.DataFrame([_figures(part) for _, part in groups], [label for label, _ in groups])


def _on_times(heights: Any, role: str) -> pd.DataFrame:
    """The user's heights as a table of `HEIGHTS` on plain UTC times, in the order given."""
    unit = str(heights.attrs.get("units", "m")) if isinstance(heights, xr.DataArray) else "m"
    if isinstance(heights, xr.DataArray) and heights.ndim == 1:
        heights = heights.to_series()
    if isinstance(heights, pd.Series):
        heights = heights.to_frame("height_m")
    if not (isinstance(getattr(heights, "index", None), pd.DatetimeIndex) and "height_m" in heights):
        raise UsageError(
            f"the {role} must be one series of heights on times, such as pd.Series(heights, "
            "pd.to_datetime(times)) or result.height_m.sel(source='lidar')."
        )
    time = heights.index.tz_convert(None) if heights.index.tz else heights.index
    if time.hasnans or time.has_duplicates:
        cause = "a row without a time" if time.hasnans else f"several rows at {time[time.duplicated()][0]}"
        raise DataError(f"the {role} has {cause}. Keep one row for each time.")
    try:
        values = to_si(heights.reindex(columns=HEIGHTS).to_numpy(float, na_value=np.nan), unit, "length")
    except (TypeError, ValueError, DataError) as error:
        raise DataError(f"the {role} does not hold heights: {error}") from None
    return pd.DataFrame(np.where(np.isfinite(values), values, np.nan), time, HEIGHTS)


def _labels(by: Any, time: pd.DatetimeIndex) -> Any:
    """A label for each of the times: by its own times if it has them, or else by its place."""
    by = by.to_series() if isinstance(by, xr.DataArray) and by.ndim == 1 else by
    if isinstance(by, pd.Series) and isinstance(by.index, pd.DatetimeIndex) and by.index.is_unique:
        return (by.tz_convert(None) if by.index.tz else by).reindex(time).array
    if np.shape(by) != time.shape:
        raise UsageError(f"`by` must give a label for each of the candidate's {time.size} records.")
    return pd.Series(by).array


def _duration(within: Any) -> float:
    try:
        if pd.api.types.is_number(within) or str(within).strip().replace(".", "").isdigit():
            raise ValueError  # pandas would take it for nanoseconds
        if (length := pd.Timedelta(within).total_seconds()) >= 0:
            return float(length)
    except (TypeError, ValueError):
        pass
    raise UsageError(f"within={within!r}: give a length of time, such as '20min'.")


def _figures(rows: pd.DataFrame) -> dict[str, float]:
    given = rows.height.notna().to_numpy()
    paired = given & rows.reference.notna().to_numpy()
    x, y = (np.where(paired, rows[name].to_numpy(), 0) for name in ("reference", "height"))
    usual = np.full(paired.size, np.nan)
    usual[paired] = _daily_cycle(rows.index[paired], x[paired])
    offset = np.median((y - x)[paired]) if paired.any() else 0.0
    errors = np.where(np.isnan(usual), 0, np.abs([y - x - offset, usual - x]))
    counts = [np.ones(paired.size), given, paired, rows.gross.to_numpy()]
    daily = _daily(rows.index, np.column_stack([*counts, np.abs(y - x), x, y, x * x, y * y, x * y, *errors]))
    figures: dict[str, float] = {"n": int(paired.sum()), "days": int((daily[:, 2] > 0).sum())}
    drawn = _from_sums(_resampled(daily).T) if len(daily) >= FEWEST_DAYS else {}
    for name, value in _from_sums(daily.sum(axis=0)).items():
        enough = drawn and not np.isnan(value) and (name == "availability" or figures["days"] >= FEWEST_DAYS)
        low, high = _interval(drawn[name]) if enough else (np.nan, np.nan)
        figures |= {name: float(value), f"{name}_low": low, f"{name}_high": high}
    return figures


def _daily_cycle(time: pd.DatetimeIndex, height: Array) -> Array:
    """The usual height at each of the times, NaN where too few days show it.

    It is the median of these very heights, which no table of the time of day can beat in absolute error.
    """
    days, second = np.divmod(seconds(time.to_numpy()), 86400)
    dates, day = np.unique(days, return_inverse=True)
    season = day * -(-dates.size // _SEASON) // max(dates.size, 1)
    slots = pd.DataFrame({"height": height, "day": day}).groupby(season * 86400 + second // _SLOT)
    known = slots.day.transform("nunique").to_numpy() >= FEWEST_DAYS
    return np.where(known & (2 * known.sum() >= known.size), slots.height.transform("median"), np.nan)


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
    due, given, n, gross, absolute, x, y, xx, yy, xy, own_error, cycle_error = sums
    with np.errstate(divide="ignore", invalid="ignore"):
        spreads = np.array([xx / n - (x / n) ** 2, yy / n - (y / n) ** 2])
        varied = (n >= 3) & (spreads > 1e-3).all(axis=0)
        correlation = (xy / n - x * y / n**2) / np.sqrt(np.where(varied, spreads.prod(axis=0), np.nan))
        return {
            "availability": given / due,
            "bias_m": (y - x) / n,
            "mae_m": absolute / n,
            "rmse_m": np.sqrt(np.maximum(xx - 2 * xy + yy, 0) / n),
            "correlation": np.clip(correlation, -1, 1),
            "gross_share": gross / n,
            "skill": 1 - own_error / np.where(cycle_error > 0, cycle_error, np.nan),
        }

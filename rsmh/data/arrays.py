"""Array types, and the statistics on arrays with gaps that several stages share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]
Times = NDArray[np.datetime64]

SECOND = np.timedelta64(1, "s")


def as_times(time: ArrayLike) -> Times:
    """Times in the one resolution that the datasets use."""
    return np.asarray(time).astype("datetime64[ns]")


def seconds(time: Times) -> Array:
    """Seconds since 1970."""
    return (time - np.datetime64(0, "s")) / SECOND


def quantile(values: Array, share: float, *, axis: int = -1) -> Array:
    """Quantile of the values that are not NaN; NaN, without a warning, where there are none.

    One sort does it, which is many times faster than `numpy.nanquantile` on short rows.
    """
    ordered = np.array(values if axis == -1 else np.moveaxis(values, axis, -1), order="C")
    *shape, length = ordered.shape
    if not length:
        return np.full(shape, np.nan)
    rows = ordered.reshape(-1, length)
    rows.sort()
    last, gaps = np.full(len(rows), length - 1), np.isnan(rows[:, -1])
    last[gaps] = np.maximum(np.isnan(rows[gaps]).argmax(axis=1) - 1, 0)
    position, first = last * share, np.arange(0, rows.size, length)
    below = np.floor(position)
    low, high = rows.take(first + below.astype(int)), rows.take(first + np.ceil(position).astype(int))
    return (low + (high - low) * (position - below)).reshape(shape)


def median(values: Array, *, axis: int = -1) -> Array:
    """Median of the values that are not NaN."""
    return quantile(values, 0.5, axis=axis)


def mean(values: Array, *, axis: int = -1) -> Array:
    """Mean of the values that are not NaN; NaN, without a warning, where there are none."""
    known = ~np.isnan(values)
    count = known.sum(axis=axis)
    return np.where(known, values, 0).sum(axis=axis) / np.where(count, count, np.nan)


def regrid(values: Array, old: Array, new: Array) -> Array:
    """Interpolate the last axis linearly from `old` to `new` heights; NaN outside `old` and in gaps."""
    position = np.interp(new, old, np.arange(old.size), left=np.nan, right=np.nan)
    inside = ~np.isnan(position)
    position = np.where(inside, position, 0).round(4)
    low, high = values[..., np.floor(position).astype(int)], values[..., np.ceil(position).astype(int)]
    return np.where(inside, low + (high - low) * (position % 1).astype(values.dtype), np.nan)


def ramp(values: ArrayLike, zero: ArrayLike, one: ArrayLike) -> Array:
    """A soft threshold: 0 at `zero`, 1 at `one`, linear between and level beyond. NaN gives 0."""
    return np.fmin(np.fmax((np.asarray(values) - zero) / np.subtract(one, zero), 0.0), 1.0)


def scatter(values: Array, *, axis: int = -1) -> Array:
    """Standard deviation of values that centre on zero, judged by their median size so that outliers pass."""
    return 1.4826 * median(np.abs(values), axis=axis)


def neighbours(values: Array, reach: int, *, axis: int = 0) -> Array:
    """Each value with `reach` others on either side along `axis`, on a new last axis; NaN past the ends."""
    shape = list(values.shape)
    shape[axis] = reach
    rim = np.full(shape, np.nan, dtype=values.dtype)
    padded = np.concatenate([rim, values, rim], axis=axis)
    return np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis=axis)


def spacing(coordinate: Array, default: float) -> float:
    """The usual distance between neighbours, or `default` for a single value."""
    return float(np.median(np.diff(coordinate))) if coordinate.size > 1 else default


def bridge(values: Array, gap: Mask) -> Array:
    """The last axis with the places in `gap` interpolated linearly from those on either side."""
    places = np.arange(gap.size)
    below = np.maximum.accumulate(np.where(gap, 0, places))
    above = np.minimum.accumulate(np.where(gap, places[-1], places)[::-1])[::-1]
    share = (places - below) / np.maximum(above - below, 1)
    return np.where(gap, values[..., below] * (1 - share) + values[..., above] * share, values)


def positive(values: ArrayLike) -> Array:
    """The values, with NaN for those that are not above zero."""
    array = np.asarray(values)
    return np.where(array > 0, array, np.nan)


def decibels(power: ArrayLike) -> Array:
    """Power in dB; NaN where there is none."""
    return 10 * np.log10(positive(power))


def nearest(ordered: Array, wanted: Array, *, later: bool = True) -> NDArray[np.intp]:
    """For each of `wanted`, the index of the nearest of the ascending values; of two, the `later` one."""
    return np.searchsorted((ordered[1:] + ordered[:-1]) / 2, wanted, side="right" if later else "left")


def latest(condition: Mask) -> NDArray[np.intp]:
    """At each place, the index of the latest one that met the condition; -1 before the first."""
    return np.maximum.accumulate(np.where(condition, np.arange(condition.size), -1))

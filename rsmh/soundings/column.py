"""What the methods share: their answer, and the search along a column of levels."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rsmh.data.arrays import Array

MIN_HEIGHT = 20.0
"""Where searches start, in m. Below it a sonde's sensors have not settled, and it swings on its line."""
MAX_HEIGHT = 5000.0
"""Where searches end, in m."""
MAX_START = 50.0
"""The highest first level, in m, that can stand for the air near the ground."""


class Estimate(NamedTuple):
    """A method's height in m above ground with a remark on it, or NaN with the reason."""

    height: float
    reason: str = ""


def no_height(reason: str) -> Estimate:
    """The answer of a method that does not apply."""
    return Estimate(np.nan, reason)


def unusable(height: Array, max_start: float) -> Estimate | None:
    """The answer for a column that says nothing about the air near the ground; None for any other."""
    if height.size < 2:
        return no_height("the ascent has fewer than two levels")
    if height[0] > max_start:
        return no_height(f"the ascent starts {height[0]:.0f} m above the ground")
    return None


def not_found(what: str, height: Array, max_height: float) -> Estimate:
    """The answer after a search to the top, which says whether the data or the search ended first."""
    if height[-1] < max_height:
        return no_height(f"{what} up to {height[-1]:.0f} m, where the data end")
    return no_height(f"{what} below {max_height:.0f} m")


def crossing(height: Array, values: Array, start: ArrayLike = 0.0) -> Array:
    """The first height, searching up from `start`, at which `values` rise through zero along the last axis.

    It is inf if they never do, and -inf if they had done so before the level under the first one searched.
    """
    reached = (values >= 0) & (height >= np.asarray(start)[..., None])
    reached[..., 0] = False
    index = reached.argmax(axis=-1)
    values = np.broadcast_to(values, reached.shape)
    below, above = (np.take_along_axis(values, i[..., None], axis=-1)[..., 0] for i in (index - 1, index))
    share = -below / np.where(above > below, above - below, np.inf)
    found = height[index - 1] + share * (height[index] - height[index - 1])
    return np.where(index == 0, np.inf, np.where(below >= 0, -np.inf, found))


def sustained(height: Array, values: Array, depth: float) -> Array:
    """The least of the values from each level to `depth` above it, along the last axis."""
    ends = np.searchsorted(height, height + depth, side="right")
    padded = np.concatenate([values, values[..., -1:]], axis=-1)
    windows = np.column_stack([np.arange(height.size), ends]).ravel()
    return np.minimum.reduceat(padded, windows, axis=-1)[..., ::2]


def judged(
    found: ArrayLike, height: Array, min_height: float, max_height: float, *, low: str, high: str
) -> Estimate:
    """A `crossing` as an estimate, with the reasons for one that is too `low` or too `high` to be found."""
    value = float(np.asarray(found))
    if value > max_height:
        return not_found(high, height, max_height)
    return Estimate(value) if value >= min_height else no_height(low)


def layer_means(height: Array, *values: Array, depth: float) -> tuple[Array, ...]:
    """Height and values averaged in layers `depth` deep; the first level stays as it is.

    This quiets 1 s data, and leaves significant levels and model levels alone, as they lie further apart.
    """
    layer = np.ceil((height - height[0]) / depth)
    starts = np.flatnonzero(np.diff(layer, prepend=-1))
    counts = np.diff(starts, append=height.size)
    return tuple(np.add.reduceat(column, starts) / counts for column in (height, *values))


def runs(inside: ArrayLike) -> list[tuple[int, int]]:
    """The levels at the base and the top of each unbroken run of layers."""
    edges = np.flatnonzero(np.diff(np.asarray(inside, dtype=int), prepend=0, append=0))
    return [(int(base), int(top)) for base, top in edges.reshape(-1, 2)]


def bridged(height: Array, values: Array) -> Array:
    """The values with their gaps interpolated; NaN remains below the first and above the last known one."""
    known = ~np.isnan(values)
    if not known.any():
        return values
    return np.interp(height, height[known], values[known], left=np.nan, right=np.nan)

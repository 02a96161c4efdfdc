"""The measures of shape that all detectors use, on (interval or feature, height of the common grid)."""

import numpy as np
from numpy.typing import NDArray

from rsmh.data.arrays import Array, Mask, ramp
from rsmh.data.evidence import HEIGHTS, LOG_HEIGHTS, cell_of, highest_per_interval

Index = NDArray[np.intp]

BARRIER = 2.5
"""What a sure lid holds against the heights above it, in natural-log units: as much as a feature gains."""
NIGHT_TOP = 725.0
"""In m: a stable layer seldom reaches this."""
_CLEAR_OF = 1.15, 1.45  # times a lid's height: it starts to count against a top, and counts fully
_DIGITS = 5
_UNIFORM = 12  # the variance of a uniform distribution is its width squared over this


def crests(image: Array, floor: float | Array = -np.inf, *, apart: Array) -> tuple[Index, Index]:
    """Interval and cell of each maximum along height that exceeds `floor` and all within `apart` metres."""
    # Rounding keeps the last bits of a float from making or choosing crests on a level stretch.
    low = np.fmin.reduce(image, axis=1)[:, None]
    scaled = ((image - low) / np.fmax(np.fmax.reduce(image, axis=1)[:, None] - low, 1e-300)).round(_DIGITS)
    rise = np.diff(scaled, axis=1)
    crest = np.zeros(image.shape, dtype=bool)
    crest[:, 1:-1] = (rise[:, :-1] > 0) & (rise[:, 1:] <= 0)
    interval, cell = np.nonzero(crest & (image > floor))
    near = between(scaled[interval], (HEIGHTS - apart)[cell], (HEIGHTS + apart)[cell])
    keep = greatest(near) <= scaled[interval, cell]
    return interval[keep], cell[keep]


def between(rows: Array, low: Array, high: Array) -> Array:
    """Each feature's profile with NaN outside its own pair of heights."""
    return np.where((low[:, None] <= HEIGHTS) & (high[:, None] >= HEIGHTS), rows, np.nan)


def least(rows: Array) -> Array:
    """The smallest known value of each row."""
    return np.fmin.reduce(rows, axis=1)


def greatest(rows: Array) -> Array:
    """The largest known value of each row."""
    return np.fmax.reduce(rows, axis=1)


def around_crest(rows: Array, cell: Index, cut: Array) -> Mask:
    """The unbroken stretch around each crest that stands above `cut`."""
    cells = np.arange(HEIGHTS.size)
    out = ~(rows > cut[:, None])
    first = np.where(out & (cells < cell[:, None]), cells, -1).max(axis=1, keepdims=True)
    last = np.where(out & (cells > cell[:, None]), cells, cells.size).min(axis=1, keepdims=True)
    return (cells > first) & (cells < last)


def centroid(rows: Array, cell: Index, cut: Array) -> tuple[Array, Array]:
    """Height and relative width of the part of each crest that stands above `cut`."""
    weight = np.where(around_crest(rows, cell, cut), np.fmax(rows - cut[:, None], 1e-300), 0)
    weight /= weight.sum(axis=1, keepdims=True)
    centre = weight @ LOG_HEIGHTS
    return np.exp(centre), np.sqrt(np.maximum(weight @ LOG_HEIGHTS**2 - centre**2, 0))


def barrier(interval: Index, height: Array, weight: Array, count: int) -> Array:
    """On (interval, height): the weight of the strongest feature that lies clearly below each height.

    Mixing starts at the ground, so it ends at the first real lid.
    """
    rows = weight[:, None] * ramp(HEIGHTS / height[:, None], *_CLEAR_OF)
    return highest_per_interval(interval, rows, count)


def barrier_under(interval: Index, height: Array, weight: Array, count: int) -> Array:
    """For each feature, the weight of the strongest one clearly below it."""
    return barrier(interval, height, weight, count)[interval, cell_of(height)]


def spread_of(gate_share: Array, own: float | Array) -> Array:
    """The spread of a feature's logarithm of height: its method's own, and that of its place in a gate."""
    return np.hypot(own, gate_share / np.sqrt(_UNIFORM))

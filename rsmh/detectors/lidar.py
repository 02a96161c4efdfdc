"""Lidar: minima of the backscatter gradient, and the base of cloud that tops the layer.

Aerosol comes from the ground, so the backscatter steps down where the mixing ends. It steps down at the top
of every older layer as well, which is why the lowest clear step counts most.
"""

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, mean, median, ramp
from rsmh.data.evidence import HEIGHTS, Evidence, Features
from rsmh.data.filtered import mark, needed, optional
from rsmh.data.result import Flag
from rsmh.detectors.column import Column, barrier, between, centroid, chain_upward, crests, greatest, least


def detect_lidar(profiles: xr.Dataset, *, contrast: float = 0.16, significance: float = 3.0) -> Evidence:
    """Evidence from a lidar.

    A step is half believed if the backscatter falls by the share `contrast`, and by `significance` times
    its own error.
    """
    column = Column.of(profiles)
    count = len(column.values)
    half = np.maximum(np.maximum(0.17 * HEIGHTS, 1.5 * column.resolution), 25)
    below, gates_below = column.window(HEIGHTS - half, HEIGHTS)
    above, gates_above = column.window(HEIGHTS, HEIGHTS + half)
    error = column.window(HEIGHTS - half, HEIGHTS + half, needed(profiles, "noise", "noise"))[0]
    error *= np.sqrt(1 / np.maximum(gates_below, 0.3) + 1 / np.maximum(gates_above, 0.3))
    drop = np.where(column.inside, below - above, np.nan)

    at, cell = crests(drop, 1.5 * error)
    z, rows, peak = HEIGHTS[cell], drop[at], drop[at, cell]
    keep = (
        (greatest(between(rows, z - half[cell], z + half[cell])) <= peak) & (peak > 0) & (below[at, cell] > 0)
    )
    at, cell, z, rows, peak = at[keep], cell[keep], z[keep], rows[keep], peak[keep]
    height, width = centroid(rows, cell, 0.6 * peak)
    share = peak / np.maximum(below[at, cell], 0.3 * greatest(between(below[at], 0 * z, z)))
    real = ramp(peak / np.maximum(error[at, cell], 1e-300), 0.6 * significance, 1.4 * significance)
    clear = real * ramp(share, 0.5 * contrast, 1.6 * contrast)
    lid = real * ramp(share, 0.8 * contrast, 2.2 * contrast)
    activity = _activity(column, at, height, peak)
    steps = Features.of(
        "gradient_minimum",
        at,
        height,
        np.sqrt(0.05**2 + (0.3 * column.gate_share(height)) ** 2 + (0.25 * width) ** 2),
        stable=clear * ramp(height, 900, 550) * (1 - 0.7 * chain_upward(at, height, lid, count)),
        convective=clear * np.where(np.isnan(activity), 1, 0.5 + 0.5 * activity),
        lid=real * ramp(share, 0.25, 0.6),
        activity=activity,
    )
    against = 2.5 * barrier(at, height, lid, count)
    evidence = column.evidence(
        Features.join([steps, _cloud_tops(column)]),
        unseen=(0.6, 0.35),
        against=np.repeat(against[:, None], 2, axis=1),
    )
    return evidence


def _activity(column: Column, at: np.ndarray, height: Array, drop: Array) -> Array:
    """How much more the signal flickers at each step than beside it, as thermals push the edge up and down."""
    variation = optional(column.profiles, "variation")
    if variation is None:
        return np.full(at.size, np.nan)
    rows = column.smooth(0.15, variation**2)[at]
    here = greatest(between(rows, 0.92 * height, 1.08 * height))
    beside = (
        mean(between(rows, 0.65 * height, 0.8 * height)) + mean(between(rows, 1.2 * height, 1.35 * height))
    ) / 2
    flicker = np.sqrt(np.maximum(here - 1.3 * beside, 0)) / drop
    measurable = np.sqrt(beside) < 0.5 * drop
    return np.where(measurable, ramp(flicker, 0.1, 0.25), np.nan)


def _cloud_tops(column: Column) -> Features:
    """Cloud bases. Whether the mixed air reaches one is for the steps below it to say."""
    base, cover = optional(column.profiles, "cloud_base"), optional(column.profiles, "cloud_cover")
    if base is None or cover is None:
        return Features.of("cloud_base", [], [], [], stable=0, convective=0)
    at = np.flatnonzero((base > column.bottom) & (base < column.top + 200))
    strength = ramp(cover[at], 0, 0.3) * ramp(base[at], 4000, 3000)
    return Features.of("cloud_base", at, base[at], 0.08, stable=0, convective=0.8 * strength)

"""Wind profiler: the secondary maximum of Cn² in the entrainment zone (COST 710, 3.8).

The top of the residual layer and layers aloft make maxima too. The mixing height is the one with turbulent
air beneath it and calm air above.
"""

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, mean, neighbours, quantile, ramp
from rsmh.data.evidence import HEIGHTS, Evidence, Features
from rsmh.data.filtered import needed, optional
from rsmh.detectors.column import Column, barrier, between
from rsmh.detectors.maxima import Maxima, find_maxima


def detect_profiler(profiles: xr.Dataset, *, maximum_db: float = 3.0, gap_db: float = 15.0) -> Evidence:
    """Evidence from a profiler.

    `maximum_db` is the prominence at which a maximum is half believed. One that stands `gap_db` above the
    weakest echo beneath it is half believed to have no connection with the ground.
    """
    column = Column.of(profiles)
    count, cn2 = len(column.values), column.smooth(0.1)
    peaks = find_maxima(column, cn2)
    at = peaks.interval

    # Low down there is no room for a flank below the maximum, and the fall above has to do.
    room = ramp((peaks.height - column.bottom[at]) / (column.gate_share(peaks.height) * peaks.height), 1, 4)
    shape = ramp(peaks.fall, 0.6 * maximum_db, 2.2 * maximum_db) * ramp(peaks.snr, 2, 6)
    clear = shape * ramp(peaks.rise, -0.5 + room, maximum_db * (0.6 + 0.7 * room))
    attached = ramp(peaks.gap, gap_db + 4, gap_db - 4)
    calm_above, stirred_below = _turbulence(column, peaks)
    features = Features.of(
        "cn2_maximum",
        at,
        peaks.height,
        np.hypot(0.055, 0.3 * column.gate_share(peaks.height)),
        stable=0.5 * clear * attached * ramp(peaks.height, 500, 300),
        convective=clear * np.fmax(attached, 0.1) * calm_above * stirred_below,
        lid=clear,
        activity=np.where(stirred_below < 1, 0, np.nan),
    )

    lid = shape * calm_above * ramp(peaks.fall, 1.5 * maximum_db, 4 * maximum_db)
    against = 2.5 * np.maximum(barrier(at, peaks.height, lid, count), _quiet_below(column, cn2))
    return column.evidence(features, unseen=(0.7, 0.2), against=np.repeat(against[:, None], 2, axis=1))


def _turbulence(column: Column, peaks: Maxima) -> tuple[Array, Array]:
    """Weights, 1 without spectral width: the air above the maximum is calmer, and the air below is not calm."""
    width = optional(column.profiles, "spectral_width")
    if width is None:
        return np.ones(peaks.height.size), np.ones(peaks.height.size)
    trusted = np.where(column.values > needed(column.profiles, "noise", "noise") + 3, width, np.nan)
    rows = column.smooth(0.1, trusted)[peaks.interval]
    below = mean(between(rows, 0.4 * peaks.height, 0.85 * peaks.height))
    above = mean(between(rows, 1.15 * peaks.height, 1.5 * peaks.height))
    return 1 - 0.7 * ramp(above / below, 0.8, 1.05) * ramp(above, 0.5, 0.8), np.ones(peaks.height.size)


def _quiet_below(column: Column, cn2: Array) -> Array:
    """On (interval, height), 0 to 1: somewhere below, the echo has sunk far under that of the lowest gates."""
    sunk = np.fmax.accumulate(np.fmax.accumulate(cn2, axis=1) - cn2, axis=1)
    return ramp(sunk, 9, 16)

"""Wind profiler: the secondary maximum of Cn² in the entrainment zone (COST 710, 3.8).

The top of the residual layer and layers aloft make maxima too. The mixing height is the one with turbulent
air beneath it and calm air above.
"""

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, mean, neighbours, quantile, ramp
from rsmh.data.evidence import Evidence, Features
from rsmh.detectors.column import Column, barrier, between
from rsmh.detectors.maxima import Maxima, find_maxima


def detect_profiler(profiles: xr.Dataset, *, maximum_db: float = 3.0, gap_db: float = 9.0) -> Evidence:
    """Evidence from a profiler.

    `maximum_db` is the prominence at which a maximum is half believed. Where Cn² sinks by `gap_db` under
    what it was lower down, the mixing is half believed to have ended.
    """
    column = Column.of(profiles)
    count, cn2 = len(column.values), column.smooth(0.1)
    peaks = find_maxima(column, cn2)
    at = peaks.interval

    # Low down there is no room for a flank below the maximum, and the fall above has to do.
    gate = column.gate_share(peaks.height)
    room = ramp((1 - column.bottom[at] / peaks.height) / gate, 1, 4)
    shape = ramp(peaks.fall, 0.6 * maximum_db, 2.2 * maximum_db) * ramp(peaks.snr, 2, 6)
    clear = shape * ramp(peaks.rise, room - 0.5, maximum_db * (0.6 + 0.7 * room))
    attached = 1 - 0.7 * ramp(peaks.gap, 1.3 * gap_db, 2 * gap_db)
    calm_above, activity = _turbulence(column, peaks)
    features = Features.of(
        "cn2_maximum",
        at,
        peaks.height,
        np.hypot(0.055, 0.3 * gate),
        # At night a maximum is an old inversion, unless the wind is seen to stir the air right up to it.
        stable=clear * attached * ramp(activity, 0.5, 1) * ramp(peaks.height, 900, 550),
        convective=clear * calm_above * attached * np.where(np.isnan(activity), 1, 0.3 + 0.7 * activity),
        lid=clear,
        activity=activity,
    )

    lid = shape * calm_above * ramp(peaks.fall, 0.5 * gap_db, 1.3 * gap_db)
    sunk = np.fmax.accumulate(np.fmax.accumulate(cn2, axis=1) - cn2, axis=1)
    against = 2.5 * np.maximum(barrier(at, peaks.height, lid, count), ramp(sunk, 0.7 * gap_db, 1.4 * gap_db))
    return column.evidence(features, unseen=(0.85, 0.2), against=against)


def _turbulence(column: Column, peaks: Maxima) -> tuple[Array, Array]:
    """For each maximum: a weight for calm air above it, and how surely the air just below is turbulent.

    Turbulence widens the spectrum. Without spectral width, up- and downdraughts over an hour have to do.
    """
    turbulence, calm_above = column.doppler("spectral_width", 0.1), np.ones(peaks.height.size)
    has_width = not np.isnan(turbulence).all()
    if not has_width:
        turbulence = np.sqrt(mean(neighbours(column.doppler("w", 0.1) ** 2, 3)))
    rows = turbulence[peaks.interval]
    below = mean(between(rows, 0.5 * peaks.height, 0.85 * peaks.height))
    if not has_width:
        return calm_above, np.where(below < 0.12, 0.3, np.nan)
    quiet = max(quantile(turbulence.ravel(), 0.2), 0.05)
    above = mean(between(rows, 1.15 * peaks.height, 1.5 * peaks.height))
    calm_above -= 0.7 * ramp(above / np.fmax(below, 0.05), 0.8, 1.05) * ramp(above / quiet, 1.8, 2.8)
    return calm_above, np.where(np.isnan(below), np.nan, ramp(below / min(quiet, 0.35), 1.15, 1.6))

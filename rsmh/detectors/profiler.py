"""Wind profiler: the secondary maximum of Cn² in the entrainment zone (COST 710, 3.8).

The top of the residual layer and layers aloft make maxima too. The mixing height is the one with turbulent
air beneath it and calm air above.
"""

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, mean, neighbours, quantile, ramp
from rsmh.data.evidence import HEIGHTS, Evidence, Features
from rsmh.data.filtered import plume_fading
from rsmh.detectors.column import Column, barrier, barrier_under, between
from rsmh.detectors.maxima import find_maxima


def detect_profiler(profiles: xr.Dataset, *, maximum_db: float = 3.0, gap_db: float = 9.0) -> Evidence:
    """Evidence from a profiler.

    `maximum_db` is the prominence at which a maximum is half believed. Where Cn² sinks by `gap_db` under
    what it was lower down, the mixing is half believed to have ended.
    """
    column = Column.of(profiles)
    count, cn2 = len(column.values), column.smooth(0.1)
    stirred, still = _turbulence(column)
    peaks = find_maxima(column, cn2)
    at, z = peaks.interval, peaks.height
    activity = 1 - mean(between(still[at], 0.5 * z, 0.85 * z))
    calm_above = 1 - 0.7 * np.nan_to_num(mean(between(stirred[at], 1.25 * z, 1.6 * z)))

    # Low down there is no room for a flank below the maximum, and the fall above has to do.
    gate = column.gate_share(z)
    room = ramp((1 - column.bottom[at] / z) / gate, 1, 4)
    shape = ramp(peaks.fall, 0.6 * maximum_db, 2.2 * maximum_db) * ramp(peaks.snr, 2, 6)
    risen = ramp(peaks.rise, room - 0.5, maximum_db * (0.6 + 0.7 * room))
    clear = shape * np.maximum(risen, 0.6 * ramp(peaks.fall, 0.8 * gap_db, 1.4 * gap_db))
    attached = 1 - 0.7 * ramp(peaks.gap, 1.3 * gap_db, 2 * gap_db)
    features = Features.of(
        "cn2_maximum",
        at,
        z,
        np.hypot(0.055, 0.3 * gate),
        # At night a maximum is an old inversion, unless the wind is seen to stir the air right up to it.
        stable=clear * attached * ramp(activity, 0.5, 1) * ramp(z, 900, 550),
        convective=clear * calm_above * attached * (0.3 + 0.7 * np.nan_to_num(activity, nan=1)),
        lid=clear * (1 - 0.7 * barrier_under(at, z, clear * (z > 500), count)),
        activity=activity,
    )

    lid = shape * calm_above * ramp(peaks.fall, 0.5 * gap_db, 1.3 * gap_db)
    # Cn² fades upward inside a convective layer too, though less than the echo of dry plumes.
    levelled = cn2 + 0.5 * plume_fading(HEIGHTS)
    sunk = ramp(np.fmax.accumulate(levelled, axis=1) - levelled, 0.6 * gap_db, 1.3 * gap_db) * (1 - stirred)
    against = 2.5 * np.maximum(barrier(at, z, lid, count), np.maximum.accumulate(sunk, axis=1))
    return column.evidence(features, unseen=(0.95, 0.2), against=against + column.mixed_beyond(stirred))


def _turbulence(column: Column) -> tuple[Array, Array]:
    """On (interval, height), 0 to 1: how surely the air is stirred, and how surely still (NaN: unknown).

    Turbulence widens the spectrum beyond what it is in the quietest air. Without spectral width, the up- and
    downdraughts of an hour have to do; noise imitates them, so only their absence is believed.
    """
    width = column.doppler("spectral_width", 0.2)
    if np.isnan(width).all():
        draughts = np.sqrt(mean(neighbours(column.doppler("w", 0.2) ** 2, 3)))
        return np.zeros(width.shape), np.where(draughts < 0.12, 0.7, np.nan)
    quiet = max(float(quantile(width.ravel(), 0.2)), 0.05)
    still = np.where(np.isnan(width), np.nan, ramp(width / min(quiet, 0.35), 1.6, 1.15))
    return ramp(width / quiet, 2, 3), still

"""Wind profiler: the secondary maximum of Cn² in the entrainment zone (COST 710, 3.8).

The top of the residual layer and layers aloft make maxima too. The mixing height is the one with turbulent
air beneath it and calm air above.
"""

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, mean, neighbours, quantile, ramp
from rsmh.data.evidence import HEIGHTS, Evidence, Features, over, under
from rsmh.data.filtered import plume_fading
from rsmh.detectors.column import Column
from rsmh.detectors.maxima import SMOOTHING, find_maxima
from rsmh.detectors.shapes import BARRIER, barrier, barrier_under, between, spread_of

# Set on simulated days, and checked on real days at 915 and 1357 MHz.
_UNSEEN = 0.95, 0.2  # by regime: the chance that a top leaves no maximum
_SPREAD = 0.055  # of the logarithm of the height
_SURELY = 1.35  # times a setting: where it is fully believed
_DOUBT = 0.7  # the share of its strength that a maximum loses to one sign against it
_ROOM = 2.5  # gates under a maximum that its lower flank needs
_BENEATH, _ABOVE = (0.5, 0.85), (1.25, 1.6)  # shares of a maximum's height
_NIGHT_TOP = 725.0  # m; a stable layer seldom reaches this
_QUIETEST, _QUIET_WIDTH = 0.2, (0.05, 0.35)  # the quantile of spectral width that is quiet air's; its limits
_STILL, _STIRRED = 1.4, 2.5  # times that width
_DRAUGHTS = 0.15, 0.35  # m/s, of still and of mixed air
_HALF_HOUR = 1800.0


def detect_profiler(profiles: xr.Dataset, *, maximum_db: float = 3.0, gap_db: float = 9.0) -> Evidence:
    """Evidence from a profiler.

    `maximum_db` is the prominence at which a maximum is half believed. Where Cn² sinks by `gap_db` under
    what it was lower down, the mixing is half believed to have ended.
    """
    column = Column.of(profiles)
    count, cn2 = len(column.values), column.smooth(SMOOTHING)
    stirred, still, ground = _turbulence(column)
    peaks = find_maxima(column, cn2)
    at, z = peaks.interval, peaks.height
    activity = 1 - mean(between(still[at], _BENEATH[0] * z, _BENEATH[1] * z))
    calm_above = 1 - _DOUBT * np.nan_to_num(mean(between(stirred[at], _ABOVE[0] * z, _ABOVE[1] * z)))

    # Low down there is no room for a flank below the maximum, and the fall above has to do.
    gate = column.gate_share(z)
    room = over((1 - column.bottom[at] / z) / gate, _ROOM)
    shape = over(peaks.fall, _SURELY * maximum_db) * peaks.audible
    risen = ramp(peaks.rise, room - 1 / 2, maximum_db * (1 + room) / 2 * _SURELY)
    clear = shape * np.maximum(risen, _DOUBT * over(peaks.fall, gap_db))
    attached = 1 - _DOUBT * over(peaks.gap, _SURELY**2 * gap_db)
    features = Features.of(
        "cn2_maximum",
        at,
        z,
        spread_of(gate, _SPREAD),
        # At night a maximum is an old inversion, unless the wind is seen to stir the air right up to it.
        stable=clear * attached * over(activity, _DOUBT) * under(z, _NIGHT_TOP),
        convective=clear * calm_above * attached * (1 - _DOUBT * (1 - np.nan_to_num(activity, nan=1))),
        lid=clear * (1 - _DOUBT * barrier_under(at, z, clear * over(z, _NIGHT_TOP / _SURELY), count)),
        activity=activity,
    )

    lid = shape * calm_above * over(peaks.fall, gap_db)
    # Cn² fades upward inside a convective layer too, though less than the echo of dry plumes.
    levelled = cn2 + plume_fading(HEIGHTS) / 2
    sunk = over(np.fmax.accumulate(levelled, axis=1) - levelled, gap_db) * (1 - stirred)
    against = BARRIER * np.maximum(barrier(at, z, lid, count), np.maximum.accumulate(sunk, axis=1))
    against += column.mixed_beyond(stirred)
    return column.evidence(features, unseen=_UNSEEN, against=(against, against), ground=ground)


def _turbulence(column: Column) -> tuple[Array, Array, Array]:
    """On (interval, height), 0 to 1: how surely the air is stirred, and how surely still (NaN: unknown)."""
    width = column.doppler("spectral_width", 2 * SMOOTHING)
    if np.isnan(width).all():
        draughts = np.sqrt(mean(neighbours(column.doppler("w", 2 * SMOOTHING) ** 2, 3)))
        low = column.lowest(draughts, 300)
        return (
            np.zeros(width.shape),
            np.where(draughts < 0.12, 0.7, np.nan),
            over(low, 0.25) - under(low, 0.15),
        )
    quiet = max(float(quantile(width.ravel(), _QUIETEST)), _QUIET_WIDTH[0])
    still = np.where(np.isnan(width), np.nan, under(width / min(quiet, _QUIET_WIDTH[1]), _STILL))
    stirred = over(width / quiet, _STIRRED)
    return stirred, still, column.lowest(stirred - still)

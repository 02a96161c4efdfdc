"""Wind profiler: the secondary maximum of Cn² in the entrainment zone (COST 710, 3.8).

The top of the residual layer and layers aloft make maxima too. The mixing height is the one with turbulent
air beneath it and calm air above.
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, mean, neighbours, quantile, ramp, scatter
from rsmh.data.evidence import HEIGHTS, Evidence, Features, over, under
from rsmh.data.filtered import plume_fading
from rsmh.detectors.column import Column
from rsmh.detectors.maxima import SMOOTHING, find_maxima
from rsmh.detectors.shapes import BARRIER, NIGHT_TOP, barrier, barrier_under, between, spread_of

# Set on simulated days, and checked on real days at 915 and 1357 MHz.
_UNSEEN = 0.95, 0.2  # by regime: the chance that a top leaves no maximum
_SPREAD = 0.055  # of the logarithm of the height
_SURELY = 1.35  # times a setting: where it is fully believed
_DOUBT = 0.7  # the share of its strength that a maximum loses to one sign against it
_ROOM = 2.5  # gates under a maximum that its lower flank needs
_BENEATH, _ABOVE = (0.5, 0.85), (1.25, 1.6)  # shares of a maximum's height
_QUIETEST, _QUIET_WIDTH = 0.2, (0.05, 0.35)  # the quantile of spectral width that is quiet air's; its limits
_STILL, _STIRRED = (1.6, 1.15), 2.5  # times that width
_DRAUGHTS = 0.12, 0.25  # m/s, of still and of mixed air
_ENDED = 1.5  # what still air holds against a mixed layer that reaches higher
_RUNNING = 0.7  # draughts that change by less than this share between intervals are a running mean's
_STANDING = 3600.0  # s either side
_FAINT_SPREAD = 0.9  # what a maximum that is only half believed adds to the spread


def detect_profiler(profiles: xr.Dataset, *, maximum_db: float = 3.0, gap_db: float = 9.0) -> Evidence:
    """Evidence from a profiler.

    `maximum_db` is the prominence at which a maximum is half believed. Where Cn² sinks by `gap_db` under
    what it was lower down, the mixing is half believed to have ended.
    """
    column = Column.of(profiles)
    count, cn2 = len(column.values), column.smooth(SMOOTHING)
    mixing, stirred = _turbulence(column)
    peaks = find_maxima(column, cn2)
    at, z = peaks.interval, peaks.height
    # The mixing ends at the first still air, whatever lies above that.
    still = np.fmax(-mean(neighbours(mixing, 1)), 0) * stirred.any()
    ended = np.maximum.accumulate(still, axis=1)[:, np.searchsorted(HEIGHTS, _BENEATH[1] * HEIGHTS)]
    beneath = mean(between(mixing[at], _BENEATH[0] * z, _BENEATH[1] * z))
    activity = np.where(
        stirred.any() | (beneath < 0), np.minimum(1 + beneath, 1 - ended[at, peaks.cell]), np.nan
    )
    calm_above = 1 - _DOUBT * np.nan_to_num(mean(between(stirred[at], _ABOVE[0] * z, _ABOVE[1] * z)))

    # Low down there is no room for a flank below the maximum, and the fall above has to do.
    gate = column.gate_share(z)
    room = over((1 - column.bottom[at] / z) / gate, _ROOM)
    shape = over(peaks.fall, _SURELY * maximum_db) * peaks.audible
    risen = ramp(peaks.rise, room - 1 / 2, maximum_db * (1 + room) / 2 * _SURELY)
    clear = shape * np.maximum(risen, _DOUBT * over(peaks.fall, gap_db))
    attached = 1 - _DOUBT * over(peaks.gap, _SURELY**2 * gap_db)
    faint = maximum_db / np.fmax(np.minimum((peaks.rise + peaks.fall) / 2, peaks.margin), maximum_db)
    features = Features.of(
        "cn2_maximum",
        at,
        z,
        spread_of(gate, np.hypot(_SPREAD, _FAINT_SPREAD * faint**2)),
        # At night a maximum is an old inversion, unless the wind is seen to stir the air right up to it.
        stable=clear * attached * over(activity, _DOUBT) * under(z, NIGHT_TOP),
        convective=clear * calm_above * attached * (1 - _DOUBT * (1 - np.nan_to_num(activity, nan=1))),
        lid=clear * (1 - _DOUBT * barrier_under(at, z, clear * over(z, NIGHT_TOP / _SURELY), count)),
        activity=activity,
    )

    # An inversion that stays in sight for hours has not been mixed through, however slight it is.
    standing = mean(
        neighbours(features.image(features.lid, count), round(_STANDING / profiles.averaging_seconds))
    )
    lid = calm_above * np.maximum(
        shape * over(peaks.fall, gap_db), clear * over(standing[at, peaks.cell], _DOUBT)
    )
    # Cn² fades upward inside a convective layer too, though less than the echo of dry plumes.
    levelled = cn2 + plume_fading(HEIGHTS) / 2
    sunk = over(np.fmax.accumulate(levelled, axis=1) - levelled, gap_db) * (1 - np.fmax(mixing, 0))
    against = BARRIER * np.maximum(barrier(at, z, lid, count), np.maximum.accumulate(sunk, axis=1))
    against += column.mixed_beyond(stirred)
    # Without Doppler moments, an unbroken echo is all that speaks for a layer deeper than the range.
    ground = 1 - sunk.max(axis=1) if np.isnan(mixing).all() else column.lowest(mixing)
    evidence = column.evidence(
        features,
        unseen=_UNSEEN,
        against=(against, against + _ENDED * ended),
        ground=ground,
        stirring=column.at_night_depth(mixing) * stirred.any(),
    )
    # The eddies of a stable layer are too small to widen the spectrum, except low in a deep one.
    return replace(evidence, still_above=2 * evidence.range_min)


def _turbulence(column: Column) -> tuple[Array, Array]:
    """On (interval, height): signs from -1 for still air to 1 for mixed, and how surely it is stirred.

    Turbulence widens the spectrum beyond what it is in the quietest air. Without spectral width, the up- and
    downdraughts of an hour have to do; noise imitates them, so they never make it sure.
    """
    width = column.doppler("spectral_width", 2 * SMOOTHING)
    if np.isnan(width).all():
        w = column.doppler("w", 2 * SMOOTHING)
        if not scatter(np.diff(w, axis=0).ravel()) > _RUNNING * scatter(w.ravel()):
            w = w * np.nan
        draughts = np.sqrt(mean(neighbours(w**2, round(_STANDING / 2 / column.profiles.averaging_seconds))))
        sign = over(draughts, _DRAUGHTS[1]) - under(draughts, _DRAUGHTS[0])
        return np.where(np.isnan(draughts), np.nan, _DOUBT * sign), np.zeros(w.shape)
    quiet = max(float(quantile(width.ravel(), _QUIETEST)), _QUIET_WIDTH[0])
    still = ramp(width / min(quiet, _QUIET_WIDTH[1]), *_STILL)
    return np.where(np.isnan(width), np.nan, ramp(width / quiet, _STILL[0], _STIRRED) - still), over(
        width / quiet, _STIRRED
    )

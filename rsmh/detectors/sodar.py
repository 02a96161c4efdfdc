"""Sodar: the top of the ground-based echo layer, and the elevated maximum (COST 710, Table 2).

Temperature turbulence makes the echo. At night it fills the mixed layer and ends at its top; by day plumes
fade upward, and the capping inversion shows as a maximum for as long as it is within range.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, mean, ramp
from rsmh.data.evidence import HEIGHTS, LOG_HEIGHTS, Evidence, Features, over, under
from rsmh.data.filtered import needed, plume_fading
from rsmh.detectors.column import Column
from rsmh.detectors.maxima import FLANK, SMOOTHING, find_maxima
from rsmh.detectors.shapes import BARRIER, Index, barrier, between, crests, greatest, least, spread_of

_PLUME = plume_fading(HEIGHTS)

# Set on simulated days, and checked on real days of three makes.
_UNSEEN = 0.25, 0.2  # by regime: the chance that a top leaves no feature
_SPREAD, _TOP_SPREAD = 0.075, 0.14  # of the logarithm of the height: a maximum's, and a layer top's
_BROAD = 0.3  # the share of the height over which σw and the echo's margin over the noise are smoothed
_HEARD = 1.75  # dB over the noise
_SURELY = 1.35  # times a setting: where it is fully believed, or makes a lid
_STILL = 0.37  # times `mixing_sigma_w`
_GROUNDED = 115.0  # m; a whole night layer fits under a first gate above this
_SILENCE = 16.0  # dB under a maximum: the air beneath is silent, and the maximum a layer aloft
_JOINED = 0.65  # the share of the air beneath a night's maximum that must be heard
_BY_DAY = 0.35  # what the end of an echo without a maximum is worth by day
_HALF = 0.2, 1.5  # a fall is taken between means over this share of the height, or these gates
_END = 6.0  # dB: the layer ends where three quarters of its echo is gone


@dataclass(frozen=True)
class _Tops:
    """Falls of the echo, and their shapes in dB."""

    interval: Index
    steepest: Array
    height: Array
    fall: Array
    """Beyond the fading of plumes."""
    bulge: Array
    """How far the echo swells before it falls."""
    gates: Array
    """The depth of the layer within range."""


def detect_sodar(
    profiles: xr.Dataset, *, fall_db: float = 6.0, maximum_db: float = 3.0, mixing_sigma_w: float = 0.45
) -> Evidence:
    """Evidence from a sodar.

    `fall_db` and `maximum_db` are the fall at a layer's top and the prominence of a maximum at which each is
    half believed. Air whose σw exceeds `mixing_sigma_w` (m/s) is being mixed.
    """
    column = Column.of(profiles)
    count, echo = len(column.values), column.smooth(SMOOTHING)
    sigma_w = column.doppler("sigma_w", _BROAD)
    heard = over(column.smooth(_BROAD, column.values - needed(profiles, "noise", "noise")), _HEARD)
    stirred = over(sigma_w, _SURELY * mixing_sigma_w)
    grounded = under(column.bottom, _GROUNDED)

    def calm_above(interval: Index, height: Array) -> Array:
        above = between(stirred[interval], (1 + SMOOTHING) * height, (1 + FLANK) * height)
        return 1 - np.nan_to_num(mean(above)) ** 2

    tops = _layer_tops(column, echo)
    calm = calm_above(tops.interval, tops.steepest)
    # Where the echo swells before it ends, the maximum marks the inversion better than the fall does.
    plain = calm * under(tops.bulge, _SURELY * maximum_db) * ramp(tops.gates, 0, 1)
    lid = calm * over(tops.fall, _SURELY * fall_db)
    layer_tops = Features.of(
        "echo_layer_top",
        tops.interval,
        tops.height,
        spread_of(column.gate_share(tops.height), _TOP_SPREAD),
        stable=plain * over(tops.fall, fall_db) * grounded[tops.interval],
        convective=_BY_DAY * plain * lid,
    )

    peaks = find_maxima(column, echo)
    at, z = peaks.interval, peaks.height
    clear = (
        over(peaks.fall, _SURELY * maximum_db)
        * peaks.audible
        * calm_above(at, z)
        * under(peaks.gap, _SILENCE)
    )
    joined = grounded[at] * over(mean(between(heard[at], 0 * z, z)), _JOINED)
    maxima = Features.of(
        "elevated_maximum",
        at,
        z,
        spread_of(column.gate_share(z), _SPREAD),
        stable=clear * over(peaks.rise, _SURELY * maximum_db) * joined,
        convective=clear * over(peaks.rise, maximum_db / _SURELY),
    )

    against = BARRIER * barrier(tops.interval, tops.steepest, lid, count) + column.mixed_beyond(stirred)
    # A night echo without end means a deep layer, unless the air is too still to be mixing, or barely heard.
    still = under(mean(sigma_w), _STILL * mixing_sigma_w)
    silent = np.maximum(still[:, None], 1 - np.minimum.accumulate(np.where(column.inside, heard, 1), axis=1))
    return column.evidence(
        Features.join([layer_tops, maxima]),
        unseen=(_UNSEEN[0] + (1 - _UNSEEN[0]) * silent, _UNSEEN[1]),
        against=(against, against),
        ground=2 * column.lowest(np.where(column.inside, heard, np.nan), _GROUNDED / 2) * (1 - still) - 1,
    )


def _layer_tops(column: Column, echo: Array) -> _Tops:
    half = np.maximum(_HALF[0] * HEIGHTS, _HALF[1] * column.resolution)
    drop = column.window(HEIGHTS - half, HEIGHTS)[0] - column.window(HEIGHTS, HEIGHTS + half)[0]
    interval, cell = crests(np.where(column.inside, drop, np.nan), _HEARD, apart=_HALF[1] * half)
    z, rows, gate = HEIGHTS[cell], echo[interval], column.resolution[cell]
    beneath = between(rows, (1 - FLANK) * z - gate, z)
    plateau = greatest(beneath)
    fall = greatest(beneath + _PLUME) - least(between(rows + _PLUME, z, (1 + FLANK) * z + gate))
    # A long, slow fall ends near its steepest part.
    strong = np.where(beneath >= plateau[:, None] - _END, LOG_HEIGHTS, LOG_HEIGHTS[0]).max(axis=1)
    height = np.clip(np.exp(strong), (1 - _HALF[0]) * z, z)
    crest = HEIGHTS[np.nan_to_num(beneath, nan=-np.inf).argmax(axis=1)]
    bulge = plateau - least(between(rows, crest / 2 - gate, crest))
    return _Tops(interval, z, height, fall, bulge, (height - column.bottom[interval]) / gate)

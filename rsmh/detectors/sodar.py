"""Sodar: the top of the ground-based echo layer, and the elevated maximum (COST 710, Table 2).

Temperature turbulence makes the echo. At night it fills the mixed layer and ends at its top; by day plumes
fade upward, and the capping inversion shows as a maximum for as long as it is within range.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, mean, ramp
from rsmh.data.evidence import HEIGHTS, LOG_HEIGHTS, Evidence, Features
from rsmh.data.filtered import needed, plume_fading
from rsmh.detectors.column import Column, Index, barrier, between, crests, greatest, least
from rsmh.detectors.maxima import find_maxima

_PLUME = plume_fading(HEIGHTS)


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
    count, echo = len(column.values), column.smooth(0.12)
    sigma_w = column.doppler("sigma_w", 0.3)
    heard = ramp(column.smooth(0.3, column.values - needed(profiles, "noise", "noise")), 0.5, 3)
    stirred = ramp(sigma_w, mixing_sigma_w, 1.6 * mixing_sigma_w)

    def calm_above(interval: Index, height: Array) -> Array:
        return 1 - 0.9 * np.nan_to_num(mean(between(stirred[interval], 1.15 * height, 1.45 * height)))

    # A whole night layer fits under a high first gate, so what is seen above one may be a layer aloft.
    grounded = ramp(column.bottom, 140, 90)

    tops = _layer_tops(column, echo)
    calm = calm_above(tops.interval, tops.steepest)
    # Where the echo swells before it ends, the maximum marks the inversion better than the fall does.
    plain = calm * ramp(tops.bulge, 1.7 * maximum_db, maximum_db) * ramp(tops.gates, 0.2, 1.2)
    lid = calm * ramp(tops.fall, 0.9 * fall_db, 2 * fall_db)
    layer_tops = Features.of(
        "echo_layer_top",
        tops.interval,
        tops.height,
        np.hypot(0.08, 0.3 * column.gate_share(tops.height)),
        stable=plain * ramp(tops.fall, 0.6 * fall_db, 1.4 * fall_db) * grounded[tops.interval],
        convective=0.35 * plain * lid,
    )

    peaks = find_maxima(column, echo)
    clear = ramp(peaks.fall, 0.5 * maximum_db, 2 * maximum_db) * ramp(peaks.snr, 2, 6)
    # An echo with silent air beneath it is a layer aloft: the mixing does not reach it.
    clear *= calm_above(peaks.interval, peaks.height) * ramp(peaks.gap, 19, 13)
    joined = grounded[peaks.interval] * ramp(
        mean(between(heard[peaks.interval], 0 * peaks.height, peaks.height)), 0.5, 0.8
    )
    maxima = Features.of(
        "elevated_maximum",
        peaks.interval,
        peaks.height,
        np.hypot(0.07, 0.3 * column.gate_share(peaks.height)),
        stable=clear * ramp(peaks.rise, maximum_db, 1.7 * maximum_db) * joined,
        convective=clear * ramp(peaks.rise, 0.2 * maximum_db, 1.4 * maximum_db),
    )

    against = 3.0 * barrier(tops.interval, tops.steepest, lid, count) + column.mixed_beyond(stirred)
    # A night echo without end means a deep layer, unless the air is too still to be mixing, or barely heard.
    still = ramp(mean(sigma_w), 0.45 * mixing_sigma_w, 0.3 * mixing_sigma_w)[:, None]
    still = np.maximum(still, 1 - np.minimum.accumulate(np.where(column.inside, heard, 1), axis=1))
    return column.evidence(
        Features.join([layer_tops, maxima]), unseen=(0.25 + 0.75 * still, 0.2), against=against
    )


def _layer_tops(column: Column, echo: Array) -> _Tops:
    half = np.maximum(0.2 * HEIGHTS, 1.5 * column.resolution)
    drop = column.window(HEIGHTS - half, HEIGHTS)[0] - column.window(HEIGHTS, HEIGHTS + half)[0]
    interval, cell = crests(np.where(column.inside, drop, np.nan), 1.5, apart=1.5 * half)
    z, rows, gate = HEIGHTS[cell], echo[interval], column.resolution[cell]
    low, high = 0.6 * z - gate, 1.45 * z + gate
    under = between(rows, low, z)
    plateau = greatest(under)
    fall = greatest(under + _PLUME) - least(between(rows + _PLUME, z, high))
    # The layer ends where three quarters of its echo is gone; a long, slow fall ends near its steepest part.
    strong = np.where(under >= plateau[:, None] - 6, LOG_HEIGHTS, LOG_HEIGHTS[0]).max(axis=1)
    height = np.clip(np.exp(strong), 0.8 * z, z)
    crest = HEIGHTS[np.nan_to_num(under, nan=-np.inf).argmax(axis=1)]
    bulge = plateau - least(between(rows, 0.5 * crest - gate, crest))
    return _Tops(interval, z, height, fall, bulge, (height - column.bottom[interval]) / gate)

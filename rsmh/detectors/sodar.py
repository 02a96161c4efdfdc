"""Sodar: the top of the ground-based echo layer, and the elevated maximum (COST 710, Table 2).

Temperature turbulence makes the echo. At night it fills the mixed layer and ends at its top; by day plumes
fade upward, and the capping inversion shows as a maximum for as long as it is within range.
"""

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, mean, ramp
from rsmh.data.evidence import CONVECTIVE, HEIGHTS, STABLE, Evidence, Features
from rsmh.data.filtered import needed, optional
from rsmh.detectors.column import Column, barrier, between, crests, greatest, least
from rsmh.detectors.maxima import find_maxima


def detect_sodar(
    profiles: xr.Dataset, *, fall_db: float = 7.0, maximum_db: float = 3.0, calm_sigma_w: float = 0.45
) -> Evidence:
    """Evidence from a sodar.

    `fall_db` and `maximum_db` are the fall at a layer's top and the prominence of a maximum at which each is
    half believed. Air whose σw exceeds `calm_sigma_w` (m/s) is being mixed.
    """
    column = Column.of(profiles)
    count, echo = len(column.values), column.smooth(0.12)
    stirred = _stirred(column, calm_sigma_w)

    interval, steepest, shoulder, fall, bulge, depth = _layer_tops(column, echo)
    ends = ramp(fall, 0.6 * fall_db, 1.4 * fall_db) * (1 - 0.8 * _above(stirred, interval, steepest))
    # Where the echo swells before it ends, the maximum marks the inversion better than the fall does.
    plain = ends * ramp(bulge, 1.7 * maximum_db, maximum_db) * ramp(depth, 0.2, 1.2)
    spread = np.hypot(0.07, 0.3 * column.gate_share(shoulder))
    grounded = _grounded(column, interval)
    tops = Features.of(
        "echo_layer_top", interval, shoulder, spread, stable=plain * grounded, convective=0.35 * plain
    )

    peaks = find_maxima(column, echo)
    clear = ramp(peaks.fall, 0.5 * maximum_db, 2 * maximum_db) * ramp(peaks.snr, 2, 6)
    clear *= 1 - 0.8 * _above(stirred, peaks.interval, peaks.height)
    # An echo with silent air beneath it is a layer aloft: the mixing does not reach it.
    attached = ramp(peaks.gap, 19, 13)
    maxima = Features.of(
        "elevated_maximum",
        peaks.interval,
        peaks.height,
        np.hypot(0.06, 0.3 * column.gate_share(peaks.height)),
        stable=clear
        * attached
        * ramp(peaks.rise, maximum_db, 1.7 * maximum_db)
        * _grounded(column, peaks.interval),
        convective=clear * attached * ramp(peaks.rise, 0.2 * maximum_db, 1.4 * maximum_db),
    )

    lid = ends * ramp(fall, 0.9 * fall_db, 1.9 * fall_db)
    against = np.repeat(3.0 * barrier(interval, steepest, lid, count)[:, None], 2, axis=1)
    mixed_above = np.maximum.accumulate(
        np.minimum.accumulate(np.where(column.inside, stirred, 1), axis=1)[:, ::-1] * column.inside[:, ::-1],
        axis=1,
    )[:, ::-1]
    against += 1.0 * np.pad(mixed_above[:, 5:], ((0, 0), (0, 5)))[:, None]
    return column.evidence(Features.join([tops, maxima]), unseen=(0.2, 0.2), against=against)


def _layer_tops(column: Column, echo: Array) -> tuple[np.ndarray, Array, Array, Array, Array, Array]:
    """Each fall of the echo: where it is steepest, where the power has halved, and its shape."""
    half = np.maximum(0.2 * HEIGHTS, 1.5 * column.resolution)
    drop = column.window(HEIGHTS - half, HEIGHTS)[0] - column.window(HEIGHTS, HEIGHTS + half)[0]
    interval, cell = crests(np.where(column.inside, drop, np.nan), 1.5)
    z, rows, gate = HEIGHTS[cell], echo[interval], column.resolution[cell]
    under = between(rows, 0.6 * z - gate, z)
    plateau = greatest(under)
    fall = plateau - least(between(rows, z, 1.45 * z + gate))
    strong = under >= plateau[:, None] - 3.5
    shoulder = np.where(strong, HEIGHTS, HEIGHTS[0]).max(axis=1) * 1.02
    crest = HEIGHTS[np.nan_to_num(under, nan=-np.inf).argmax(axis=1)]
    bulge = plateau - least(between(rows, 0.5 * crest - gate, crest))
    return interval, z, shoulder, fall, bulge, (shoulder - column.bottom[interval]) / gate


def _stirred(column: Column, calm: float) -> Array:
    """On (interval, height), 0 to 1: how surely σw shows mixing. It means nothing where the echo is weak."""
    sigma_w = optional(column.profiles, "sigma_w")
    if sigma_w is None:
        return np.zeros(column.inside.shape)
    trusted = column.values > needed(column.profiles, "noise", "noise") + 5
    return ramp(column.smooth(0.3, np.where(trusted, sigma_w, np.nan)), calm, 1.6 * calm)


def _above(stirred: Array, interval: np.ndarray, height: Array) -> Array:
    """How surely the air just above each feature is still being mixed."""
    return np.nan_to_num(mean(between(stirred[interval], 1.15 * height, 1.45 * height)))


def _grounded(column: Column, interval: np.ndarray) -> Array:
    """How safely a night echo can be taken for the lowest one: a whole layer fits under a high first gate."""
    return ramp(column.bottom[interval], 200, 100)

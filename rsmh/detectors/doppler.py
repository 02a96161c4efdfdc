"""Doppler lidar: the top of the turbulent layer, where σw ends. It shows the evening collapse."""

from dataclasses import dataclass

import numpy as np

from rsmh.data.arrays import Array, mean
from rsmh.data.evidence import HEIGHTS, Features, over, under
from rsmh.data.filtered import optional
from rsmh.detectors.column import Column
from rsmh.detectors.shapes import barrier, between, spread_of

_SMOOTHING = 0.2  # of the height
_LEFT = 0.45
"""The share of the layer's greatest σw that is left at its top. Set on large-eddy simulations."""
_NECK = 0.62, 5, 0.95  # a share of that σw, at which over these cells of the grid it keeps this share
_WAVES = 0.45  # times `mixing_sigma_w`: what waves and the error of the noise reach in still air
_SPREAD = 0.12  # of the logarithm of the height
_ABOVE = 1.3  # times the top's height, up to which the air must be seen to stay quiet


@dataclass(frozen=True)
class Eddies:
    """What σw shows."""

    tops: Features
    mixing: Array
    """On (interval, height): 1 where the air is turbulent, -1 where it is still, NaN where it is not seen."""
    ended: Array
    """On (interval, height), 0 to 1: the turbulence that starts at the ground has ended lower down."""


def eddies(column: Column, mixing_sigma_w: float) -> Eddies | None:
    """None for a lidar without σw."""
    measured = optional(column.profiles, "sigma_w")
    if measured is None:
        return None
    sigma = column.smooth(_SMOOTHING, measured)
    greatest_below = np.fmax.accumulate(column.smooth(2 * _SMOOTHING, measured), axis=1)
    threshold = np.maximum(_LEFT * greatest_below, _WAVES * mixing_sigma_w)
    # Under cumulus the turbulence only narrows at the top, and goes on in the clouds.
    ahead = np.pad(sigma[:, _NECK[1] :], ((0, 0), (0, _NECK[1])), constant_values=np.nan)
    quiet = (sigma < threshold) | (sigma < _NECK[0] * greatest_below) & (ahead > _NECK[2] * sigma)
    threshold = np.where(quiet, np.fmax(threshold, sigma), threshold)
    at = np.flatnonzero(quiet.any(axis=1))
    cell = quiet[at].argmax(axis=1)
    z, vigour = HEIGHTS[cell], over(greatest_below[at, cell], (1 + _WAVES) / 2 * mixing_sigma_w)
    # One quiet level may be chance, and a top across a gap in the signal is anywhere in the gap.
    stays = mean(
        between(
            np.where(np.isnan(sigma[at]), np.nan, sigma[at] < _ABOVE * threshold[at, cell, None]),
            z,
            _ABOVE * z,
        )
    )
    strength = vigour * stays * ~np.isnan(sigma[at, cell - 1])
    spread = spread_of(column.gate_share(z), _SPREAD)
    tops = Features.of("turbulent_layer_top", at, z, spread, stable=strength, convective=strength, activity=1)
    mixing = np.where(
        np.isnan(sigma), np.nan, over(sigma, mixing_sigma_w) - under(sigma, _WAVES * mixing_sigma_w)
    )
    return Eddies(tops, mixing, barrier(at, (1 + _SPREAD) * z, stays, len(sigma)))

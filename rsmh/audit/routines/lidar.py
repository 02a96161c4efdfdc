"""Lidar routines: those of COST 710 (Seibert et al.), Table 2, and three later classics."""

import numpy as np

from rsmh.audit.routines.shapes import (
    best_match,
    first,
    gates_in,
    greatest,
    local_maxima,
    running_mean,
    slope,
    steepest,
)
from rsmh.data.arrays import Array, positive

_SEARCH = (60.0, 3000.0)  # m: above the worst of the overlap, and below the worst of the noise


def _searched(backscatter: Array, height: Array) -> tuple[Array, Array]:
    inside = (height >= _SEARCH[0]) & (height <= _SEARCH[1])
    return backscatter[:, inside], height[inside]


def strongest_gradient(backscatter: Array, height: Array) -> Array:
    """Where the backscatter, smoothed over about 100 m, falls fastest (Dupont 1991)."""
    values, height = _searched(backscatter, height)
    return steepest(-running_mean(values, gates_in(50, height)), height)


def first_discontinuity(backscatter: Array, height: Array) -> Array:
    """The lowest step down, taken as a fall of 15 % or more in 100 m (after Dupont 1991)."""
    values, height = _searched(backscatter, height)
    smoothed = running_mean(values, gates_in(30, height))
    gradient, between = slope(np.log(positive(smoothed)), height)
    return first(local_maxima(-gradient) & (gradient < np.log(0.85) / 100), between)


def haar_wavelet(backscatter: Array, height: Array) -> Array:
    """The maximum of the covariance with a Haar wavelet 300 m deep."""
    values, height = _searched(backscatter, height)
    half = gates_in(75, height)
    means, shift = running_mean(values, half), 2 * half + 1
    covariance = means[:, :-shift] - means[:, shift:]
    return greatest(positive(covariance), (height[:-shift] + height[shift:]) / 2)


def profile_fit(backscatter: Array, height: Array) -> Array:
    """The centre of the error function that fits the profile best."""
    from scipy.special import erfc

    values, height = _searched(backscatter, height)
    centres = height[:: gates_in(20, height)]
    models = [erfc((height - centres[:, None]) / depth) for depth in (30, 90, 270)]
    return best_match(values, np.concatenate(models), np.tile(centres, len(models)), scaled=True)


def sigma_w_threshold(sigma_w: Array, height: Array) -> Array:
    """The first gate in which σw² is under 0.1 m²/s², if the lowest gate with a value is not."""
    values, height = _searched(sigma_w, height)
    top = first(values**2 < 0.1, height)
    return np.where(top > first(~np.isnan(values), height), top, np.nan)

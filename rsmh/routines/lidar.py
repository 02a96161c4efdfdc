"""Lidar routines: those of COST 710 (Seibert et al.), Table 2, and two later classics."""

import numpy as np

from rsmh.data.arrays import Array
from rsmh.routines.shapes import gates_in, greatest, running_mean, slope

_SEARCH = (60.0, 3000.0)  # m: above the worst of the overlap, and below the worst of the noise


def _searched(backscatter: Array, height: Array) -> tuple[Array, Array]:
    inside = (height >= _SEARCH[0]) & (height <= _SEARCH[1])
    return backscatter[:, inside], height[inside]


def strongest_gradient(backscatter: Array, height: Array) -> Array:
    """Where the backscatter, smoothed over about 100 m, falls fastest (Dupont 1991)."""
    values, height = _searched(backscatter, height)
    gradient, between = slope(running_mean(values, gates_in(50, height)), height)
    return greatest(np.where(gradient < 0, -gradient, np.nan), between)

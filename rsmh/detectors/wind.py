"""What the wind says of a night's layer: a gale rules out a shallow one, and a calm a deep one."""

import numpy as np

from rsmh.data.arrays import Array, mean, median, neighbours
from rsmh.data.evidence import HEIGHTS, over, under
from rsmh.data.physics import KARMAN

_ROUGHNESS = 0.3  # m, of farmland with hedges and houses
_STABLE_SLOPE = 5 / 100  # 1/m: the log-linear law with L = 100 m, so that a jet aloft passes for no gale
_HIGHEST = 300.0  # m; a first gate above this says nothing of the stress at the ground
_DEPTH = 2300.0  # h = 2300 u*^1.5 in m and m/s (Venkatram 1980)
_DOUBT = 2.5  # such formulas are often off by this factor, and only what lies beyond it is ruled out
# What the wind holds against a height in ten minutes, in natural-log units. The second is enough to outweigh
# a steady step, as old aerosol makes many.
_TOO_SHALLOW, _TOO_DEEP = 0.7, 3.0
_CALM, _GALE = 0.2, 0.45  # u* in m/s: some 2 and 5 m/s at 10 m


def friction_velocity(height: Array, speed: Array) -> Array:
    """A low estimate of u* from the wind in the lowest two gates; NaN without it."""
    low = np.flatnonzero((height <= _HIGHEST) & (height > _ROUGHNESS))[:2]
    each = KARMAN * speed[:, low] / (np.log(height[low] / _ROUGHNESS) + _STABLE_SLOPE * height[low])
    return median(neighbours(mean(np.abs(each)), 2))


def stirring(friction: Array) -> Array:
    """From -1 in a calm to 1 in a wind that keeps the night mixed; 0 for NaN."""
    return over(friction, _GALE) - under(friction, _CALM)


def _depth(friction: Array) -> Array:
    return _DEPTH * (friction * np.sqrt(friction))[:, None]


def too_shallow(friction: Array) -> Array:
    """On (interval, height): what a gale holds against a layer shallower than it would stir."""
    return _TOO_SHALLOW * over(friction, _GALE)[:, None] * over(_depth(friction) / HEIGHTS, _DOUBT)


def too_deep(friction: Array) -> Array:
    """On (interval, height): what it holds against a stable layer deeper than it could stir."""
    return _TOO_DEEP * under(_depth(friction) / HEIGHTS, 1 / _DOUBT)

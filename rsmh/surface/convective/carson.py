"""The regressions of Carson (1971), fitted to clear summer days on the prairie at O'Neill, Nebraska.

His standard errors are 330 m for equations 15 and 21, and 400 m for a single day's heat integral.
"""

import numpy as np
from numpy.typing import ArrayLike

from rsmh.data.arrays import Array, positive
from rsmh.data.physics import KARMAN
from rsmh.surface.formulas import ekman_scale

_HEAT_UNIT = 10 * 3600  # J/m² in his mW/cm² times hours


def _inverse_length(obukhov_length: ArrayLike, min_length: float) -> Array:
    """1/L; NaN for |L| below the least that he tabulates, where the parabolas run away."""
    length = np.asarray(obukhov_length, dtype=float)
    return 1 / np.where(np.abs(length) >= min_length, length, np.nan)


def carson_15(
    friction_velocity: ArrayLike,
    obukhov_length: ArrayLike,
    coriolis: ArrayLike,
    *,
    c0: float = 0.13,
    c1: float = 21e-5,
    c2: float = 315e-7,
    karman: float = KARMAN,
    min_length: float = 12.0,
) -> Array:
    """h = (0.13 − 21e-5 μ + 315e-7 μ²) u*/f, μ = κ u*/(f L), 2 h earlier. Carson (1971), 15. |L| ≥ 12 m."""
    scale = ekman_scale(friction_velocity, coriolis)
    mu = karman * scale * _inverse_length(obukhov_length, min_length)
    return (c0 - c1 * mu + c2 * mu**2) * scale


def carson_21(
    friction_velocity: ArrayLike,
    obukhov_length: ArrayLike,
    coriolis: ArrayLike,
    *,
    c0: float = 0.14,
    c1: float = 1.62,
    c2: float = 46.31,
    min_length: float = 12.0,
) -> Array:
    """h = (0.14 − 1.62/L + 46.31/L²) u*/f, 2 h earlier. Carson (1971), 21. |L| ≥ 12 m."""
    inverse = _inverse_length(obukhov_length, min_length)
    return (c0 - c1 * inverse + c2 * inverse**2) * ekman_scale(friction_velocity, coriolis)


def _regression(heat: ArrayLike, slope: float, intercept: float) -> Array:
    return positive(slope * np.sqrt(positive(heat) / _HEAT_UNIT) + intercept)


def carson_25(heat: ArrayLike, *, slope: float = 130.0, intercept: float = -252.0) -> Array:
    """h = 130 I − 252, I² = ∫H dt since morning (`heat`, J/m²). Carson (1971), 25. The mean clear day."""
    return _regression(heat, slope, intercept)


def carson_27(heat: ArrayLike, *, slope: float = 121.0, intercept: float = 0.0) -> Array:
    """h = 121 I, I² = ∫H dt until 1 h earlier (`heat`, J/m²). Carson (1971), 27. The mean clear day."""
    return _regression(heat, slope, intercept)


def carson_31(heat: ArrayLike, *, slope: float = 105.5, intercept: float = 13.0) -> Array:
    """h = 13 + 105.5 I, I² = ∫H dt since morning (`heat`, J/m²). Carson (1971), 31. Single clear days."""
    return _regression(heat, slope, intercept)


def carson_32(heat: ArrayLike, *, slope: float = 97.0, intercept: float = 235.0) -> Array:
    """h = 235 + 97 I, I² = ∫H dt until 1 h earlier (`heat`, J/m²). Carson (1971), 32. Single clear days."""
    return _regression(heat, slope, intercept)

"""Richardson-number methods: the height at which stratification overcomes shear."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from rsmh.data.arrays import Array
from rsmh.data.physics import GRAVITY
from rsmh.data.soundings import Ascent, one_ascent
from rsmh.soundings.column import (
    MAX_HEIGHT,
    MAX_START,
    MIN_HEIGHT,
    Estimate,
    bridged,
    crossing,
    judged,
    layer_means,
    no_height,
    sustained,
    unusable,
)
from rsmh.soundings.parcel import excess_temperature

NO_WIND = no_height("the ascent has no wind")
_CALM = 0.01  # m²/s²; keeps Ri finite, and is below what a sonde resolves
_SUBCRITICAL = "no critical Ri"


def windy_levels(ascent: Ascent) -> tuple[Array, Array, Array, Array]:
    """Height, θv, u and v from the lowest to the highest level that has a wind, with gaps bridged."""
    u, v = (bridged(ascent.height, part) for part in ascent.wind)
    known = ~np.isnan(u + v)
    return ascent.height[known], ascent.theta_v[known], u[known], v[known]


def without_low_wind(levels: Array, max_start: float) -> Estimate | None:
    """The answer if the `windy_levels` are too few or start above `max_start`; None if they will do."""
    if levels.size < 2:
        return NO_WIND
    return no_height(f"no wind below {levels[0]:.0f} m") if levels[0] > max_start else None


def richardson_number(depth: Array, theta_v: float | Array, rise: ArrayLike, shear_squared: Array) -> Array:
    """Ri = (g/θv) Δθv Δz / ΔV² of a layer `depth` deep, over which θv rises by `rise`."""
    return GRAVITY / theta_v * np.asarray(rise) * depth / np.maximum(shear_squared, _CALM)


def bulk_levels(ascent: Ascent) -> tuple[Array, Array, Array]:
    """Height, rise of θv from the first level, and wind speed: the first level, then those with a wind."""
    height, theta_v, u, v = windy_levels(ascent)
    above = height > ascent.height[0]
    return (
        np.r_[ascent.height[0], height[above]],
        np.r_[0, theta_v[above] - ascent.theta_v[0]],
        np.r_[0, np.hypot(u, v)[above]],
    )


def richardson_height(
    sounding: xr.Dataset | Ascent,
    *,
    critical: float = 0.25,
    excess: float = 0.0,
    depth: float = 50.0,
    min_height: float = MIN_HEIGHT,
    max_height: float = MAX_HEIGHT,
    max_start: float = MAX_START,
) -> Estimate:
    """The first height at which g h (θv(h) − θv(0) − `excess`) / (θv(0) V(h)²) reaches `critical`.

    COST 710, 2.2.4 and A1.1.17 (its 3.6.1 takes 0.2). For any stratification, but a shallow stable layer
    needs better low winds than a sonde's. Ri has to stay critical over `depth`, so that a lull between two
    swings of the sonde does not count.
    """
    ascent = one_ascent(sounding)
    if refusal := unusable(ascent.height, max_start):
        return refusal
    height, rise, speed = bulk_levels(ascent)
    if height.size < 2:
        return NO_WIND
    number = richardson_number(height, ascent.theta_v[0], rise - excess, speed**2)
    number[0] = 0
    return _critical_height(height, sustained(height, number, depth) - critical, min_height, max_height)


def vogelezang_holtslag(
    ascent: Ascent,
    virtual_heat_flux: float,
    friction_velocity: float,
    *,
    critical: float = 0.25,
    b: float = 100.0,
    base: float = 20.0,
    c1: float = 8.5,
    c2: float = 0.6,
    max_height: float = MAX_HEIGHT,
    max_start: float = MAX_START,
) -> Estimate:
    """The first height at which (g/θs) (θv(h) − θs) (h − zs) / (|V(h) − V(zs)|² + b u*²) reaches `critical`.

    Vogelezang and Holtslag (1996), as in COST 710, 3.6.2 and A1.1.18. θs is θv at zs = `base`, plus
    `excess_temperature` under an upward flux. For any stratification; needs u*.
    """
    if refusal := unusable(ascent.height, max_start):
        return refusal
    if np.isnan(friction_velocity):
        return no_height("no friction velocity near the release")
    levels, *columns = windy_levels(ascent)
    if refusal := without_low_wind(levels, max(base, max_start)):
        return refusal
    if levels[-1] <= base:
        return NO_WIND
    base = max(base, levels[0])
    height = np.r_[base, levels[levels > base]]
    theta_v, u, v = (np.asarray(np.interp(height, levels, column)) for column in columns)
    excess = excess_temperature(height, theta_v[0], virtual_heat_flux, friction_velocity, c1=c1, c2=c2)
    shear = (u - u[0]) ** 2 + (v - v[0]) ** 2 + b * friction_velocity**2
    number = richardson_number(height - base, theta_v[0], theta_v - theta_v[0] - excess, shear)
    estimate = _critical_height(height, number - critical, base, max_height)
    if np.isnan(virtual_heat_flux) and not estimate.reason:
        return Estimate(estimate.height, "no heat flux, so no excess temperature")
    return estimate


def gradient_richardson(
    ascent: Ascent,
    *,
    critical: float = 0.25,
    depth: float = 50.0,
    max_height: float = MAX_HEIGHT,
    max_start: float = MAX_START,
) -> Estimate:
    """The first height at which (g/θv) (∂θv/∂z) / |∂V/∂z|² reaches `critical`, in layers `depth` deep.

    COST 710, 2.2.4, where 1.3 is used for a model's coarse levels. It depends on the spacing, and
    underestimates convective layers, in which shear is no measure of mixing.
    """
    if refusal := unusable(ascent.height, max_start):
        return refusal
    levels, *columns = windy_levels(ascent)
    if refusal := without_low_wind(levels, max_start):
        return refusal
    height, theta_v, u, v = layer_means(levels, *columns, depth=depth)
    number = richardson_number(
        np.diff(height), theta_v[:-1], np.diff(theta_v), np.diff(u) ** 2 + np.diff(v) ** 2
    )
    middle = (height[:-1] + height[1:]) / 2
    if number[0] >= critical:
        return no_height(f"Ri is above its critical value in the lowest layer, up to {height[1]:.0f} m")
    return _critical_height(middle, number - critical, 0, max_height)


def _critical_height(height: Array, surplus: Array, start: float, max_height: float) -> Estimate:
    found = crossing(height, surplus, start)
    low = f"Ri reaches its critical value under {start:.0f} m"
    return judged(found, height, start, max_height, low=low, high=_SUBCRITICAL)

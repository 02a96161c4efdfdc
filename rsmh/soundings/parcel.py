"""Parcel methods: the height at which a thermal from the ground stops being buoyant."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from rsmh.data import physics
from rsmh.data.arrays import Array
from rsmh.data.soundings import Ascent, one_ascent
from rsmh.soundings.column import (
    MAX_HEIGHT,
    MAX_START,
    MIN_HEIGHT,
    Estimate,
    crossing,
    judged,
    layer_means,
    no_height,
    sustained,
    unusable,
)

_STILL_BUOYANT = "the parcel is still buoyant"
_NOT_BUOYANT = "the air is stable from the ground up"


def parcel_height(
    sounding: xr.Dataset | Ascent,
    *,
    excess: float = 0.0,
    depth: float = 50.0,
    reach: float = 300.0,
    min_height: float = MIN_HEIGHT,
    max_height: float = MAX_HEIGHT,
    max_start: float = MAX_START,
) -> Estimate:
    """Where θv regains its value at the ground: θv(h) = θv(0) + `excess`.

    Holzworth (1964), as in Seibert et al., COST 710, 3.7.1. For convective layers. It inherits the chance
    warmth of the first level. For a model column, Maryon and Best found an excess of 1.2 K best (2.2.4).
    The search starts at the `superadiabatic_top`, since a gust of warm air under it is no cap.
    """
    ascent = one_ascent(sounding)
    if refusal := unusable(ascent.height, max_start):
        return refusal
    start = max(superadiabatic_top(ascent, depth, reach)[0], min_height)
    found = crossing(ascent.height, ascent.theta_v - ascent.theta_v[0] - excess, start)
    return judged(found, ascent.height, min_height, max_height, low=_NOT_BUOYANT, high=_STILL_BUOYANT)


def excess_temperature(
    height: ArrayLike,
    theta_v: float,
    virtual_heat_flux: float,
    friction_velocity: float,
    *,
    c1: float,
    c2: float,
) -> Array:
    """A thermal's extra warmth in K, for a layer `height` deep; 0 unless the flux is upward.

    δθv = C1 w'θv' / (u*³ + C2 w*³)^(1/3), with w*³ = g h w'θv' / θv (Troen and Mahrt 1986; COST 710, 3.7.2).
    An unknown u* counts as 0, which is free convection.
    """
    depth = np.maximum(np.asarray(height, dtype=float), 1.0)
    if not virtual_heat_flux > 0:
        return np.zeros_like(depth)
    convective = physics.GRAVITY / theta_v * virtual_heat_flux * depth
    return c1 * virtual_heat_flux / np.cbrt(np.nan_to_num(friction_velocity) ** 3 + c2 * convective)


def superadiabatic_top(ascent: Ascent, depth: float, reach: float) -> tuple[float, float]:
    """Height and θv of the first level with no colder air within `reach` above, in layers `depth` deep."""
    height, theta_v = layer_means(ascent.height, ascent.theta_v, depth=depth)
    coldest = np.minimum(sustained(height, theta_v, reach), np.r_[theta_v[1:], np.inf])
    index = np.argmax(theta_v <= coldest)
    return float(height[index]), float(theta_v[index])


def advanced_parcel_height(
    sounding: xr.Dataset | Ascent,
    virtual_heat_flux: float,
    friction_velocity: float,
    *,
    c1: float = 20.0,
    c2: float = 0.6,
    depth: float = 50.0,
    reach: float = 300.0,
    min_height: float = MIN_HEIGHT,
    max_height: float = MAX_HEIGHT,
    max_start: float = MAX_START,
) -> Estimate:
    """Where θv(h) = θv above the superadiabatic layer + `excess_temperature`(h).

    Beljaars and Betts (1992) as changed in COST 710, 3.7.2. The excess falls as h grows, so the first level
    that meets the equation solves it, with no iteration. Needs an upward flux, w'θv' in K m/s.
    """
    ascent = one_ascent(sounding)
    if refusal := unusable(ascent.height, max_start):
        return refusal
    if np.isnan(virtual_heat_flux):
        return no_height("no heat flux near the release")
    if virtual_heat_flux <= 0:
        return no_height("the heat flux is not upward")
    base, theta_v = superadiabatic_top(ascent, depth, reach)
    excess = excess_temperature(ascent.height, theta_v, virtual_heat_flux, friction_velocity, c1=c1, c2=c2)
    found = crossing(ascent.height, ascent.theta_v - theta_v - excess, max(base, min_height))
    estimate = judged(found, ascent.height, min_height, max_height, low=_NOT_BUOYANT, high=_STILL_BUOYANT)
    if np.isnan(estimate.height):
        return estimate
    return Estimate(estimate.height, f"excess {np.interp(estimate.height, ascent.height, excess):.1f} K")


def holzworth_morning(
    ascent: Ascent,
    minimum_temperature: float,
    *,
    excess: float = 5.0,
    max_height: float = MAX_HEIGHT,
    max_start: float = MAX_START,
) -> Estimate:
    """Where the dry adiabat from the morning's minimum temperature + `excess` meets the ascent.

    Holzworth (1972), as in Middleton (1993), 2.2. The 5 K stand for a city's heat island. It needs a night
    or early-morning ascent, and no condensation, advection or subsidence.
    """
    if np.isnan(minimum_temperature):
        return no_height("needs a night or morning ascent and that morning's surface temperatures")
    return _adiabat(ascent, minimum_temperature + excess, max_height, max_start)


def holzworth_afternoon(
    ascent: Ascent,
    maximum_temperature: float,
    *,
    excess: float = 0.0,
    max_height: float = MAX_HEIGHT,
    max_start: float = MAX_START,
) -> Estimate:
    """Where the dry adiabat from the afternoon's maximum temperature + `excess` meets the ascent.

    Holzworth (1972), as in Middleton (1993), 2.2: the day's greatest depth, on the morning method's terms.
    """
    if np.isnan(maximum_temperature):
        return no_height("needs the afternoon's surface temperatures")
    return _adiabat(ascent, maximum_temperature + excess, max_height, max_start)


def _adiabat(ascent: Ascent, temperature: float, max_height: float, max_start: float) -> Estimate:
    if refusal := unusable(ascent.height, max_start):
        return refusal
    parcel = physics.potential_temperature(temperature, ascent.pressure[0])
    colder = ascent.theta - parcel
    # The adiabat starts from its own surface temperature, whatever the ascent's was.
    colder[0] = min(colder[0], 0)
    found = crossing(ascent.height, colder, MIN_HEIGHT)
    estimate = judged(
        found, ascent.height, 0, max_height, low="the parcel is not buoyant", high=_STILL_BUOYANT
    )
    start = f"from {temperature - physics.ZERO_CELSIUS:.1f} °C"
    return Estimate(estimate.height, f"{start}, {estimate.reason}" if estimate.reason else start)

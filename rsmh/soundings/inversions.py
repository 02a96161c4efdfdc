"""Methods that look for an inversion or a stable layer."""

import numpy as np
import xarray as xr

from rsmh.data import physics
from rsmh.data.arrays import Array
from rsmh.data.soundings import Ascent, one_ascent
from rsmh.soundings.column import (
    MAX_START,
    Estimate,
    crossing,
    layer_means,
    no_height,
    not_found,
    runs,
    unusable,
)

MAX_LAYER_HEIGHT = 4000.0
"""Where the search for a feature ends, in m: some feature is always found further up."""


def inversion_base(
    ascent: Ascent,
    *,
    min_rise: float = 0.3,
    share: float = 0.0,
    depth: float = 50.0,
    max_height: float = MAX_LAYER_HEIGHT,
    max_start: float = MAX_START,
) -> Estimate:
    """The base of the lowest elevated layer that warms upward by `min_rise`, plus `share` of its depth.

    COST 710, Table 1; Stull (1988) takes a share of 0.5. For convective layers. It misses a cap that is
    stable but no inversion.
    """
    if refusal := unusable(ascent.height, max_start):
        return refusal
    height, temperature = layer_means(ascent.height, ascent.temperature, depth=depth)
    for base, top in runs(np.diff(temperature) > 0):
        rise = temperature[top] - temperature[base]
        if base and rise >= min_rise and height[base] <= max_height:
            remark = f"{rise:.1f} K warmer at {height[top]:.0f} m"
            return Estimate(float(height[base] + share * (height[top] - height[base])), remark)
    return not_found("no elevated inversion", height, max_height)


def surface_inversion_height(
    sounding: xr.Dataset | Ascent,
    *,
    min_rise: float = 0.3,
    max_gap: float = 100.0,
    depth: float = 20.0,
    max_height: float = MAX_LAYER_HEIGHT,
    max_start: float = MAX_START,
) -> Estimate:
    """The warmest level of the inversion that starts at the ground, where ∂T/∂z = 0.

    COST 710, Table 1. A cooler layer thinner than `max_gap` does not end it. For stable layers, as an upper
    bound: radiation cools a deeper layer than turbulence stirs.
    """
    ascent = one_ascent(sounding)
    if refusal := unusable(ascent.height, max_start):
        return refusal
    height, temperature = layer_means(ascent.height, ascent.temperature, depth=depth)
    records = np.flatnonzero(np.r_[True, temperature[1:] > np.maximum.accumulate(temperature)[:-1]])
    broken = (np.diff(records) > 1) & (np.diff(height[records]) > max_gap)
    top = records[np.argmax(np.r_[broken, True])]
    rise = temperature[top] - temperature[0]
    if not top or rise < min_rise:
        return no_height("no inversion at the ground")
    if top == height.size - 1 or height[top] > max_height:
        return not_found("no top to the inversion", height, max_height)
    return Estimate(float(height[top]), f"{rise:.1f} K warmer than the ground")


def moist_lapse_rate(temperature: Array, pressure: Array) -> Array:
    """Cooling of rising saturated air in K/m: g (1 + L rs / (Rd T)) / (cp + ε L² rs / (Rd T²))."""
    latent = physics.LATENT_HEAT * physics.saturation_mixing_ratio(temperature, pressure)
    share = latent / (physics.GAS_CONSTANT * temperature)
    release = physics.MOLAR_MASS_RATIO * physics.LATENT_HEAT * share / temperature
    return physics.GRAVITY * (1 + share) / (physics.HEAT_CAPACITY + release)


def wuerch(
    ascent: Ascent,
    *,
    isothermal: float = 0.001,
    min_depth: float = 75.0,
    depth: float = 50.0,
    max_height: float = 3000.0,
    max_start: float = MAX_START,
) -> Estimate:
    """The base of the lowest inversion; else of an isothermal layer; else of one more stable than moist air.

    Wuerch's sequence, as in Middleton (1993), 2.2, for midday ascents. If all three fail, mixing is
    unlimited. The numbers are rsmh's: isothermal is within `isothermal` K/m of zero, and a layer has to be
    `min_depth` deep.
    """
    if refusal := unusable(ascent.height, max_start):
        return refusal
    height, temperature, pressure = layer_means(
        ascent.height, ascent.temperature, ascent.pressure, depth=depth
    )
    gradient = np.diff(temperature) / np.diff(height)
    moist = moist_lapse_rate(temperature, pressure)
    tests = {
        "inversion": gradient > isothermal,
        "isothermal layer": gradient >= -isothermal,
        "layer more stable than the moist adiabat": gradient > -(moist[:-1] + moist[1:]) / 2,
    }
    for name, passed in tests.items():
        for base, top in runs(passed):
            if height[top] - height[base] >= min_depth and height[base] <= max_height:
                return Estimate(float(height[base]), name) if base else no_height(f"{name} at the ground")
    return not_found("unlimited: no stable layer", height, max_height)


def critical_inversion(
    ascent: Ascent, *, gradient: float, rise: float, depth: float, max_height: float
) -> tuple[float, float]:
    """The base of Heffter's critical inversion, and the height at which θ has risen by `rise`; or NaN."""
    height, theta = layer_means(ascent.height, ascent.theta, depth=depth)
    for base, top in runs(np.diff(theta) / np.diff(height) >= gradient):
        found = float(crossing(height[base : top + 1], theta[base : top + 1] - theta[base] - rise))
        if 0 < found <= max_height:
            return float(height[base]), found
    return np.nan, np.nan


def heffter_height(
    sounding: xr.Dataset | Ascent,
    *,
    gradient: float = 0.005,
    rise: float = 2.0,
    depth: float = 50.0,
    max_height: float = MAX_LAYER_HEIGHT,
    max_start: float = MAX_START,
) -> Estimate:
    """Where θ is `rise` above the base of the lowest layer with ∂θ/∂z ≥ `gradient` that warms by that much.

    Heffter (1980), with the thresholds of ARM's product. For any stratification. It is the top of a
    transport layer, so it lies inside the cap, and far above a layer that is only weakly capped.
    """
    ascent = one_ascent(sounding)
    if refusal := unusable(ascent.height, max_start):
        return refusal
    base, found = critical_inversion(ascent, gradient=gradient, rise=rise, depth=depth, max_height=max_height)
    if np.isnan(found):
        return not_found("no critical inversion", ascent.height, max_height)
    return Estimate(found, f"its inversion starts at {base:.0f} m")

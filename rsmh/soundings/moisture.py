"""Methods that use humidity: its drop at the top of the layer, and Betts' conserved variables."""

from typing import NamedTuple

import numpy as np

from rsmh.data import physics
from rsmh.data.arrays import Array
from rsmh.data.soundings import Ascent
from rsmh.soundings.column import MAX_START, Estimate, layer_means, no_height, not_found, runs, unusable
from rsmh.soundings.inversions import MAX_LAYER_HEIGHT

_NO_HUMIDITY = no_height("the ascent has too few levels with humidity")


def humidity_jump(
    ascent: Ascent,
    *,
    gradient: float = 0.001,
    drop: float = 0.15,
    depth: float = 50.0,
    min_height: float = 100.0,
    max_height: float = MAX_LAYER_HEIGHT,
    max_start: float = MAX_START,
) -> Estimate:
    """The steepest part of the lowest layer in which the mixing ratio r falls suddenly.

    COST 710, Table 1, for convective layers. The numbers are rsmh's: −∂ln r/∂z ≥ `gradient` per metre, and
    r falls by the share `drop`. Shares hold in the tropics and in winter alike. The search starts above
    the moist surface layer. Under cumulus it may find the top of the cloud layer.
    """
    if refusal := unusable(ascent.height, max_start):
        return refusal
    known = (ascent.mixing_ratio > 0) & (ascent.height >= min_height)
    if known.sum() < 2:
        return _NO_HUMIDITY
    height, ratio = layer_means(ascent.height[known], ascent.mixing_ratio[known], depth=depth)
    for base, top in runs(-np.diff(np.log(ratio)) / np.diff(height) >= gradient):
        layer = slice(base, top + 1)
        steepest = base + np.argmin(np.diff(ratio[layer]) / np.diff(height[layer]))
        found = float(height[steepest : steepest + 2].mean())
        if ratio[top] <= (1 - drop) * ratio[base] and found <= max_height:
            return Estimate(found, f"from {1e3 * ratio[base]:.1f} to {1e3 * ratio[top]:.1f} g/kg")
    return not_found("no sudden drying", height, max_height)


class Conserved(NamedTuple):
    """Betts' variables on heights in m."""

    height: Array
    theta_e: Array
    """Equivalent potential temperature in K."""
    theta_es: Array
    """The same if the air were saturated."""
    deficit: Array
    """Pressure at the saturation point minus the air's own, in Pa: 0 in cloud, negative elsewhere."""


def conserved_variables(
    temperature: Array, pressure: Array, mixing_ratio: Array
) -> tuple[Array, Array, Array]:
    """θe = θ exp(L r / (cp T_SL)), θes = θ exp(L rs / (cp T)), and p_SL − p (Middleton 1993, 2.5).

    The temperature of the saturation point, T_SL, is Bolton's (1980), as commonly quoted. θe takes it in
    place of Middleton's T, and is then conserved in a mixed layer. θes is taken at the air's own temperature
    and pressure: at the saturation point, as Middleton prints it, it would hardly differ from θe.
    """
    vapour = physics.vapour_pressure(mixing_ratio, pressure)
    lifted = np.minimum(2840 / (3.5 * np.log(temperature) - np.log(vapour / 100) - 4.805) + 55, temperature)
    saturated = physics.saturation_mixing_ratio(temperature, pressure)
    theta = physics.potential_temperature(temperature, pressure)
    warming = physics.LATENT_HEAT / physics.HEAT_CAPACITY
    return (
        theta * np.exp(warming * mixing_ratio / lifted),
        theta * np.exp(warming * saturated / temperature),
        pressure * ((lifted / temperature) ** (1 / physics.POISSON) - 1),
    )


def betts(
    ascent: Ascent,
    *,
    prominence: float = 5.0,
    depth: float = 85.0,
    min_height: float = 100.0,
    max_height: float = MAX_LAYER_HEIGHT,
    max_start: float = MAX_START,
) -> Estimate:
    """The lowest maximum of θes − θe that stands `prominence` K over the air under it.

    Betts and Albrecht (1987) found θe least and θes greatest at the top of the cap; Middleton (1993), 2.5,
    proposed their difference. `depth` is their 10 hPa. For moist convection; it includes the cloud layer.
    """
    if refusal := unusable(ascent.height, max_start):
        return refusal
    if (levels := _conserved(ascent, depth, min_height)) is None:
        return _NO_HUMIDITY
    return _first_peak(levels.height, levels.theta_es - levels.theta_e, prominence, max_height, "θes − θe")


def betts_deficit(
    ascent: Ascent,
    *,
    prominence: float = 4000.0,
    depth: float = 85.0,
    min_height: float = 100.0,
    max_height: float = MAX_LAYER_HEIGHT,
    max_start: float = MAX_START,
) -> Estimate:
    """The lowest minimum of p_SL − p that lies `prominence` Pa under that of the air below it.

    Betts and Albrecht (1987), as in COST 710, 2.2.1: the top of the entrainment layer. Limits as for `betts`.
    """
    if refusal := unusable(ascent.height, max_start):
        return refusal
    if (levels := _conserved(ascent, depth, min_height)) is None:
        return _NO_HUMIDITY
    return _first_peak(levels.height, -levels.deficit, prominence, max_height, "the saturation deficit")


def _conserved(ascent: Ascent, depth: float, min_height: float) -> Conserved | None:
    """The variables above the surface layer, whose moisture would pass for a mixed layer's."""
    known = (ascent.mixing_ratio > 0) & (ascent.height >= min_height) & (ascent.pressure > 2e4)
    if known.sum() < 3:
        return None
    variables = conserved_variables(
        ascent.temperature[known], ascent.pressure[known], ascent.mixing_ratio[known]
    )
    return Conserved(*layer_means(ascent.height[known], *variables, depth=depth))


def _first_peak(height: Array, values: Array, prominence: float, max_height: float, name: str) -> Estimate:
    risen = values - np.minimum.accumulate(values) >= prominence
    peaks = height[:-1][risen[:-1] & (np.diff(values) < 0)]
    if not peaks.size or peaks[0] > max_height:
        return not_found(f"no peak of {name}", height, max_height)
    return Estimate(float(peaks[0]))

"""Fluxes from the variables `temperature_<z>m` and `wind_speed_<z>m` of a surface dataset."""

from collections.abc import Callable, Mapping

import numpy as np

from rsmh.data.arrays import Array
from rsmh.data.physics import GRAVITY, HEAT_CAPACITY
from rsmh.errors import UsageError
from rsmh.soundings.surroundings import mast_levels
from rsmh.surface.similarity import SurfaceLayer, two_level_fluxes


def mast_fluxes(
    values: Mapping[str, Array],
    pressure: Array,
    site_roughness: float | None = None,
    *,
    bottom: float = 0.0,
    top: float = 20.0,
    roughness_length: float | None = None,
    similarity: Callable[..., SurfaceLayer] = two_level_fluxes,
) -> SurfaceLayer | str:
    """The surface layer from the outermost levels between `bottom` and `top`, or why there is none.

    If fewer than two lie there, the lowest two above `bottom` serve. Given a `roughness_length`, one
    anemometer is enough, and the lowest is used. The site's serves only a mast with one anemometer.
    """

    def pair(quantity: str) -> list[tuple[float, Array]]:
        levels = [(z, values[name]) for z, name in mast_levels(values, quantity).items() if z >= bottom]
        levels = [(z, series) for z, series in levels if not np.isnan(series).all()]
        inside = [level for level in levels if level[0] <= top]
        return [inside[0], inside[-1]] if len(inside) > 1 else levels[:2]

    temperatures, winds = pair("temperature"), pair("wind_speed")
    if len(temperatures) < 2 or not winds:
        return "the mast needs temperature at two levels, and wind"
    if roughness_length is None and len(winds) < 2:
        roughness_length = site_roughness
    if roughness_length is not None:
        if roughness_length >= winds[0][0]:
            raise UsageError(f"roughness_length must be below the anemometer, at {winds[0][0]:g} m.")
        winds = [(roughness_length, np.zeros_like(pressure)), winds[0]]
    if len(winds) < 2:
        return "a mast with one anemometer needs a roughness_length"
    (low, cool), (high, warm) = temperatures
    rise = warm - cool + GRAVITY / HEAT_CAPACITY * (high - low)
    wind_levels = (winds[0][0], winds[1][0])
    return similarity(winds[1][1] - winds[0][1], rise, (cool + warm) / 2, wind_levels, (low, high), pressure)

"""Simulated radiosondes and surface measurements."""

from typing import Any

import numpy as np
import xarray as xr

from rsmh.data import physics
from rsmh.data.arrays import Array
from rsmh.data.soundings import Ascent
from rsmh.data.surface import make_surface
from rsmh.testing.atmosphere import Atmosphere
from rsmh.testing.chance import Chance
from rsmh.testing.sampling import below, sheet, wind_direction, wind_speed

_FLUX_PERIOD = 1800  # s
_LEVELS = np.r_[2.0, np.arange(15, 3000, 15), np.arange(3000, 7001, 50)]


def _potential_temperature(air: Atmosphere, z: Array, top: Array, richardson: float) -> Array:
    """Potential temperature in K, less its value at the ground."""
    outside = 1 - below(z, top, 15 + 0.035 * top)
    rise = air.residual_lapse_rate * z + 1.2 * (1 - below(z, air.residual_top, 60)) * (
        air.residual_top > 1.1 * top
    )
    rise += (air.lapse_rate - air.residual_lapse_rate) * (z - air.residual_top).clip(0)
    rise += 0.8 * (1 - below(z, air.aloft + 120, 50))

    cooled = -3.0 * (1 - z / air.inversion_top).clip(0) ** 2
    entrained = rise + cooled - np.interp(top, z, rise + cooled)
    superadiabatic = np.clip(air.heat_flux / 170, 0, 1.5) * ((z / z[0]) ** (-1 / 3) - 1)
    day = superadiabatic + outside * (entrained.clip(0) + 1.0 + air.heat_flux.clip(0) / 170)

    # A stable layer deepens until its bulk Richardson number is critical.
    step = richardson * wind_speed(air, top) ** 2 * air.temperature / (physics.GRAVITY * top)
    night = rise + (step - air.residual_lapse_rate * top).clip(0.3) * np.tanh(0.8 * z / top) / np.tanh(0.8)
    return air.convection * day + (1 - air.convection) * night


def release(
    atmosphere: Atmosphere, chance: Chance, start: np.datetime64, second: float, place: dict[str, float]
) -> Ascent:
    """The ascent released this many seconds after `start`. It meets one thermal, not the mean layer."""
    air, z, random = atmosphere.at(np.array([second])), _LEVELS, chance.stream(f"sonde {second}")
    top = air.height * (1 + 0.04 * random.standard_normal())

    def eddies(size: float) -> Array:
        knots = np.arange(0, z[-1] + 60, 60)
        return np.asarray(np.interp(z, knots, random.normal(0, size, knots.size)))

    ground = physics.standard_pressure(place["altitude"])
    theta = physics.potential_temperature(air.temperature, ground)
    theta = theta + _potential_temperature(air, z, top, random.uniform(0.2, 0.32)) + eddies(0.04)
    # Hydrostatic balance: the Exner function falls by g / (cp θ) per metre.
    fall = physics.GRAVITY / physics.HEAT_CAPACITY * np.cumsum(np.diff(z, prepend=z[0]) / theta)
    exner = (ground / physics.REFERENCE_PRESSURE) ** physics.POISSON - fall
    pressure, temperature = physics.REFERENCE_PRESSURE * exner ** (1 / physics.POISSON), theta * exner

    inside = below(z, top, 15 + 0.035 * top)
    dry = 0.45 * np.exp(-z / 3000) + 0.15 * sheet(z, air.aloft, 130)
    above = dry + (0.85 - dry) * below(z, air.residual_top, 60)
    ratio = physics.mixing_ratio(air.vapour_pressure, ground) * (above + (1 - above) * inside + eddies(0.008))
    ratio = np.minimum(ratio, physics.saturation_mixing_ratio(temperature, pressure))
    speed = (wind_speed(air, z) + eddies(0.25)).clip(0.1)
    u, v = physics.wind_components(speed, wind_direction(air, z, chance) + eddies(3))
    time = start + np.timedelta64(round(second), "s")
    return Ascent(
        time,
        z - z[0],
        pressure,
        temperature,
        ratio,
        u,
        v,
        place["latitude"],
        place["longitude"],
        place["altitude"],
    )


def flux_station(atmosphere: Atmosphere, chance: Chance, start: np.datetime64, **attrs: Any) -> xr.Dataset:
    """Half-hourly means, with the sampling error of eddy covariance."""
    time = np.arange(_FLUX_PERIOD / 2, chance.duration, _FLUX_PERIOD)
    air, error = atmosphere.at(time), chance.normal("flux errors", (4, time.size))
    variables = {
        "heat_flux": air.heat_flux * (1 + 0.1 * error[0]) + 2 * error[1],
        "friction_velocity": air.friction_velocity * (1 + 0.07 * error[2]),
        "temperature": air.temperature + 0.1 * error[3],
    }
    return make_surface(start + time.astype("timedelta64[s]"), variables, **attrs)

"""Simulated routine weather: what an airport reports."""

import numpy as np
import xarray as xr

from rsmh.data import physics
from rsmh.data.surface import make_surface
from rsmh.testing.simulation import Simulation

ROUGHNESS_LENGTH = 0.1  # m
_LEVEL = 10.0  # m


def routine_weather(day: Simulation, *, step: float = 1800.0, clouds: bool = True) -> xr.Dataset:
    """Reports `step` s apart, in whole knots, degrees and eighths; an automatic station has no `clouds`.

    The wind is what the day's u* and heat flux imply at 10 m, off by 15 % and 0.3 m/s for gusts and distance.
    The day's heat flux does not come from an energy budget, so fluxes from these reports are well off it.
    """
    time = np.arange(0, day._chance.duration + 1, step)
    air, error = day._atmosphere.at(time), day._chance.normal("routine errors", (4, time.size))
    pressure = np.full(time.size, physics.standard_pressure(day.site.altitude or 0))
    flux = air.heat_flux / (physics.air_density(air.temperature, pressure) * physics.HEAT_CAPACITY)
    stability = (
        -_LEVEL * physics.KARMAN * physics.GRAVITY * flux / (air.temperature * air.friction_velocity**3)
    )
    # The stable correction levels off in light winds, as that of real nights does.
    correction = np.where(
        stability > 0, 4 * np.tanh(stability.clip(0)), -0.8 * np.log1p(4 * np.abs(stability))
    )
    wind = air.friction_velocity / physics.KARMAN * (np.log(_LEVEL / ROUGHNESS_LENGTH) + correction)
    wind = wind * (1 + 0.15 * error[0]) + 0.3 * error[1]
    cover = 1 - (1 - air.cumulus) * (1 - air.deck) * (1 - air.fog)
    variables = {
        "wind_speed": np.round(wind.clip(0) / physics.KNOT) * physics.KNOT,
        "wind_direction": np.full(time.size, round(day._chance.between("wind direction", 0, 360), -1) % 360),
        "temperature": np.round(air.temperature - physics.ZERO_CELSIUS + 0.3 * error[2])
        + physics.ZERO_CELSIUS,
        "relative_humidity": (
            100 * air.vapour_pressure / physics.saturation_pressure(air.temperature)
        ).round(),
        "pressure": pressure.round(-1),
        "cloud_cover": np.round(8 * cover + 0.6 * error[3] * (cover > 0.02)).clip(0, 8) / 8
        if clouds
        else None,
        "rain": air.rain > 0,
        "fog": air.fog > 0.5,
    }
    return make_surface(day._start + time.astype("timedelta64[s]"), variables, **day._attrs)

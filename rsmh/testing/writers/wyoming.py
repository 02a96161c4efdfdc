"""Writer of the University of Wyoming's sounding CSV."""

import numpy as np

from rsmh.data import physics
from rsmh.data.arrays import Array
from rsmh.data.soundings import Ascent

_HEADER = (
    "time,longitude,latitude,pressure_hPa,geopotential height_m,temperature_C,dew point temperature_C,"
    "ice point temperature_C,relative humidity_%,humidity wrt ice_%,mixing ratio_g/kg,"
    "wind direction_degree,wind speed_m/s"
)
_WATER, _ICE = (17.67, 243.5), (22.46, 272.62)  # constants of the Magnus formula


def _saturation_point(vapour: Array, constants: tuple[float, float]) -> Array:
    """The temperature in °C at which this vapour pressure saturates."""
    log = np.log(np.maximum(vapour, 1e-4) / 611.2)
    return constants[1] * log / (constants[0] - log)


def encode(ascent: Ascent) -> bytes:
    """The ascent, rounded as in the archive. An unknown station altitude is written as sea level."""
    celsius = ascent.temperature - physics.ZERO_CELSIUS
    vapour = physics.vapour_pressure(ascent.mixing_ratio, ascent.pressure)
    dew_point = _saturation_point(vapour, _WATER)
    humidity = 100 * vapour / physics.saturation_pressure(ascent.temperature)
    over_ice = 100 * vapour / (611.2 * np.exp(_ICE[0] * celsius / (_ICE[1] + celsius)))
    columns = [
        (np.full(celsius.size, ascent.longitude), 4),
        (np.full(celsius.size, ascent.latitude), 4),
        (ascent.pressure / 100, 1),
        (ascent.height + np.nan_to_num(ascent.altitude), 0),
        (celsius, 1),
        (dew_point, 1),
        (np.where(dew_point < 0, _saturation_point(vapour, _ICE), dew_point), 1),
        (humidity, 0),
        (np.where(celsius < 0, over_ice, humidity), 0),
        (ascent.mixing_ratio * 1000, 2),
        (physics.wind_direction(ascent.u, ascent.v).round() % 360, 0),
        (ascent.wind_speed, 1),
    ]
    time = "" if np.isnat(ascent.time) else np.datetime_as_string(ascent.time, "s").replace("T", " ")
    cells = [
        ["" if np.isnan(value) else f"{value:.{decimals}f}" for value in values]
        for values, decimals in columns
    ]
    rows = (",".join([time, *row]) for row in zip(*cells, strict=True))
    return "\n".join([_HEADER, *rows, ""]).encode()

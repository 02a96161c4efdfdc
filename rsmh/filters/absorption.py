"""The absorption of sound in air, which a sodar's echo suffers on the way up and again on the way down."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from rsmh.data.arrays import Array
from rsmh.data.physics import SEA_LEVEL_PRESSURE, STANDARD_TEMPERATURE, standard_pressure
from rsmh.errors import UsageError

# Assumed where nothing is known. At 2 kHz they give about 9 dB/km; dry or freezing air takes twice that.
TEMPERATURE = STANDARD_TEMPERATURE
RELATIVE_HUMIDITY = 70.0  # %


def absorption_coefficient(
    frequency: ArrayLike,
    *,
    temperature: ArrayLike = TEMPERATURE,
    relative_humidity: ArrayLike = RELATIVE_HUMIDITY,
    pressure: ArrayLike = SEA_LEVEL_PRESSURE,
) -> Array:
    """Loss of a pure tone in dB/m, from Hz, K, % and Pa (ISO 9613-1).

    It is the classical loss plus the relaxation of oxygen and of nitrogen, which water vapour speeds up.
    """
    squared, kelvin = np.asarray(frequency, dtype=float) ** 2, np.asarray(temperature, dtype=float)
    t, p = kelvin / 293.15, np.asarray(pressure, dtype=float) / SEA_LEVEL_PRESSURE
    vapour = np.asarray(relative_humidity) * 10 ** (4.6151 - 6.8346 * (273.16 / kelvin) ** 1.261) / p  # mol %
    oxygen = p * (24 + 40400 * vapour * (0.02 + vapour) / (0.391 + vapour))
    nitrogen = p / np.sqrt(t) * (9 + 280 * vapour * np.exp(-4.170 * (t ** (-1 / 3) - 1)))
    relaxation = 0.01275 * np.exp(-2239.1 / kelvin) / (oxygen + squared / oxygen)
    relaxation = relaxation + 0.1068 * np.exp(-3352 / kelvin) / (nitrogen + squared / nitrogen)
    return 8.686 * squared * (1.84e-11 * np.sqrt(t) / p + t**-2.5 * relaxation)


def absorption(
    profiles: xr.Dataset,
    *,
    frequency_hz: float | None = None,
    temperature: float | None = None,
    relative_humidity: float | None = None,
    altitude: float | None = None,
) -> xr.Dataset:
    """Add the loss by absorption, 2 α z, to a sodar's echo.

    A setting (Hz, K, %) goes before the file's own value. Without either, the air is taken to be at 15 °C
    and 70 %, and at the standard pressure of the site's altitude.
    """
    if "echo" not in profiles:
        raise UsageError("the step 'absorption' is for sodars.")
    frequency = profiles.attrs.get("frequency_hz") if frequency_hz is None else frequency_hz
    if frequency is None or not 100 <= frequency <= 20_000:
        raise UsageError("absorption: give the sodar's frequency_hz (100 to 20000) under [steps.absorption].")

    def weather(name: str, setting: float | None, default: float, low: float, high: float) -> Array:
        if setting is not None and not low <= setting <= high:
            unit = "K" if name == "temperature" else "%"
            raise UsageError(f"absorption: {name} = {setting:g} must be from {low:g} to {high:g} {unit}.")
        if setting is not None or name not in profiles or profiles[name].dims != ("time",):
            return np.full(profiles.sizes["time"], default if setting is None else setting)
        values = profiles[name].values
        return np.where((values >= low) & (values <= high), values, default)

    loss = absorption_coefficient(
        frequency,
        temperature=weather("temperature", temperature, TEMPERATURE, 200, 335),
        relative_humidity=weather("relative_humidity", relative_humidity, RELATIVE_HUMIDITY, 1, 105),
        pressure=weather("pressure", None, float(standard_pressure(altitude or 0)), 3e4, 1.1e5),
    )
    echo = profiles["echo"].variable
    gain = xr.Variable(("time", "height"), 2 * np.outer(loss, profiles.height.values).astype(echo.dtype))
    return profiles.assign(echo=echo.copy(data=(echo + gain).values))

"""A simulated microwave radiometer. It sees the radiosonde's air, smoothed more the higher it lies."""

from dataclasses import fields
from typing import Any

import numpy as np

from rsmh.data import physics
from rsmh.data.arrays import Array
from rsmh.testing.atmosphere import Atmosphere
from rsmh.testing.insitu import _potential_temperature
from rsmh.testing.sampling import Observation, Sampling, View

USUAL = Sampling(step=300, gate=50, bottom=2, top=2502)
_LEVELS = np.r_[2.0, np.arange(10, 600, 10), np.arange(600, 8001, 40)]
_LAPSE_RATE = 0.0065  # K/m, of the climate that the retrieval falls back on


def _true_temperature(view: View) -> Array:
    """On (time, `_LEVELS`)."""
    profiles = []
    for row, top in enumerate(view.top):
        air = Atmosphere(**{field.name: getattr(view.air, field.name)[row] for field in fields(Atmosphere)})
        theta = _potential_temperature(air, _LEVELS, top, 0.25)
        # Under a clear sky, radiation cools a deeper layer than turbulence does.
        cooling = 3 * air.settled * (1 - air.convection) * (1 - air.deck)
        theta = theta + cooling * (1 - (1 - _LEVELS / air.inversion_top).clip(0) ** 2)
        profiles.append(air.temperature + theta - physics.GRAVITY / physics.HEAT_CAPACITY * _LEVELS)
    return np.array(profiles)


def smoothed(temperature: Array, levels: Array, height: Array, blur: float = 0.3) -> Array:
    """Temperatures on `levels` as a retrieval gives them at `height`, over a depth of `blur` heights."""
    distance = (levels[:, None] - height) / (5 + blur * height)
    weights = np.exp(-0.5 * distance**2) * np.gradient(levels)[:, None]
    return np.asarray(
        (temperature + _LAPSE_RATE * levels) @ (weights / weights.sum(axis=0)) - _LAPSE_RATE * height
    )


def observe(view: View, start: np.datetime64, **attrs: Any) -> Observation:
    """Temperature and the rain sensor's word. A wet radome adds warmth aloft."""
    air, z = view.air, view.z
    temperature = smoothed(_true_temperature(view), _LEVELS, view.height)
    # The retrieval's errors are smooth in height, and last for hours.
    error = 0.4 * view.series("retrieved lapse rate", 20_000) * z / 1000
    error += 0.2 * view.series("retrieved offset", 10_000) * np.tanh(z / 60)
    error += (0.1 + 0.2 * z / 1000) * view.patches("radiometer noise", 300, 700)
    error += 4 * np.tanh(air.rain) * z / 1000
    visible = np.where(air.convection > 0.5, air.heat_flux > 40, air.deck < 0.3) & (air.fog == 0)
    expected = view.expect(visible=visible, lowest=view.gate, reach=np.full(visible.shape, np.inf))
    variables = {"temperature": temperature + error, "vendor_rain": (air.rain[:, 0] > 0) * 1.0}
    return view.observation(start, variables, expected, instrument_model="hatpro", **attrs)

"""Idealised ascents, whose heights can be worked out by hand."""

import numpy as np

from rsmh.data import physics
from rsmh.data.soundings import Ascent

NOON, MIDNIGHT = np.datetime64("2024-07-15T12:00", "ns"), np.datetime64("2024-07-15T00:00", "ns")
FINE = np.arange(0.0, 5001, 5)
MODEL = np.round(10 + 5000 * np.linspace(0, 1, 40) ** 2)

MIXED = {0: 301, 50: 300, 1000: 300, 1200: 305, 5000: 318.3}
"""θ: superadiabatic by 1 K, mixed up to 1000 m, and capped by 25 K/km."""
NIGHT = {0: 285, 200: 290, 1000: 290.4, 1200: 295, 5000: 308.3}


def column(theta, *, wind=5.0, moisture=np.nan, levels=FINE, noise=0.0, time=NOON):
    """An ascent at 50 N 0 E in hydrostatic balance. A profile is a number or a table {height: value}."""

    def profile(given, height):
        table = given if isinstance(given, dict) else {0: given}
        return np.interp(height, list(table), list(table.values()))

    height, metres = np.asarray(levels, dtype=float), np.arange(6000.0)
    fall = physics.GRAVITY / physics.HEAT_CAPACITY * np.r_[0, np.cumsum(1 / profile(theta, metres))[:-1]]
    exner = 1 - np.interp(height, metres, fall)
    ripples = np.random.default_rng(1).normal(0, noise, height.size)
    pressure = 1e5 * exner ** (physics.HEAT_CAPACITY / physics.GAS_CONSTANT)
    speed = profile(wind, height)
    temperature = (profile(theta, height) + ripples) * exner
    return Ascent(
        time, height, pressure, temperature, profile(moisture, height), speed, 0 * speed, 50.0, 0.0, 0.0
    )


def afternoon(**changes):
    moisture = {0: 0.009, 1000: 0.0085, 1200: 0.003, 1500: 0.003, 5000: 0.001}
    return column(MIXED, **{"moisture": moisture} | changes)


def night(**changes):
    return column(
        NIGHT, **{"wind": {0: 0, 50: 5, 150: 8, 400: 4}, "moisture": 0.001, "time": MIDNIGHT} | changes
    )

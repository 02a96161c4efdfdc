"""What the sun and the surface heat flux lead one to expect, before any profile is seen."""

from dataclasses import dataclass

import numpy as np

from rsmh.data.arrays import Array, Times, ramp, seconds
from rsmh.data.evidence import CONVECTIVE, HEIGHTS, LOG_HEIGHTS, STABLE
from rsmh.data.sun import solar_elevation

_DAY = 86400.0
_SUN_STEP = 600.0
_NIGHT_HEIGHT = 130.0  # m


@dataclass(frozen=True)
class Cycle:
    """The daily cycle over a series of intervals."""

    step: float
    """Length of an interval in seconds."""
    heating: Array
    """The chance that the ground heats the air."""
    drive: Array
    """How hard it does, with 1 for the sun overhead."""
    warmed: Array
    """`drive` summed since the morning, in hours."""
    spent: Array
    """The share of the day's `drive` that has passed."""


def daily_cycle(
    time: Times, step: np.timedelta64, latitude: float, longitude: float, heat_flux: Array | None = None
) -> Cycle:
    """The cycle from the sun's elevation, sharpened by the heat flux (W/m²) where that was measured.

    Days are counted from local solar midnight, so polar day and night need no sunrise.
    """
    solar = seconds(time) + longitude / 360 * _DAY
    days, day = np.unique(solar // _DAY, return_inverse=True)
    clock = np.arange(0, _DAY, _SUN_STEP) + _SUN_STEP / 2
    moments = (days[:, None] * _DAY + clock - longitude / 360 * _DAY).astype("datetime64[s]")
    sun = np.sin(np.radians(solar_elevation(moments, latitude, longitude)))
    noon, midnight = sun.max(axis=1, keepdims=True), sun.min(axis=1, keepdims=True)
    # The flux turns upward once the sun is some degrees up; under a midnight sun, well above its lowest.
    threshold = np.clip(0.25 * noon, 0.04, 0.12) + np.clip(midnight + 0.1, 0, 0.15)
    excess = sun - threshold
    warmed = np.cumsum(np.maximum(excess, 0), axis=1) * _SUN_STEP / 3600

    def sample(curve: Array) -> Array:
        return np.interp(
            solar % _DAY + day * _DAY, (np.arange(days.size)[:, None] * _DAY + clock).ravel(), curve.ravel()
        )

    heating = 1 / (1 + np.exp(-sample(excess) / 0.05))
    if heat_flux is not None:
        heating = np.where(np.isnan(heat_flux), heating, 0.4 * heating + 0.6 * ramp(heat_flux, -10, 20))
    spent = sample(warmed / np.maximum(warmed[:, -1:], 1e-9))
    return Cycle(
        float(step / np.timedelta64(1, "s")), heating, np.maximum(sample(excess), 0), sample(warmed), spent
    )


def night_heights() -> Array:
    """How often a stable layer has each height: mostly 50 to 400 m, and deeper on windy nights."""
    density = np.exp(-0.5 * ((LOG_HEIGHTS - np.log(_NIGHT_HEIGHT)) / 0.75) ** 2)
    return density / density.sum()


def typical_height(cycle: Cycle) -> Array:
    """On (interval, regime): the middle of the heights to be expected."""
    day = np.hypot(_NIGHT_HEIGHT, 750 * np.sqrt(cycle.warmed))
    return np.stack([np.full(day.size, _NIGHT_HEIGHT), day], axis=1)


def expectation(cycle: Cycle) -> Array:
    """Log-plausibility of each regime and height, per ten minutes. Clear evidence outweighs all of it."""
    prior = np.empty((cycle.heating.size, 2, HEIGHTS.size))
    deep_at_night = (
        1.5 * np.log(np.maximum(HEIGHTS / 450, 1)) ** 2 + 0.3 * np.log(np.minimum(HEIGHTS / 40, 1)) ** 2
    )
    prior[:, STABLE] = 0.5 * np.log(1 - 0.9 * cycle.heating)[:, None] - deep_at_night
    # A layer heated from below deepens with the root of the heat put in. The bounds are those of a weak
    # and a very strong day, on top of what the night may have left.
    root = np.sqrt(cycle.warmed)[:, None]
    too_deep = np.log(np.maximum(HEIGHTS / np.hypot(500, 1700 * root), 1))
    too_shallow = np.log(np.maximum(450 * np.maximum(root - 0.3, 0) / HEIGHTS, 1))
    prior[:, CONVECTIVE] = (
        0.7 * np.log(0.02 + 0.98 * cycle.heating)[:, None]
        - 2.0 * too_deep**2
        - 0.5 * np.minimum(too_shallow, 1)
    )
    prior[:, STABLE] -= 0.5 * np.minimum(too_shallow, 1) * cycle.heating[:, None]
    return prior

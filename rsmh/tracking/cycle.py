"""What the sun, the surface heat flux and a stirred night lead one to expect, before any layer is seen."""

from dataclasses import dataclass

import numpy as np

from rsmh.data.arrays import Array, Times, ramp, seconds
from rsmh.data.evidence import CONVECTIVE, HEIGHTS, LOG_HEIGHTS, STABLE, bell, over
from rsmh.data.sun import solar_elevation

HOUR = 3600.0
_DAY = 24 * HOUR
_SUN_STEP = 600.0  # s

# When the ground heats the air, in the sine of the sun's elevation. Set on simulated days.
_ONSET_SHARE, _ONSET_LIMITS = 0.25, (0.04, 0.12)  # of the noon sun, within 2 to 7 degrees
_TWILIGHT, _MIDNIGHT_SUN = 0.1, 0.15  # a sun that sinks less than the first adds up to the second
_ONSET_WIDTH = 0.05
_FLUX_RANGE, _FLUX_TRUST = (-10.0, 20.0), 0.6  # W/m² from surely cooling to surely heating; its weight

# Heights in m. A layer heated from below deepens with the root of its heating, in hours of full sun.
_NIGHT_HEIGHT, _NIGHT_SPREAD = 130.0, 0.75  # a stable layer: mostly 50 to 400 m
_DEEPEST_CALM, _DEEPEST_STIRRED = 420.0, 1000.0  # beyond these a night's layer is doubted
_SHALLOWEST = 40.0
_WEAK_DAY, _TYPICAL_DAY, _STRONG_DAY = 450.0, 750.0, 1700.0
_SLOW_START = 0.3  # of that root goes into the night's inversion, on a weak day

# What a ten-minute interval holds against a state, in natural-log units. A clear feature gains about 2.5.
_TOO_DEEP, _TOO_SHALLOW = 1.8, 0.4  # for a height off by the factor e
_STABLE_BY_DAY, _CONVECTIVE_BY_NIGHT = 1.15, 2.7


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
    stirred: Array
    """The chance that the air stays mixed without the sun. The sun cannot tell, so it starts as 0."""

    @property
    def daylit(self) -> Array:
        """0 to 1: the day's heating has a hold on the layer."""
        return over(self.heating, _DAYLIT)


_DAYLIT = 0.2  # a chance of heating


def daily_cycle(
    time: Times, step: np.timedelta64, latitude: float, longitude: float, heat_flux: Array | None = None
) -> Cycle:
    """The cycle from the sun's elevation, sharpened by the heat flux (W/m²) where that was measured.

    Days are counted from local solar midnight, so polar day and night need no sunrise.
    """
    ahead = np.radians(longitude) / (2 * np.pi) * _DAY
    solar = seconds(time) + ahead
    days, day = np.unique(solar // _DAY, return_inverse=True)
    clock = np.arange(0, _DAY, _SUN_STEP) + _SUN_STEP / 2
    moments = (days[:, None] * _DAY + clock - ahead).astype("datetime64[s]")
    sun = np.sin(np.radians(solar_elevation(moments, latitude, longitude)))
    noon, midnight = sun.max(axis=1, keepdims=True), sun.min(axis=1, keepdims=True)
    excess = (
        sun - np.clip(_ONSET_SHARE * noon, *_ONSET_LIMITS) - np.clip(midnight + _TWILIGHT, 0, _MIDNIGHT_SUN)
    )
    warmed = np.cumsum(np.maximum(excess, 0), axis=1) * _SUN_STEP / HOUR

    def sample(curve: Array) -> Array:
        return np.interp(
            solar % _DAY + day * _DAY, (np.arange(days.size)[:, None] * _DAY + clock).ravel(), curve.ravel()
        )

    heating = 1 / (1 + np.exp(-sample(excess) / _ONSET_WIDTH))
    if heat_flux is not None:
        heating += np.where(np.isnan(heat_flux), 0, _FLUX_TRUST * (ramp(heat_flux, *_FLUX_RANGE) - heating))
    spent = sample(warmed / np.maximum(warmed[:, -1:], 1e-9))
    length = float(step / np.timedelta64(1, "s"))
    return Cycle(length, heating, np.maximum(sample(excess), 0), sample(warmed), spent, np.zeros(time.size))


def night_heights() -> Array:
    """How often a stable layer has each height."""
    density = bell((LOG_HEIGHTS - np.log(_NIGHT_HEIGHT)) / _NIGHT_SPREAD)
    return density / density.sum()


def typical_height(cycle: Cycle) -> Array:
    """On (interval, regime): the middle of the heights to be expected."""
    night = _NIGHT_HEIGHT + cycle.stirred * (_DEEPEST_STIRRED / 2 - _NIGHT_HEIGHT)
    return np.stack([night, np.hypot(night, _TYPICAL_DAY * np.sqrt(cycle.warmed))], axis=1)


def deepest(cycle: Cycle) -> Array:
    """The greatest height that a mixed layer is expected to have."""
    night = _DEEPEST_CALM + cycle.stirred * (_DEEPEST_STIRRED - _DEEPEST_CALM)
    return np.hypot(night, _STRONG_DAY * np.sqrt(cycle.warmed) * cycle.daylit)


def expectation(cycle: Cycle) -> Array:
    """Log-plausibility of each regime and height, per ten minutes. Clear evidence outweighs all of it."""

    def beyond(ratio: Array) -> Array:
        return np.log(np.maximum(ratio, 1))

    heating, stirred = cycle.heating[:, None], cycle.stirred[:, None]
    root = (np.sqrt(cycle.warmed) * cycle.daylit)[:, None]
    shallow = np.minimum(beyond(_WEAK_DAY * np.maximum(root - _SLOW_START, 0) / HEIGHTS), 1)
    prior = np.empty((heating.size, 2, HEIGHTS.size))
    prior[:, STABLE] = (
        _STABLE_BY_DAY * heating**2
        + _TOO_DEEP * beyond(HEIGHTS / _DEEPEST_CALM) ** 2
        + _TOO_SHALLOW * (beyond(_SHALLOWEST / HEIGHTS) ** 2 + shallow * heating)
    )
    prior[:, CONVECTIVE] = (
        _CONVECTIVE_BY_NIGHT * (1 - np.sqrt(np.maximum(heating, stirred))) ** 2
        + _TOO_DEEP * beyond(HEIGHTS / deepest(cycle)[:, None]) ** 2
        + _TOO_SHALLOW * shallow
    )
    return -prior

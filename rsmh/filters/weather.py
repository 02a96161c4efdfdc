"""Screens for a sodar and a profiler: rain and birds."""

import numpy as np
import xarray as xr

from rsmh.data.arrays import Mask, mean, median, neighbours, quantile
from rsmh.data.filtered import level, mark, needed, optional, spoiled, spreading
from rsmh.data.records import kind_of
from rsmh.data.result import Flag
from rsmh.data.sun import solar_elevation
from rsmh.filters.cloud import lidar_rain
from rsmh.filters.smooth import record_length


def rain(profiles: xr.Dataset, *, excess_db: float = 10.0, fall_speed: float = 1.5) -> xr.Dataset:
    """Spoil the records with precipitation, by the instrument's own flag or by what it does to the signal.

    `excess_db` is how far rain lifts the signal above clear air; `fall_speed` is in m/s.
    """
    kind = kind_of(profiles)
    if kind == "lidar":
        wet = lidar_rain(profiles)
    else:
        wet = (_sodar_rain if kind == "sodar" else _profiler_rain)(profiles, excess_db, fall_speed)
    if (reported := optional(profiles, "vendor_rain")) is not None:
        wet |= reported > 0
    return mark(profiles, wet, Flag.RAIN, spoil=True)


def _lasting(condition: Mask, profiles: xr.Dataset, duration: float) -> Mask:
    """Where the condition holds for most of `duration` seconds around the record."""
    half = max(round(duration / 2 / record_length(profiles)), 1)
    return mean(neighbours(condition.astype(float), half)) > 0.5


def _sodar_rain(profiles: xr.Dataset, excess_db: float, fall_speed: float) -> Mask:
    """Drops drum on the antenna, so the noise is high for longer than any vehicle takes; and they fall."""
    floor = median(needed(profiles, "noise", "noise") - spreading(profiles.height.values))
    wet = _lasting(floor > quantile(floor, 0.5) + 1.2 * excess_db, profiles, 1200)
    if (w := optional(profiles, "w")) is not None:
        signal = level(profiles) > profiles.noise.values + 3
        falling = (signal & (w < -fall_speed)).sum(axis=1) > np.maximum(0.6 * signal.sum(axis=1), 3)
        wet |= _lasting(falling, profiles, 1200)
    return wet


def _profiler_rain(profiles: xr.Dataset, excess_db: float, fall_speed: float) -> Mask:
    """Rain fills the column with a strong echo that falls. A downdraught falls too, but is no brighter."""
    values, height = level(profiles), profiles.height.values
    excess = (values - quantile(values, 0.3, axis=0))[:, height <= height[0] + 2500]
    column = quantile(excess, 0.25)
    w = optional(profiles, "w")
    if w is None:
        return (column > 1.5 * excess_db) & (quantile(excess, 0.05) > excess_db)
    low = np.where(values > needed(profiles, "noise", "noise") + 3, w, np.nan)[:, height <= height[0] + 1500]
    speed = -median(low)
    deep = (low < -fall_speed).sum(axis=1) >= min(5, low.shape[1])
    steady = _lasting(deep & (-quantile(low, 0.85) > fall_speed), profiles, 1800)
    return (
        steady | (deep & (speed > 2.3 * fall_speed)) | ((speed > fall_speed / 2) & (column > 1.5 * excess_db))
    )


def birds(profiles: xr.Dataset, *, latitude: float, longitude: float, excess_db: float = 8.0) -> xr.Dataset:
    """Spoil a profiler's night records that migrating birds fill.

    They lift the lowest kilometres by `excess_db` or more above the quiet air of other hours, or else show
    as a wide spectrum. Clear-air layers are thinner, and the night has no convection to fill the column.
    """
    values, height = level(profiles), profiles.height.values
    flight = (height >= 400) & (height <= 2000)
    if flight.sum() < 3:
        return profiles
    night = solar_elevation(profiles.time.values, latitude, longitude) < 0
    excess = median((values - quantile(values[~spoiled(profiles)], 0.25, axis=0))[:, flight])
    flock = excess > excess_db
    if (width := optional(profiles, "spectral_width")) is not None:
        strong = values > needed(profiles, "noise", "noise") + 15
        flock |= (strong & (width > 1.0))[:, flight].mean(axis=1) > 0.5
    flock = _lasting(flock, profiles, 1200) | flock
    return mark(profiles, flock & night & ~spoiled(profiles), Flag.BIRDS, spoil=True)

"""Screens for a sodar and a profiler: rain and birds."""

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, Mask, median, quantile, spacing
from rsmh.data.filtered import (
    SIGNAL,
    lasting,
    level,
    mark,
    of_kind,
    optional,
    place,
    spoiled,
    spreading,
)
from rsmh.data.records import kind_of
from rsmh.data.result import Flag
from rsmh.data.sun import solar_elevation
from rsmh.filters.cloud import lidar_rain
from rsmh.filters.floor import noise_of

_FLIGHT = 400.0, 2000.0  # m, between which most birds migrate
_FLOCK_DEPTH = 700.0  # m; no clear-air layer is this deep
_RAIN_DEPTH = 1500.0  # m; higher up it may be snow, which falls slowly


def rain(profiles: xr.Dataset, *, excess_db: float = 10.0, fall_speed: float = 1.5) -> xr.Dataset:
    """Spoil the records with precipitation, by the instrument's own flag or by what it does to the signal.

    `excess_db` is how far rain lifts the signal above clear air; `fall_speed` is in m/s.
    """
    of_kind(profiles, "rain", *SIGNAL)
    kind = kind_of(profiles)
    if kind == "lidar":
        wet = lidar_rain(profiles)
        if (w := optional(profiles, "w")) is not None:
            wet |= _falling(w[:, profiles.height.values <= _RAIN_DEPTH], profiles, fall_speed)
    else:
        wet = (_sodar_rain if kind == "sodar" else _profiler_rain)(profiles, excess_db, fall_speed)
    if (reported := optional(profiles, "vendor_rain")) is not None:
        wet |= reported > 0
    return mark(profiles, wet, Flag.RAIN, spoil=True)


def _sodar_rain(profiles: xr.Dataset, excess_db: float, fall_speed: float) -> Mask:
    """Drops drum on the antenna, so the noise is high for longer than any vehicle takes; and they fall."""
    floor = median(noise_of(profiles) - spreading(profiles.height.values))
    wet = lasting(floor > quantile(floor, 0.5) + 1.2 * excess_db, profiles, 1200)
    if (w := optional(profiles, "w")) is not None:
        signal = level(profiles) > noise_of(profiles) + 3
        falling = (signal & (w < -fall_speed)).sum(axis=1) > np.maximum(0.6 * signal.sum(axis=1), 3)
        wet |= lasting(falling, profiles, 1200)
    return wet


def _profiler_rain(profiles: xr.Dataset, excess_db: float, fall_speed: float) -> Mask:
    """Rain fills the column with a strong echo that falls. A downdraught falls too, but is no brighter."""
    values, height = level(profiles), profiles.height.values
    excess = (values - quantile(values, 0.3, axis=0))[:, height <= height[0] + 2500]
    column = quantile(excess, 0.25)
    w = optional(profiles, "w")
    if w is None:
        return (column > 1.5 * excess_db) & (quantile(excess, 0.05) > excess_db)
    heard = values > noise_of(profiles) + 3
    low = np.where(heard, w, np.nan)[:, height <= height[0] + _RAIN_DEPTH]
    return _falling(low, profiles, fall_speed) | (
        (median(low) < -fall_speed / 2) & (column > 1.5 * excess_db)
    )


def _falling(w: Array, profiles: xr.Dataset, fall_speed: float) -> Mask:
    """The whole column sinks, for longer or faster than any downdraught."""
    deep = (w < -fall_speed).sum(axis=1) >= min(5, w.shape[1])
    steady = lasting(deep & (quantile(w, 0.85) < -fall_speed), profiles, 1800)
    return steady | (deep & (median(w) < -2.3 * fall_speed))


def birds(
    profiles: xr.Dataset,
    *,
    latitude: float | None = None,
    longitude: float | None = None,
    excess_db: float = 8.0,
) -> xr.Dataset:
    """Spoil a profiler's night records that migrating birds fill.

    They lift the lowest kilometres by `excess_db` or more above the quiet air of other hours, or else show
    as a wide spectrum. Clear-air layers are thinner, and the night has no convection to fill the column.
    The screen follows their echo as it thins out, until sunrise at the latest.
    """
    from scipy import ndimage

    of_kind(profiles, "birds", "profiler")
    values, height = level(profiles), profiles.height.values
    flight = (height >= _FLIGHT[0]) & (height <= _FLIGHT[1])
    if flight.sum() < 3:
        return profiles
    night = (solar_elevation(profiles.time.values, *place(profiles, latitude, longitude)) < 0) & ~spoiled(
        profiles
    )
    excess = values - quantile(values[~spoiled(profiles)], 0.25, axis=0)
    bright = (excess > excess_db) & night[:, None]
    depth = (bright & (height <= _FLIGHT[1])).sum(axis=1) * spacing(height, 0)
    flock = (median(excess[:, flight]) > excess_db) | (depth > _FLOCK_DEPTH)
    if (width := optional(profiles, "spectral_width")) is not None:
        strong = values > noise_of(profiles) + 15
        flock |= (strong & (width > 1.0))[:, flight].mean(axis=1) > 0.5
    flock = (lasting(flock, profiles, 1200) | flock) & night
    # The passage thins out and sinks towards dawn, but stays one echo.
    echoes, _ = ndimage.label(bright)
    passage = np.isin(echoes, echoes[flock[:, None] & bright & flight])
    return mark(profiles, flock | (passage.sum(axis=1) >= 2), Flag.BIRDS, spoil=True)

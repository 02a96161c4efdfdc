"""The cloud cover that a ceilometer sees."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, Times, mean, seconds
from rsmh.data.records import kind_of
from rsmh.data.surface import join_surface, make_surface

# In an hour the wind carries about as much sky overhead as an observer sees.
_AROUND = np.array([[-1800.0], [1800.0]])  # s


def with_cloud_cover(surface: xr.Dataset, sensors: Iterable[xr.Dataset]) -> xr.Dataset:
    """Routine weather with the lidars' cloud cover wherever none is reported within an hour.

    It is the share of their records with a cloud base. Thin and high cloud is missed.
    """
    lidars = [one for one in sensors if kind_of(one) == "lidar" and "cloud_base" in one]
    if not lidars or not any(str(name).startswith("wind_speed") for name in surface):
        return surface
    time = surface.time.values
    seen = mean(np.array([_cloudy_share(time, lidar) for lidar in lidars]), axis=0)
    if "cloud_cover" in surface:
        reports = seconds(time[~np.isnan(surface.cloud_cover.values)])
        first, end = np.searchsorted(reports, seconds(time) + 2 * _AROUND)
        seen[end > first] = np.nan
    if np.isnan(seen).all():
        return surface
    return join_surface([surface, make_surface(time, {"cloud_cover": seen})])


def _cloudy_share(time: Times, lidar: xr.Dataset) -> Array:
    working = ~(lidar.alarm.values > 0) if "alarm" in lidar else np.ones(lidar.sizes["time"], dtype=bool)
    cloudy = lidar.cloud_base.values >= 0
    if "vendor_fog" in lidar:
        cloudy |= lidar.vendor_fog.values > 0
    first, end = np.searchsorted(seconds(lidar.time.values[working]), seconds(time) + _AROUND)
    total = np.r_[0, np.cumsum(cloudy[working])]
    return (total[end] - total[first]) / np.where(end > first, end - first, np.nan)

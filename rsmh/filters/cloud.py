"""Screens for a lidar: cloud, fog and rain. They compare the signal with itself and need no calibration."""

from functools import reduce

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, Mask, mean, median, neighbours, quantile, spacing
from rsmh.data.filtered import (
    added,
    lasting,
    level,
    mark,
    of_kind,
    optional,
    record_length,
    spoiled,
    with_level,
)
from rsmh.data.result import Flag

_BLOCK = 50.0  # m; droplets show plainly at this resolution, and it saves most of the work


def _blocks(profiles: xr.Dataset) -> tuple[Array, Array]:
    """The profiles in blocks of about 50 m, and the height at which each begins."""
    height, values = profiles.height.values, level(profiles)
    size = int(np.clip(round(_BLOCK / spacing(height, _BLOCK)), 1, height.size))
    end = height.size // size * size
    total = reduce(np.add, (values[:, offset:end:size] for offset in range(size)))
    return total / np.float32(size), height[:end:size]


def _clear_air(blocks: Array, base: Array) -> float:
    """The usual backscatter of the lowest few hundred metres."""
    return float(median(quantile(blocks[:, base <= base[0] + 400], 0.7)))


def _error(blocks: Array, base: Array) -> Array:
    """The noise of each block, from the upper half of its record."""
    square = np.maximum(base, 1).astype(np.float32) ** 2
    return 1.5 * median(np.abs(np.diff((blocks / square)[:, base.size // 2 :], axis=1)))[:, None] * square


def clouds(profiles: xr.Dataset, *, ratio: float = 12.0) -> xr.Dataset:
    """Find each record's lowest cloud, and blank the profile from there up.

    A cloud is `ratio` times brighter than the usual air near the ground and far above the noise; the
    instrument's own cloud base counts too.
    """
    of_kind(profiles, "clouds", "lidar")
    blocks, base = _blocks(profiles)
    values, height = level(profiles), profiles.height.values
    darkest_below = np.fmin.accumulate(np.where(base >= 100, blocks, np.nan), axis=1)
    threshold = np.fmax(
        np.fmax(ratio * _clear_air(blocks, base), 7 * _error(blocks, base)), 4 * darkest_below
    )
    bright = (blocks > threshold) & (base >= 100)
    first = bright.argmax(axis=1)
    cloud_base = np.where(bright.any(axis=1), base[first], np.nan)
    if (reported := optional(profiles, "cloud_base")) is not None:
        cloud_base = np.fmin(cloud_base, np.where(reported <= height[-1], reported, np.nan))
    cloudy = ~np.isnan(cloud_base)
    if cloudy.any():
        values = np.where(height >= cloud_base[:, None] - _BLOCK, np.float32(np.nan), values)
    profiles = mark(profiles, (cloud_base - _BLOCK <= height[0]) & ~spoiled(profiles), Flag.CLOUD, spoil=True)
    return with_level(profiles, values).assign(
        cloud_base=added("cloud_base", cloud_base, "m"),
        cloud_cover=added("cloud_cover", cloudy.astype(float)),
    )


def fog(profiles: xr.Dataset, *, top: float = 150.0, ratio: float = 6.0) -> xr.Dataset:
    """Spoil the records in fog, or under a cloud whose base is below `top`.

    Fog is `ratio` times brighter than the usual air, lets next to nothing through, and lasts some minutes.
    Where it lasts so long that it is the usual air, it leaves nothing but noise just above it; haze under
    clean air and a spike in the first gates leave a signal there.
    """
    of_kind(profiles, "fog", "lidar")
    blocks, base = _blocks(profiles)
    ceiling = max(top, base[0])
    low, beyond = base <= ceiling + _BLOCK, (base >= ceiling + 300) & (base <= ceiling + 700)
    usual = np.fmax(_clear_air(blocks, base), quantile(blocks[:, low], 0.1, axis=0))
    peak = np.fmax.reduce(blocks[:, low], axis=1)
    peak = np.where(peak > 0, peak, np.nan)
    bright = (blocks[:, low] > ratio * usual).any(axis=1) & ~(mean(blocks[:, beyond]) > 0.03 * peak)
    above = (base > ceiling + _BLOCK) & (base <= ceiling + 300)
    left = mean(blocks[:, above])
    dark = (left < 0.004 * peak) & ~(left > 30 * mean(_error(blocks, base)[:, above]))
    foggy = (bright | dark) & (base[0] <= 2 * top)
    reported = optional(profiles, "cloud_base")
    if reported is not None:
        foggy = foggy & ~(reported > ceiling + 700) | (reported <= top)
    if (reported := optional(profiles, "vendor_fog")) is not None:
        foggy |= reported > 0
    foggy &= lasting(foggy, profiles, 300) | (record_length(profiles) > 150)
    return mark(profiles, foggy & ~spoiled(profiles), Flag.FOG, spoil=True)


def lidar_rain(profiles: xr.Dataset) -> Mask:
    """Rain is a bright column that hangs from a cloud and reaches the ground, and it comes in streaks."""
    profiles = profiles if "cloud_cover" in profiles else clouds(profiles)
    blocks, base = _blocks(profiles)
    cloud_base = profiles["cloud_base"].values
    half = max(round(450 / record_length(profiles)), 1)
    overhead = mean(neighbours(profiles["cloud_cover"].values, half)) > 0.5
    if not overhead.any():
        return overhead
    column = blocks[:, (base >= 100) & (base <= max(base[0], 100) + 700)]
    # The dimmest part counts: a polluted layer is bright too, but ends below the cloud.
    dimmest = quantile(column, 0.15)
    middle = quantile(column, 0.5)
    usual = quantile(middle[~overhead] if (~overhead).mean() > 0.25 else middle, 0.5)
    logs = np.log(np.where(middle > 0, middle, np.nan))
    streaks = median(neighbours(np.abs(np.diff(logs, prepend=np.nan)), half))
    streaky = (streaks > 0.15) & (record_length(profiles) <= 150)
    bright = overhead & (dimmest > 1.5 * usual) & ~(cloud_base < 150)
    # A shower's weak beginning and end belong to it.
    shower, heavy = np.cumsum(~bright), bright & (dimmest > 3 * usual)
    close = (neighbours(heavy * 1.0, 2 * half) > 0).any(axis=1)
    return bright & (streaky | (close & np.isin(shower, shower[heavy])))

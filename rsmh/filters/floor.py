"""The noise, and from it the range that the signal reaches."""

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, mean, median, neighbours, quantile, scatter, spacing
from rsmh.data.filtered import (
    SIGNAL,
    added,
    level,
    level_units,
    mark,
    of_kind,
    optional,
    spoiled,
    spreading,
    with_level,
)
from rsmh.data.records import kind_of
from rsmh.data.result import Flag


def noise(profiles: xr.Dataset) -> xr.Dataset:
    """Add `noise`: the floor of a sodar's or a profiler's records, or the error of a lidar's means."""
    of_kind(profiles, "noise", *SIGNAL)
    estimate = {"sodar": _sodar_floor, "profiler": _profiler_floor, "lidar": _lidar_error}[kind_of(profiles)]
    return profiles.assign(noise=added("noise", estimate(profiles), level_units(profiles)))


def noise_of(profiles: xr.Dataset) -> Array:
    """The noise, estimated now unless an earlier step has."""
    return (profiles if "noise" in profiles else noise(profiles))["noise"].values


def _sodar_floor(profiles: xr.Dataset) -> Array:
    """Ambient noise changes from one record to the next, and is the same in all gates before correction."""
    echo, correction = level(profiles), spreading(profiles.height.values)
    snr = optional(profiles, "snr")
    weakest = np.fmin.reduce(median(neighbours(echo - correction, 2, axis=1)), axis=1)[:, None] + correction
    if snr is None:
        return weakest
    floor = echo - 10 * np.log10(1 + 10 ** (snr / 10))
    floor = median(neighbours(floor - correction, 3, axis=1)) + correction
    return np.where(np.isnan(floor), weakest, floor)


def _profiler_floor(profiles: xr.Dataset) -> Array:
    """A radar's noise is steady, so the floor is where the weakest cells of the whole period gather."""
    correction = spreading(profiles.height.values)
    received = level(profiles) - correction
    floor = quantile(median(neighbours(received, 1, axis=1)).ravel(), 0.04)
    return np.broadcast_to(floor + correction, received.shape)


def _lidar_error(profiles: xr.Dataset) -> Array:
    """Background light gives an error that grows with the square of the range.

    It is measured in the upper gates, between blocks of about 100 m, because vendors smooth their profiles
    and neighbouring gates then agree better than their errors do.
    """
    height, values = profiles.height.values, level(profiles)
    square = np.maximum(height, 1.0) ** 2
    upper = (values / square)[:, height.size // 2 :]
    size = int(np.clip(round(100 / spacing(height, 100)), 1, max(upper.shape[1] // 6, 1)))
    blocks = mean(upper[:, : upper.shape[1] // size * size].reshape(len(upper), -1, size))
    # The change between intervals leaves out steady layers, and the bend between blocks passing ones.
    bends = np.diff(blocks, 2, axis=1) / np.sqrt(6)
    within = (
        scatter(neighbours(bends, 1).reshape(len(upper), -1)) if bends.size else np.full(len(upper), np.nan)
    )
    between = scatter(np.diff(blocks, axis=0, prepend=np.nan)) / np.sqrt(2)
    error = np.fmin(within, 2 * median(neighbours(between, 2)))
    error = np.nan_to_num(np.where(np.isnan(error), median(error), error))[:, None] * np.sqrt(size) * square

    # Near the ground the overlap correction and the signal's own shot noise count for more.
    near = int(np.searchsorted(height, 600))
    if near >= 3 and len(values) > 1:
        jitter = np.diff(np.diff(values[:, :near], 2, axis=1), axis=0, prepend=np.nan) / np.sqrt(12)
        around = neighbours(neighbours(jitter, 2, axis=1), 2).reshape(*jitter.shape, -1)
        error[:, :near] = np.fmax(error[:, :near], np.pad(scatter(around), ((0, 0), (1, 1)), mode="edge"))
    return error


def flat_noise(profiles: xr.Dataset, *, above: float = 2400.0) -> xr.Dataset:
    """Finish the range correction of a ceilometer that stops it `above` this range.

    Vaisala's do with `noise_h2` off, some only in cloudless records, and their messages do not say so. It
    shows in the noise, which stays level up there instead of growing with the square of the range.
    """
    height, values = profiles.height.values, level(profiles)
    bands = np.array_split(np.flatnonzero(height > above), 4)
    if height[-1] < 1.6 * above or bands[-1].size < 8:
        return profiles
    base = optional(profiles, "cloud_base")
    cloudy = np.zeros(len(values), dtype=bool) if base is None else ~np.isnan(base)
    flat = np.zeros(len(values), dtype=bool)
    for records in filter(np.any, (cloudy, ~cloudy)):
        some = values[np.flatnonzero(records)[:: records.sum() // 200 + 1]]
        sizes = np.array([scatter(np.diff(some[:, band], axis=1).ravel()) for band in bands])
        all_noise = 0.2 < np.mean(some[:, bands[-1]] < 0) < 0.9
        flat |= records & all_noise & (sizes.max() < 1.4 * sizes.min())
    if not flat.any():
        return profiles
    rest = (np.maximum(height / above, 1) ** 2).astype(values.dtype)
    return with_level(profiles, np.where(flat[:, None], values * rest, values))


def blanks(profiles: xr.Dataset) -> xr.Dataset:
    """Give the noise floor to the gates that a profiler left blank for want of signal.

    A layer that ends in such gates has ended, which is worth knowing. Gates that are always blank stay so.
    """
    values = level(profiles)
    known = ~np.isnan(values)
    silent = ~known & np.logical_or.accumulate(known, axis=1) & known.any(axis=0)
    return with_level(profiles, np.where(silent, noise_of(profiles), values))


def ambient_noise(profiles: xr.Dataset, *, excess_db: float = 8.0) -> xr.Dataset:
    """Flag a sodar's records whose noise is `excess_db` above its usual level, as from traffic or wind.

    They stay in use over the shorter range that `reach` finds, unless quieter records surround them.
    """
    floor = median(noise_of(profiles) - spreading(profiles.height.values))
    loud = floor > median(floor) + excess_db
    burst = loud & (floor > median(neighbours(floor, 3)) + excess_db)
    quick = profiles.sizes["time"] > 1 and np.median(np.diff(profiles.time.values)) < np.timedelta64(200, "s")
    return mark(mark(profiles, loud, Flag.NOISE, spoil=False), burst & quick, Flag.NOISE, spoil=True)


def reach(profiles: xr.Dataset, *, margin_db: float = 3.0) -> xr.Dataset:
    """Add `reach`: the greatest height at which the top of a layer would show above the noise."""
    height, values, floor = profiles.height.values, level(profiles), noise_of(profiles)
    if kind_of(profiles) == "lidar":
        visible = _lidar_visible(values, floor, height)
    else:
        visible = _echo_visible(values, floor + margin_db, height)
    visible &= ~np.isnan(values) & ~spoiled(profiles)[:, None]
    top = np.where(visible, height, -1).max(axis=1)
    return profiles.assign(reach=added("reach", np.where(top > 0, top, np.nan), "m"))


def _echo_visible(values: Array, threshold: Array, height: Array) -> np.ndarray:
    """Gates with signal, and quiet ones in which an echo like those just below would stand out."""
    signal = median(neighbours(values - threshold, 1, axis=1)) > 0
    last = np.where(signal, height, 0).max(axis=1, keepdims=True)
    recent = np.where(signal & (height >= 0.4 * last), values, -np.inf).max(axis=1, keepdims=True)
    return signal | (threshold < recent)


def _lidar_visible(values: Array, error: Array, height: Array) -> np.ndarray:
    """Gates in which the mixed layer's backscatter, averaged over a fifth of the height, would stand out."""
    near = quantile(values[:, height <= height[0] + 400], 0.5)[:, None]
    gates = np.maximum(0.2 * height / spacing(height, np.inf), 1)
    return near > 3 * error / np.sqrt(gates)

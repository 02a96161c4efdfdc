"""What a lidar's optics and electronics add at fixed heights: overlap, the near-range spike and ripple."""

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, bridge, median, neighbours, quantile, scatter, spacing
from rsmh.data.filtered import level, of_kind, place, record_length, spoiled, with_level
from rsmh.data.sun import solar_elevation
from rsmh.filters.fixed import long_enough

_NOTICEABLE = 0.1  # an error of the signal, as its logarithm
_DEEPEST_BAND = 0.45  # likewise; the largest fixed fall seen at 91 CHM15k stations is 0.27


def near_range(
    profiles: xr.Dataset,
    *,
    latitude: float | None = None,
    longitude: float | None = None,
    spike_top: float = 100.0,
    overlap_top: float = 500.0,
    tolerance: float = 2.0,
) -> xr.Dataset:
    """Free the lowest gates of the shape that they keep even in the well-mixed air of afternoon.

    A spike below `spike_top` is bridged, and overlap up to `overlap_top` divided out. That is the rise from
    the ground, and the bands above it that stay by day and by night. Gates in the lower half of that range
    are dropped if they are off by more than the factor `tolerance`. Without an afternoon in the data, all
    below `spike_top` are.
    """
    of_kind(profiles, "near_range", "lidar")
    height, values = profiles.height.values, level(profiles)
    near = int(np.searchsorted(height, overlap_top, side="right"))
    usable = ~spoiled(profiles) & (median(values[:, :near]) > 0)
    if near < 3 or not usable.any():
        return profiles
    earlier = solar_elevation(
        profiles.time.values - np.timedelta64(2, "h"), *place(profiles, latitude, longitude)
    )
    afternoon = usable & (earlier > max(0.6 * earlier.max(), 0))
    known = afternoon.sum() * record_length(profiles) >= 3600
    low = values[:, :near]
    slopes = np.diff(np.log(np.maximum(low / np.where(usable, median(low), np.nan)[:, None], 1e-3)), axis=1)
    slope = np.nan_to_num(median(slopes[afternoon if known else usable], axis=0))
    always = _in_most_records(slopes[usable])
    grounded = np.logical_and.accumulate((slope > 0) | (height[1:near] <= spike_top))
    # Humid air rises towards cloud base as the overlap does, but not by the same in all records.
    steady = (np.abs(always) > 0.5 * np.abs(slope)) | (height[1:near] <= spike_top)
    own = np.where(grounded & steady, slope, _bands(always) if long_enough(profiles) else 0)
    error = np.zeros(height.size)
    error[: near - 1] = -np.cumsum(own[::-1])[::-1]

    # A spike may add to the signal or multiply it, so no correction is safe.
    spike = (error - np.maximum(np.minimum.accumulate(error), 0) > _NOTICEABLE) & (height <= spike_top)
    # Under a day-long stratus the humid air's rise is as fixed as an overlap's, but is steepest at the top.
    lower = height <= overlap_top / 2
    blind = lower & (np.abs(error - error[min(lower.sum(), height.size - 1)]) > np.log(tolerance))
    blind = (blind & ~spike) | ((height < spike_top) & (not known))
    first = int(np.flatnonzero(np.r_[True, blind])[-1])
    first += int(np.logical_and.accumulate(spike[first:]).sum())
    # The tail of a great spike is too slight to be told from the air, and yet makes a step.
    first = min(first + bool(first and error[first - 1] > 2 * np.log(tolerance)), height.size - 1)
    mended = with_level(profiles, bridge(values / np.exp(error), spike)).isel(height=slice(first, None))
    return mended.assign_attrs(mended_below=height[blind | (np.abs(error) > _NOTICEABLE)].max(initial=0))


def _in_most_records(slopes: Array) -> Array:
    """At each gate, the slope that seven records in ten reach, upward or downward; else 0."""
    least, most = (np.nan_to_num(quantile(slopes, share, axis=0)) for share in (0.3, 0.7))
    return np.maximum(least, 0) + np.minimum(most, 0)


def _bands(slope: Array) -> Array:
    """The fixed slopes without the falls too great for an overlap's: those are a steady inversion's."""
    run = np.cumsum(np.r_[0, np.diff(slope < 0)])
    return np.where(np.bincount(run, slope)[run] > -_DEEPEST_BAND, slope, 0)


def ripple(profiles: xr.Dataset, *, wavelength: float = 200.0) -> xr.Dataset:
    """Subtract a ceilometer's fixed ripple: what a running median removes from the median profile.

    A running median follows a step exactly, so the edge of a steady layer stays.
    """
    if not long_enough(profiles):
        return profiles
    height, values = profiles.height.values, level(profiles)
    half = round(wavelength / 2 / spacing(height, np.inf))
    if half < 2:
        return profiles
    usable = values[~spoiled(profiles)]
    parts = np.array_split(usable, len(usable) // 32 + 1)  # the windows of all at once would take much memory
    wiggles = np.concatenate([part - median(neighbours(part, half, axis=1)) for part in parts])
    fixed = median(wiggles, axis=0)
    fixed[:half] = fixed[-half:] = 0
    clear = np.abs(fixed) > 2.5 * scatter(wiggles - fixed, axis=0) / np.sqrt(len(usable))
    return with_level(profiles, values - np.where(clear, fixed, 0))

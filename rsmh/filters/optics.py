"""What a lidar's optics and electronics add at fixed heights: overlap, the near-range spike and ripple."""

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, Mask, bridge, median, neighbours, scatter, spacing
from rsmh.data.filtered import level, spoiled, with_level
from rsmh.data.sun import solar_elevation
from rsmh.filters.fixed import long_enough
from rsmh.filters.smooth import record_length

_NOTICEABLE = 0.1  # an error of the signal, as its logarithm


def near_range(
    profiles: xr.Dataset,
    *,
    latitude: float,
    longitude: float,
    spike_top: float = 100.0,
    overlap_top: float = 500.0,
    tolerance: float = 2.0,
) -> xr.Dataset:
    """Free the lowest gates of the shape that they keep even in the well-mixed air of afternoon.

    A spike below `spike_top` is bridged, and overlap up to `overlap_top` divided out. Gates are dropped if
    they are off by more than the factor `tolerance`, or by an amount that changes. Without an afternoon in
    the data, all below `spike_top` are.
    """
    height, values = profiles.height.values, level(profiles)
    near = int(np.searchsorted(height, overlap_top, side="right"))
    usable = ~spoiled(profiles) & (median(values[:, :near]) > 0)
    if near < 3 or not usable.any():
        return profiles
    earlier = solar_elevation(profiles.time.values - np.timedelta64(2, "h"), latitude, longitude)
    afternoon = usable & (earlier > max(0.6 * earlier.max(), 0))
    known = afternoon.sum() * record_length(profiles) >= 3600
    mixed = values[afternoon if known else usable, :near]
    slopes = np.diff(np.log(np.maximum(mixed / median(mixed)[:, None], 1e-3)), axis=1)
    own = _instruments_own(np.nan_to_num(median(slopes, axis=0)), height[1:near] <= spike_top)
    errors = np.zeros((len(mixed), height.size))
    errors[:, : near - 1] = -np.nancumsum((slopes * own)[:, ::-1], axis=1)[:, ::-1]
    error = median(errors, axis=0)
    wander = scatter(errors - error, axis=0)

    # A spike may add to the signal or multiply it, so no correction is safe.
    spike = (error - np.maximum(np.minimum.accumulate(error), 0) > _NOTICEABLE) & (height <= spike_top)
    off = np.abs(error) > _NOTICEABLE
    blind = (np.abs(error) > np.log(tolerance)) | (off & (wander > 0.7 * _NOTICEABLE) & known)
    blind = (blind & ~spike) | ((height < spike_top) & (not known))
    first = int(np.flatnonzero(np.r_[True, blind])[-1])
    first = min(first + int(np.logical_and.accumulate(spike[first:]).sum()), height.size - 1)
    mended = with_level(profiles, bridge(values / np.exp(error), spike)).isel(height=slice(first, None))
    return mended.assign_attrs(mended_below=height[blind | off].max(initial=0))


def _instruments_own(slope: Array, lowest: Mask) -> Mask:
    """Where a fixed slope of the logarithm of the signal is the instrument's, and not a steady inversion's.

    Overlap grows without a break from the ground. Where the vendor's correction of it overshoots, a small
    rise is followed by a fall of the same size.
    """
    own = np.logical_and.accumulate((slope > 0) | lowest)
    rise = slope[own].sum()
    if not _NOTICEABLE < rise < 0.35:
        return own
    return np.logical_and.accumulate(own | ((slope < 0) & (np.cumsum(slope) > -0.3 * rise)))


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
    wiggles = usable - median(neighbours(usable, half, axis=1))
    fixed = median(wiggles, axis=0)
    fixed[:half] = fixed[-half:] = 0
    clear = np.abs(fixed) > 2.5 * scatter(wiggles - fixed, axis=0) / np.sqrt(len(usable))
    return with_level(profiles, values - np.where(clear, fixed, 0))

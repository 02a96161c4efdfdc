"""What the instrument and its surroundings add at fixed heights: blind gates, ringing, clutter, overlap."""

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, Mask, mean, median, neighbours, quantile, scatter, seconds, spacing
from rsmh.data.filtered import level, mark, optional, spoiled, with_level
from rsmh.data.result import Flag
from rsmh.data.sun import solar_elevation
from rsmh.filters.smooth import record_length

_ENOUGH = 3 * 3600.0  # s; in less time a layer of the atmosphere may stand as still as a building


def _long_enough(profiles: xr.Dataset) -> bool:
    usable = ~spoiled(profiles) & ~np.isnan(level(profiles)).all(axis=1)
    return usable.sum() >= 6 and usable.sum() * record_length(profiles) >= _ENOUGH


def blind_range(profiles: xr.Dataset, *, blind_range: float = 0.0) -> xr.Dataset:
    """Drop the gates below the instrument's `blind_range`, keeping at least the last one."""
    first = min(
        int(np.searchsorted(profiles.height.values, max(blind_range, 1e-3))), profiles.sizes["height"] - 1
    )
    return profiles.isel(height=slice(first, None))


def alarms(profiles: xr.Dataset) -> xr.Dataset:
    """Spoil the records for which the instrument reports a fault, and those of a dead or frozen one."""
    values, alarm = level(profiles), optional(profiles, "alarm")
    fault = np.fmax.reduce(values, axis=1) == np.fmin.reduce(values, axis=1)
    fault &= (~np.isnan(values)).sum(axis=1) > 5
    same = ((values[1:] == values[:-1]) | (np.isnan(values[1:]) & np.isnan(values[:-1]))).all(axis=1)
    same &= (~np.isnan(values[1:])).sum(axis=1) > 5
    since = seconds(profiles.time.values)
    fault |= since - np.maximum.accumulate(np.where(np.r_[False, same], -np.inf, since)) > 3600
    return mark(profiles, fault if alarm is None else fault | (alarm > 0), Flag.FAULT, spoil=True)


def first_gates(
    profiles: xr.Dataset, *, low_db: float = 4.0, ringing_db: float = 8.0, most: int = 3
) -> xr.Dataset:
    """Drop up to `most` first gates that nearly always read low, or that ring at a level of their own.

    A low gate makes a false maximum above it, and a ringing one a false layer top.
    """
    values = level(profiles)[~spoiled(profiles)]
    first = 0
    while first < min(most, values.shape[1] - 4):
        step = values[:, first] - values[:, first + 1]
        low = quantile(step, 0.6) < -low_db
        ringing = (
            _long_enough(profiles) and quantile(step, 0.15) > ringing_db / 2 and median(step) > ringing_db
        )
        if not (low or ringing):
            break
        first += 1
    mended = profiles.isel(height=slice(first, None))
    return mended.assign_attrs(mended_below=mended.height.values[0]) if first else mended


def fixed_echoes(profiles: xr.Dataset, *, excess_db: float = 4.0, steady_db: float = 2.5) -> xr.Dataset:
    """Bridge the gates that a mast, a building or the terrain fills.

    Such an echo is one to three gates deep, never falls below its own level, and sits at that level whenever
    the air around it is quiet. An inversion, however steady its height, flickers and fades.
    """
    if not _long_enough(profiles) or profiles.sizes["height"] < 5:
        return profiles
    values = level(profiles)
    usable = values[~spoiled(profiles)]
    least = quantile(usable, 0.08, axis=0)
    around = neighbours(least, 3)
    sides = np.stack([np.fmin.reduce(around[:, :3], axis=1), np.fmin.reduce(around[:, 4:], axis=1)])
    # The edge of a fixed echo is abrupt, where a layer's floor changes gently from gate to gate.
    steady = quantile(usable, 0.35, axis=0) - least < steady_db
    fixed = _abrupt(steady & (least - sides.max(axis=0) > excess_db), least, excess_db)
    if not fixed.any():
        return profiles
    gates = np.arange(fixed.size)
    below = np.maximum.accumulate(np.where(fixed, 0, gates))
    above = np.minimum.accumulate(np.where(fixed, gates[-1], gates)[::-1])[::-1]
    share = (gates - below) / np.maximum(above - below, 1)

    def bridged(data: Array) -> Array:
        return np.where(fixed, data[:, below] * (1 - share) + data[:, above] * share, data)

    cleaned = with_level(profiles, bridged(values))
    for name in ("snr", "sigma_w", "spectral_width", "w"):
        if name in profiles:
            cleaned[name] = (("time", "height"), bridged(profiles[name].values))
    return mark(cleaned, (values - bridged(values) > excess_db).any(axis=1), Flag.CLUTTER, spoil=False)


def _abrupt(candidate: Mask, least: Array, jump: float) -> Mask:
    """Those runs of candidate gates that end in a jump on both sides."""
    edges = np.flatnonzero(np.diff(candidate, prepend=False, append=False)).reshape(-1, 2)
    keep = np.zeros_like(candidate)
    for start, end in edges:
        keep[start:end] = min(least[start] - least[start - 1], least[end - 1] - least[end]) > 0.6 * jump
    return keep


def near_range(
    profiles: xr.Dataset,
    *,
    latitude: float,
    longitude: float,
    spike_top: float = 100.0,
    overlap_top: float = 400.0,
    tolerance: float = 2.0,
) -> xr.Dataset:
    """Divide a lidar's lowest gates by the shape that they keep even in the well-mixed air of afternoon.

    Below `spike_top` every fixed shape is the instrument's. Up to `overlap_top` only a fixed rise is, since a
    fixed fall there may be a steady inversion. Gates are dropped if they are off by more than the factor
    `tolerance`, or by an amount that changes. Without an afternoon in the data, all below `spike_top` are.
    """
    height, values = profiles.height.values, level(profiles)
    near = int(np.searchsorted(height, overlap_top, side="right"))
    if near < 3:
        return profiles
    usable = ~spoiled(profiles) & (median(values[:, :near]) > 0)
    earlier = solar_elevation(profiles.time.values - np.timedelta64(2, "h"), latitude, longitude)
    afternoon = usable & (earlier > max(0.6 * earlier.max(), 0))
    known = afternoon.sum() * record_length(profiles) >= 3600
    mixed = values[afternoon if known else usable, :near]
    if not mixed.size:
        return profiles
    slopes = np.diff(np.log(np.maximum(mixed / median(mixed)[:, None], 1e-3)), axis=1)
    slope = np.nan_to_num(median(slopes, axis=0))
    # Overlap grows without a break from the ground, or from the instrument's own spike.
    own = np.logical_and.accumulate((slope > 0) | (height[1:near] <= spike_top))
    shape, wander = np.ones(height.size), np.zeros(height.size)
    shape[: near - 1] = np.exp(-np.cumsum((slope * own)[::-1])[::-1])
    wander[: near - 1] = scatter(np.nancumsum(((slopes - slope) * own)[:, ::-1], axis=1)[:, ::-1], axis=0)
    error = np.abs(np.log(shape))
    blind = (
        (error > np.log(tolerance))
        | ((error > 0.1) & (wander > 0.07) & known)
        | ((height < spike_top) & (not known))
    )
    first = min(int(np.flatnonzero(np.r_[True, blind])[-1]), height.size - 1)
    mended = with_level(profiles, values / shape).isel(height=slice(first, None))
    return mended.assign_attrs(mended_below=height[blind | (error > 0.1)].max(initial=0))


def ripple(profiles: xr.Dataset, *, wavelength: float = 200.0) -> xr.Dataset:
    """Subtract a ceilometer's fixed ripple: what a running median removes from the median profile.

    A running median follows a step exactly, so the edge of a steady layer stays.
    """
    if not _long_enough(profiles):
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

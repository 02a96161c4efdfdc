"""What the instrument and its surroundings add at fixed heights: blind gates, ringing and clutter."""

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, Mask, bridge, median, neighbours, quantile, seconds, spacing
from rsmh.data.filtered import (
    level,
    mark,
    of_kind,
    optional,
    plume_fading,
    record_length,
    spoiled,
    with_level,
)
from rsmh.data.result import Flag

_ENOUGH = 3 * 3600.0  # s; in less time a layer of the atmosphere may stand as still as a building


def long_enough(profiles: xr.Dataset) -> bool:
    """Whether there is enough data to tell what is fixed from what is weather."""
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
    least, most = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)

    def several(records: np.ndarray) -> Mask:
        return (~np.isnan(values[records])).sum(axis=1) > 5

    fault = least == most
    fault[fault] = several(fault)
    # Only records with the same extremes can be the same, which spares comparing nearly all.
    alike = np.flatnonzero((np.diff(least) == 0) & (np.diff(most) == 0))
    same = np.zeros(max(len(values) - 1, 0), dtype=bool)
    same[alike] = ~(np.abs(values[alike + 1] - values[alike]) > 0).any(axis=1) & several(alike + 1)
    since = seconds(profiles.time.values)
    fault |= since - np.maximum.accumulate(np.where(np.r_[False, same], -np.inf, since)) > 3600
    return mark(profiles, fault if alarm is None else fault | (alarm > 0), Flag.FAULT, spoil=True)


def first_gates(
    profiles: xr.Dataset, *, low_db: float = 4.0, ringing_db: float = 2.0, depth: float = 300.0
) -> xr.Dataset:
    """Drop the first gates, over at most `depth` metres, that nearly always read low or that ring.

    A gate that is `low_db` under the next makes a false maximum above it. A ringing one makes a false layer
    top: day and night it is over the next by `ringing_db` more than the fading of plumes explains.
    """
    height, values = profiles.height.values, level(profiles)[~spoiled(profiles)]
    step = -np.diff(values, axis=1)
    low = quantile(step, 0.85, axis=0) < -low_db
    excess = step - np.diff(plume_fading(height))
    ringing = (quantile(excess, 0.25, axis=0) > ringing_db / 2) & (median(excess, axis=0) > ringing_db)
    unrest, usual = _unrest(values)[:-1], median(_unrest(values))
    ringing &= unrest < 0.6 * usual + 1
    # Ringing that runs into a fixed echo hardly falls, but stands far stiller than any air.
    ringing = (ringing | (unrest < 0.2 * usual)) & long_enough(profiles)
    # Its tail shows only where the air is quietest, and makes a false top just then.
    tail = -np.diff(quantile(values, 0.05, axis=0) + plume_fading(height)) > 1.5 * ringing_db
    ringing |= tail & (unrest < usual) & ringing[:1].any()
    # The receiver's recovery can hide the start of the ringing, but not the other way round.
    first = int(np.logical_and.accumulate(low).sum())
    # Clutter can fill a few gates evenly. It ends in a cliff that is there in nearly every record.
    cliff = (
        quantile(excess[:, first : first + 3], 0.15, axis=0)
        > (2.5 if long_enough(profiles) else 7) * ringing_db
    )
    first += int(np.flatnonzero(np.r_[True, cliff])[-1])
    first += int(np.logical_and.accumulate(ringing[first:]).sum())
    first = max(min(first, int(np.searchsorted(height, height[0] + depth)), height.size - 4), 0)
    mended = profiles.isel(height=slice(first, None))
    return mended.assign_attrs(mended_below=height[first]) if first else mended


def _unrest(values: Array) -> Array:
    """How far each gate's level varies among its weaker records, where the air adds least to a fixed echo."""
    return quantile(values, 0.35, axis=0) - quantile(values, 0.05, axis=0)


def fixed_echoes(profiles: xr.Dataset, *, excess_db: float = 4.0, steady_db: float = 2.0) -> xr.Dataset:
    """Bridge the gates that a mast, a building or the terrain fills.

    Such an echo is a few gates deep, never falls to within `excess_db` of the quiet air around it, and sits
    within `steady_db` of its own level whenever that air is quiet. Trees sway, so somewhat more is allowed if
    its edges are abrupt. An inversion, however steady its height, flickers and has soft edges.
    """
    of_kind(profiles, "fixed_echoes", "sodar", "profiler")
    if not long_enough(profiles) or profiles.sizes["height"] < 5:
        return profiles
    values = level(profiles)
    usable = values[~spoiled(profiles)]
    floor = quantile(usable, 0.05, axis=0)
    # Fill the profile's narrow peaks from below (a morphological opening): what stands out is left over.
    reach = 3 if spacing(profiles.height.values, 0) < 20 else 2
    padded = np.pad(floor, reach, mode="edge")
    opened = np.fmax.reduce(neighbours(np.fmin.reduce(neighbours(padded, reach), axis=1), reach), axis=1)
    excess = floor - opened[reach:-reach]
    # A hard target is as thin as the pulse: on both sides its floor drops by half its height in one gate.
    jumps = np.diff(floor, prepend=np.nan, append=np.nan)
    up, down = neighbours(jumps, 1)[:-1, :2], neighbours(-jumps, 1)[1:, 1:]
    edge = np.minimum(np.fmax.reduce(up, axis=1), np.fmax.reduce(down, axis=1))
    abrupt = (edge > 1.5 * excess_db) & (edge > np.minimum(0.6 * excess, 2.2 * excess_db))
    steady = _unrest(usable) < np.where(abrupt, 1.6 * steady_db, steady_db)
    if (width := optional(profiles, "spectral_width")) is not None:
        # However much it sways, its spectrum is narrower than that of the quietest air.
        narrow = quantile(width[~spoiled(profiles)], 0.3, axis=0)
        steady |= narrow < 0.7 * median(narrow)
    core = (excess > excess_db) & steady
    # Its skirts go with it, but not a layer of the air that happens to lie against it.
    skirt = core | (excess > 0.4 * excess_db) & (neighbours(core * 1.0, 1) > 0).any(axis=1)
    fixed = skirt & (core | (floor < np.fmax.reduce(neighbours(floor, 1), axis=1)))
    if not fixed.any():
        return profiles
    cleaned = with_level(profiles, bridge(values, fixed))
    for name in ("snr", "sigma_w", "spectral_width", "w"):
        if name in profiles:
            cleaned[name] = profiles[name].copy(data=bridge(profiles[name].values, fixed))
    return mark(
        cleaned, np.asarray((values - level(cleaned) > excess_db).any(axis=1)), Flag.CLUTTER, spoil=False
    )


def patches(profiles: xr.Dataset, *, edge_db: float = 4.0, depth: float = 300.0) -> xr.Dataset:
    """Bridge the patches that interference or a passing target leaves in a profiler's records.

    A patch is at most `depth` metres deep, keeps to its gates, and stands `edge_db` above what lies right
    under and over it, and before or after it. A layer of the air has soft edges, and comes and goes
    gradually.
    """
    from scipy import ndimage

    of_kind(profiles, "patches", "profiler")
    values = level(profiles)
    gates = int(np.clip(depth / spacing(profiles.height.values, np.inf), 1, values.shape[1]))
    filled = np.nan_to_num(values, nan=np.fmin.reduce(values, axis=None))
    background = ndimage.grey_opening(filled, size=(1, gates + 1))
    found, padded = np.zeros(values.shape, dtype=bool), np.pad(values, 1, constant_values=np.nan)
    # A patch that touches a layer stands apart from it only at a higher level.
    for times in (1, 2, 3):
        regions, _ = ndimage.label(filled - background > times * edge_db)
        for number, box in enumerate(ndimage.find_objects(regions), 1):
            if box[0].stop - box[0].start >= 3:  # `despike` takes the shorter ones
                inside = regions[box] == number
                found[box] |= inside & (inside.mean() > 0.5 and _least_edge(padded, box, inside) > edge_db)
    cleaned = with_level(profiles, np.where(found, background, values))
    return mark(cleaned, np.asarray(found.any(axis=1)), Flag.NOISE, spoil=False) if found.any() else profiles


def _least_edge(padded: Array, box: tuple[slice, ...], inside: Mask) -> float:
    """The least of a region's four edges in dB; one end may be soft if the other is three times as sharp.

    `padded` has one cell more on every side.
    """
    (start, end), (low, high) = ((side.start + 1, side.stop + 1) for side in box)
    patch = np.where(inside, padded[start:end, low:high], np.nan)
    ends = patch[0] - padded[start - 1, low:high], patch[-1] - padded[end, low:high]
    flanks = (np.fmax.reduce(patch, axis=1) - padded[start:end, gate] for gate in (low - 1, high))
    opens, closes, under, over = (float(np.nan_to_num(median(jump))) for jump in (*ends, *flanks))
    return min(max(min(opens, closes), max(opens, closes) / 3), under, over)

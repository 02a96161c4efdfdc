"""From an instrument's records to means over the result's intervals."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from rsmh.data.arrays import SECOND, Array, Mask, as_times, seconds
from rsmh.data.filtered import (
    SIGNAL,
    added,
    flags_of,
    level,
    level_units,
    record_ends,
    record_length,
    signal_attrs,
    spoiled,
    with_level,
)
from rsmh.data.intervals import DEFAULT_STEP, interval_centres, parse_step
from rsmh.data.records import kind_of
from rsmh.data.result import Flag
from rsmh.filters.bins import Bins
from rsmh.filters.fluctuations import coherence, restlessness

_AVERAGED = ("noise", "sigma_w", "spectral_width", "w", "wind_speed")
_EDGE = 0.25  # of a record or an interval; the edge of a record that mostly lies elsewhere is no data
_MOSTLY = 0.7  # of an interval
_FEWEST = 3.5  # records, for a standard deviation
_ONE_DECK = 1.3  # cloud bases within this factor belong to one layer


def average(
    profiles: xr.Dataset, *, time: Any = None, step: Any = DEFAULT_STEP, spoiled_share: float = 0.3
) -> xr.Dataset:
    """Average the usable records onto intervals of `step`, such as "10min", each by its time in them.

    Short records are averaged, and a long one serves every interval that it covers; nothing bridges a gap.
    An interval is given up if more than `spoiled_share` of it had rain or fog, or most of it another fault.
    `time` gives the intervals' centres; by default they cover the records. It adds the records' `variation`,
    and for a lidar the `coherence` in height of their changes.
    """
    values, step = level(profiles), parse_step(step)
    time = interval_centres(*record_ends(profiles, step), step) if time is None else as_times(time)
    length, width = record_length(profiles), float(step / SECOND)
    begin = seconds(profiles.time.values) - length / 2 - (seconds(time[:1])[0] - width / 2)
    bins, bad = _overlaps(begin, length, width, time.size), spoiled(profiles)
    total = bins.total(~np.isnan(np.fmax.reduce(values, axis=1)) | bad)
    lost, flags = _screened(bins, total, bad, flags_of(profiles), spoiled_share)
    usable = bins.without(bad, lost)

    means, weight = usable.weighed(values.__getitem__, values.shape[1:])
    own = np.clip((begin + length / 2) // width, 0, time.size - 1).astype(int)
    lidar = kind_of(profiles) == "lidar"
    if lidar and width / length < _FEWEST and length > 100:
        variation = np.where(np.isnan(means), np.nan, restlessness(profiles, time))
    else:
        centre, count = means.astype(values.dtype), weight / min(length, width)
        variance, _ = usable.weighed(lambda some: (values[some] - centre[own[some]]) ** 2, values.shape[1:])
        variation = np.sqrt(variance * count / np.where(count > _FEWEST, count - 1, np.nan))

    variables: dict[str, Any] = {
        name: (profiles[name].dims, usable.mean(profiles[name].values), profiles[name].attrs)
        for name in _AVERAGED
        if name in profiles
    }
    if "cloud_base" in profiles:
        # The mean of two decks would be a height at which there is no cloud.
        base = np.where(bad, np.nan, profiles.cloud_base.values)
        lowest = _low_quantile(base, own, time.size)[own]
        deck = (base <= _ONE_DECK * lowest) & (base >= lowest / _ONE_DECK)
        variables["cloud_base"] = added("cloud_base", usable.mean(np.where(deck, base, np.nan)), "m")
        variables["cloud_cover"] = added("cloud_cover", usable.mean(deck.astype(float)))
    variables |= {
        SIGNAL[kind_of(profiles)]: (("time", "height"), means, signal_attrs(profiles)),
        "variation": added("variation", variation, level_units(profiles)),
        "flags": added("flags", flags),
        "spoiled": added("spoiled", lost),
        "present": added("present", total > 0),
        **(coherence(profiles, time) if lidar else {}),
    }
    attrs = profiles.attrs | {"averaging_seconds": max(length, width)}
    averaged = xr.Dataset(variables, {"time": time, "height": profiles.height.variable}, attrs)
    return with_level(averaged, means) if kind_of(profiles) == "profiler" else averaged


def _overlaps(begin: Array, length: float, width: float, count: int) -> Bins:
    """The seconds that each record spends in each interval. `begin` counts from the first one's start."""
    interval = (begin // width).astype(int)[:, None] + np.arange(int(length // width) + 2)
    end = np.minimum(begin[:, None] + length, (interval + 1) * width)
    overlap = end - np.maximum(begin[:, None], interval * width)
    pairs = np.nonzero((overlap >= _EDGE * min(length, width)) & (interval >= 0) & (interval < count))
    return Bins(pairs[0], interval[pairs], overlap[pairs], count)


def _screened(
    bins: Bins, total: Array, bad: Mask, flags: NDArray[np.integer], spoiled_share: float
) -> tuple[Mask, NDArray[np.integer]]:
    """The intervals that are given up, and the flags of all."""

    def share(records: Mask) -> Array:
        return bins.total(records) / np.maximum(total, 1e-9)

    lost = (share(bad & (flags & (Flag.RAIN | Flag.FOG) > 0)) > spoiled_share) | (share(bad) > _MOSTLY)
    found, present = np.zeros(bins.count, dtype=int), np.bitwise_or.reduce(flags)
    for flag in (flag for flag in Flag if flag & int(present)):
        found |= np.where(share(flags & flag > 0) > np.where(lost, 0, spoiled_share), int(flag), 0)
    return lost, found


def _low_quantile(values: Array, group: NDArray[np.intp], count: int) -> Array:
    """In each group, the known value that has a fifth of them below it; NaN if there is none."""
    ordered = np.r_[values[np.lexsort((values, group))], np.nan]
    known = np.bincount(group, ~np.isnan(values), count).astype(int)
    return ordered[np.where(known > 0, np.searchsorted(np.sort(group), np.arange(count)) + known // 5, -1)]

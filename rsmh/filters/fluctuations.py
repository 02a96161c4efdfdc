"""How a lidar's signal moves from minute to minute: the only sign that it gives of mixing going on now."""

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, Times, mean, median, nearest, neighbours, regrid, seconds, spacing
from rsmh.data.filtered import added, level, link, record_length, spoiled
from rsmh.filters.bins import Bins

LAG = 300.0
"""Seconds over which changes are taken. Shorter records are averaged to it: about an eddy's passage."""
WINDOW = 4800.0
"""Seconds of changes in one correlation. Sixteen tell 0.75 from 0.2, and still follow the evening."""
_FEWEST = 5  # changes; with fewer a correlation says nothing
_OUTLIER = 3.0  # times the median change; one passing plume or wisp of cloud is cut to this
_FINEST = 0.01  # a median change under this may be the rounding of the file
_LOWEST = 100.0  # m; lower gates are the instrument's as much as the air's


def coherence(profiles: xr.Dataset, time: Times) -> dict[str, xr.Variable]:
    """How the changes of log backscatter at each height go with those some way below, around each time.

    Eddies that reach from one level to the other change both at once; layers that slide over each other
    do not. Gives `coherence`, the correlation, and `fluctuation`, the size of the changes as a standard
    deviation of the logarithm. Both are NaN where there are too few records.
    """
    height, length = profiles.height.values, record_length(profiles)
    moment, values = seconds(profiles.time.values), level(profiles)
    if length < 0.7 * LAG:
        bins, moment = Bins.of_clock(moment, LAG)
        values = bins.without(spoiled(profiles)).mean(values)
    else:
        values = np.where(spoiled(profiles)[:, None], np.nan, values)
    lag = max(length, LAG)
    levels = _levels(height)
    if not levels.size or WINDOW / lag < _FEWEST or moment.size <= _FEWEST:
        return {}
    lower, depth = link(levels)
    half = round(WINDOW / lag / 2)
    # Windows count records, so a gap has to be as long in records as it is in time.
    place = np.r_[0, np.cumsum(np.clip(np.rint(np.diff(moment) / lag), 1, half + 1))].astype(int)
    pair = np.full((2, place[-1] + 1, levels.size), np.nan)
    pair[:, place] = [_log_mean(values, height, centre, depth) for centre in (lower, levels)]
    change = np.diff(pair, axis=1, prepend=np.nan)
    change[:, np.isnan(change).any(axis=0)] = np.nan

    wanted = seconds(time)
    closest = nearest(moment, wanted)
    around = neighbours(change, half, axis=1)[:, place[closest]]
    around = around - median(around)[..., None]
    limit = _OUTLIER * np.maximum(median(np.abs(around)), _FINEST)[..., None]
    below, above = np.clip(around, -limit, limit)
    size = np.sqrt(mean(below**2) * mean(above**2))
    enough = ((~np.isnan(below)).sum(axis=-1) >= _FEWEST) & (np.abs(moment[closest] - wanted) <= lag)[:, None]
    size = np.where(enough, np.maximum(size, 1e-12), np.nan)
    found = {"coherence": mean(below * above) / size, "fluctuation": np.sqrt(size / 2)}
    variables = {name: added(name, regrid(field, levels, height)) for name, field in found.items()}
    variables["fluctuation"].attrs["lag_seconds"] = lag
    return variables


def restlessness(profiles: xr.Dataset, time: Times) -> Array:
    """On (time, height): the scatter of records that are too long for several to fall into one interval.

    It is that of each record about the mean of its two neighbours, so a steadily moving edge adds little.
    """
    moment, length = seconds(profiles.time.values), record_length(profiles)
    values = np.where(spoiled(profiles)[:, None], np.nan, level(profiles))
    bend = np.full(values.shape, np.nan)
    unbroken = moment[2:] - moment[:-2] < 2.5 * length
    bend[1:-1][unbroken] = (np.diff(values, 2, axis=0) ** 2 / 6)[unbroken]
    around = neighbours(bend, round(WINDOW / length / 4))[nearest(moment, seconds(time))]
    return np.where((~np.isnan(around)).sum(axis=-1) >= _FEWEST - 1, np.sqrt(mean(around)), np.nan)


def _levels(height: Array) -> Array:
    """The upper levels of the links, each half a separation above the last."""
    levels, lowest = [], max(height[0], _LOWEST) + 1.1 * (2 * link(np.array(0))[1])
    while lowest <= height[-1]:
        levels.append(lowest)
        lowest += link(np.array(lowest))[1]
    return np.array(levels if len(levels) > 1 else [])


def _log_mean(values: Array, height: Array, centre: Array, depth: Array) -> Array:
    """On (record, level); NaN where most of the gates are missing, or their mean is not positive."""
    inside = np.abs(height[:, None] - centre) <= np.maximum(depth, spacing(height, 0)) / 2
    known = ~np.isnan(values)
    count = known @ inside.astype(np.float32)
    total = np.where(known, values, 0) @ inside.astype(values.dtype)
    usable = (count >= 0.5 * inside.sum(axis=0)) & (total > 0)
    return np.log(np.where(usable, total, np.nan) / np.maximum(count, 1))

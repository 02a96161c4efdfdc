"""Spikes, averaging in time, and denoising."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from rsmh.data.arrays import SECOND, Array, as_times, mean, median, neighbours, scatter, seconds
from rsmh.data.filtered import (
    SIGNAL,
    added,
    flags_of,
    level,
    level_units,
    of_kind,
    record_ends,
    record_length,
    signal_attrs,
    spoiled,
    with_level,
)
from rsmh.data.intervals import DEFAULT_STEP, interval_centres, parse_step
from rsmh.data.records import kind_of
from rsmh.data.result import Flag
from rsmh.filters.floor import noise_of
from rsmh.filters.fluctuations import coherence, restlessness

_AVERAGED = ("noise", "sigma_w", "spectral_width", "w", "wind_speed")
_ONE_DECK = 1.3  # cloud bases within this factor belong to one layer


def despike(profiles: xr.Dataset, *, threshold: float = 4.0, least_db: float = 5.0) -> xr.Dataset:
    """Replace cells that stand out both from the gates next to them and from the records around them.

    They must do so by `threshold` times the usual scatter, and by `least_db`. A layer lasts and a plume has
    depth, so neither is touched; an aircraft or a bird is.
    """
    of_kind(profiles, "despike", *SIGNAL)
    values = level(profiles)
    beside = neighbours(values, 1, axis=1)[..., ::2]
    usual = mean(beside)
    if kind_of(profiles) == "lidar":  # linear, and noisier with height
        limit = np.fmax(
            (10 ** (least_db / 10) - 1) * np.abs(usual), threshold * scatter(values - usual, axis=0)
        )
    else:
        limit = np.full(values.shape, np.fmax(least_db, threshold * scatter((values - usual).ravel())))
    spike = values - np.fmax.reduce(beside, axis=-1) > limit
    spike[spike] = values[spike] - median(neighbours(values, 5)[spike]) > limit[spike]
    return with_level(profiles, np.where(spike, usual, values))


def average(
    profiles: xr.Dataset, *, time: Any = None, step: Any = DEFAULT_STEP, spoiled_share: float = 0.3
) -> xr.Dataset:
    """Average the usable records onto intervals of `step`, such as "10min", each by its time in them.

    Short records are averaged, and a long one serves every interval that it covers; nothing bridges a gap.
    An interval is given up if more than `spoiled_share` of it had rain or fog, or most of it another fault.
    `time` gives the intervals' centres; by default they cover the records. It adds the records' `variation`,
    and for a lidar the `coherence` in height of their changes.
    """
    from scipy.sparse import csr_array

    step = parse_step(step)
    time = interval_centres(*record_ends(profiles, step), step) if time is None else as_times(time)
    length, width = record_length(profiles), float(step / SECOND)
    begin = seconds(profiles.time.values) - length / 2 - (seconds(time[:1])[0] - width / 2)
    interval = (begin // width).astype(int)[:, None] + np.arange(int(length // width) + 2)
    overlap = np.minimum(begin[:, None] + length, (interval + 1) * width) - np.maximum(
        begin[:, None], interval * width
    )
    # The edge of a record that mostly lies elsewhere is no data for this interval.
    record, slot = np.nonzero(
        (overlap >= 0.25 * min(length, width)) & (interval >= 0) & (interval < time.size)
    )
    weights = csr_array(
        (overlap[record, slot].astype(np.float32), (interval[record, slot], record)),
        shape=(time.size, begin.size),
    )

    values, flags = level(profiles), flags_of(profiles)
    has_data, bad = ~np.isnan(values).all(axis=1), spoiled(profiles)
    total = weights @ (has_data | bad).astype(float)

    def share(records: Any) -> Array:
        return (weights @ records.astype(float)) / np.maximum(total, 1e-9)

    lost = (share(bad & (flags & (Flag.RAIN | Flag.FOG) > 0)) > spoiled_share) | (share(bad) > 0.7)
    interval_flags = np.zeros(time.size, dtype=int)
    for flag in Flag:
        if (flags & flag).any():
            interval_flags |= np.where(
                share(flags & flag > 0) > np.where(lost, 0, spoiled_share), int(flag), 0
            )

    def averaged(data: Array) -> tuple[Array, Array]:
        known = ~np.isnan(data)
        known[bad] = False
        weight = weights @ known.astype(np.float32)
        weight[lost] = 0
        return (weights @ np.where(known, data, 0)) / np.where(weight > 0, weight, np.nan).astype(
            float
        ), weight

    means, weight = averaged(values)
    nearest = np.clip((begin + length / 2) // width, 0, time.size - 1).astype(int)
    variance, _ = averaged((values - means.astype(values.dtype)[nearest]) ** 2)
    count = weight / min(length, width)
    variation = np.sqrt(variance * count / np.where(count > 3.5, count - 1, np.nan))
    if kind_of(profiles) == "lidar" and width / length < 4 and length > 100:
        variation = np.where(np.isnan(means), np.nan, restlessness(profiles, time))
    signal = SIGNAL[kind_of(profiles)]
    variables: dict[str, Any] = {
        name: (profiles[name].dims, averaged(profiles[name].values)[0], profiles[name].attrs)
        for name in _AVERAGED
        if name in profiles
    }
    if "cloud_base" in profiles:
        # The mean of two decks would be a height at which there is no cloud.
        base = np.where(bad, np.nan, profiles.cloud_base.values)
        lowest = _low_quantile(base, nearest, time.size)[nearest]
        deck = (base <= _ONE_DECK * lowest) & (base >= lowest / _ONE_DECK)
        variables["cloud_base"] = added("cloud_base", averaged(np.where(deck, base, np.nan))[0], "m")
        variables["cloud_cover"] = added("cloud_cover", averaged(deck.astype(float))[0])
    if kind_of(profiles) == "lidar":
        variables |= coherence(profiles, time)
    variables |= {
        signal: (("time", "height"), means, signal_attrs(profiles)),
        "variation": added(
            "variation",
            variation,
            level_units(profiles),
        ),
        "flags": added("flags", interval_flags),
        "spoiled": added("spoiled", lost),
        "present": added("present", total > 0),
    }
    attrs = profiles.attrs | {"averaging_seconds": max(length, width)}
    return with_level(xr.Dataset(variables, {"time": time, "height": profiles.height.variable}, attrs), means)


def _low_quantile(values: Array, group: NDArray[np.intp], count: int) -> Array:
    """In each group, the known value that has a fifth of them below it; NaN if there is none."""
    ordered = np.r_[values[np.lexsort((values, group))], np.nan]
    known = np.bincount(group, ~np.isnan(values), count).astype(int)
    return ordered[np.where(known > 0, np.searchsorted(np.sort(group), np.arange(count)) + known // 5, -1)]


def denoise(profiles: xr.Dataset, *, tolerance: float = 1.5) -> xr.Dataset:
    """Blend each cell with the intervals before and after it, as far as they differ by noise alone.

    This is a bilateral filter along time: across a moving edge the difference is well over `tolerance`
    times the noise, and the edge stays sharp. Library filters assume one noise level for a whole image,
    while a lidar's grows with the square of the range.
    """
    values = level(profiles)
    around = neighbours(values, 1)
    change = around - values[..., None]
    if kind_of(profiles) == "lidar":
        noise = noise_of(profiles)[..., None] * np.sqrt(2)
    else:
        noise = scatter(change[..., 0].ravel())
    weight = np.nan_to_num(np.exp(-0.5 * (change / np.fmax(tolerance * noise, 1e-300)).clip(-9, 9) ** 2))
    weight[..., ::2] *= 0.6
    return with_level(
        profiles, values + mean(weight * np.nan_to_num(change)) / np.maximum(mean(weight), 1e-9)
    )

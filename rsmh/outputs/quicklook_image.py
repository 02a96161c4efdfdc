"""Profiles as the picture behind a time-height panel."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from rsmh.data.arrays import Array, Mask, seconds
from rsmh.data.filtered import optional
from rsmh.data.profiles import signal_name
from rsmh.data.records import kind_of

_COLUMNS, _ROWS = 480, 150  # coarser than the page, so that a cell averages a lidar's noise down
_LONGEST_COLUMN, _MOST_COLUMNS = 900, 1200  # s; over weeks, as fine as the page
_LABELS = {
    "echo": "echo (dB)",
    "snr": "range-corrected SNR (dB)",
    "cn2": "log₁₀ Cn²",
    "backscatter": "log₁₀ backscatter",
    "sigma_w": "σw (m/s)",
    "temperature": "θ − θ at the lowest level (K)",
}
# The narrowest scale keeps noise from passing for structure; the widest keeps cloud from hiding aerosol.
_SPANS = {"echo": (10, 60), "snr": (10, 50), "cn2": (1, 5), "backscatter": (0.5, 2)}
# These are calibrated, so one scale serves every day.
_LIMITS = {"sigma_w": (0.0, 1.2), "temperature": (-1.0, 8.0)}
_DRY_LAPSE = 0.0098  # K/m


@dataclass(frozen=True)
class Picture:
    """The signal on an even grid of (height, time). NaN is not measured; -inf is too weak for a logarithm."""

    values: Array
    signal: str

    @property
    def label(self) -> str:
        """What the colours show."""
        return _LABELS[self.signal]


def picture(profiles: xr.Dataset, start: float, end: float, top: float, step: float) -> Picture:
    """The signal from the ground to `top`, between two times in seconds since 1970.

    A cell is the mean of the samples in it, or else the sample that covers it. Gaps stay empty, but a pause
    shorter than the result's `step` is none: many instruments take turns between beams or modes.
    """
    doppler = kind_of(profiles) == "lidar" and optional(profiles, "sigma_w") is not None
    name = "sigma_w" if doppler else signal_name(profiles)
    time, height = seconds(profiles.time.values), profiles.height.values
    gates = slice(np.searchsorted(height, top) + 1)
    values = profiles[name].transpose("time", "height").values[:, gates]
    if name == "snr":
        values = values + 20 * np.log10(np.maximum(height[gates], 1) / 1000).astype(np.float32)
    if name == "temperature":
        values = values + (_DRY_LAPSE * height[gates]).astype(np.float32)
        values = values - np.take_along_axis(values, np.isnan(values).argmin(axis=1)[:, None], axis=1)
    if time.size < 4:  # too few to tell a rhythm from a gap
        lengths = np.full(time.size, float(profiles.attrs.get("averaging_seconds") or step))
    else:
        lengths = _spacing(time)
    depths = _spacing(height) if height.size > 1 else np.array([top / 20])
    columns = int(np.clip((end - start) / _LONGEST_COLUMN, _COLUMNS, _MOST_COLUMNS))
    values = _resample(values, time, lengths, np.linspace(start, end, columns + 1), bridged=step)
    values = _resample(values.T, height[gates], depths[gates], np.linspace(0, top, _ROWS + 1))
    if name in ("cn2", "backscatter"):
        with np.errstate(divide="ignore"):
            values = np.log10(np.maximum(values, 0))
    return Picture(values, name)


def _resample(values: Array, position: Array, spacing: Array, edges: Array, bridged: float = 0) -> Array:
    """The first axis moved to the cells between `edges`. Samples are usually `spacing` apart."""
    first = np.searchsorted(position, edges)
    cells = np.full((edges.size - 1, values.shape[1]), np.nan, dtype=np.float32)
    if not position.size:
        return cells
    # Neighbours meet half way, unless so far apart that a sample must be missing between them.
    apart = np.diff(position)
    joined = apart < np.maximum(1.6 * np.maximum(spacing[:-1], spacing[1:]), bridged)
    begins = position - np.r_[spacing[0], np.where(joined, apart, spacing[1:])] / 2
    ends = position + np.r_[np.where(joined, apart, spacing[:-1]), spacing[-1]] / 2
    centres = (edges[:-1] + edges[1:]) / 2
    sample = np.searchsorted(begins, centres, side="right") - 1
    covered = (sample >= 0) & (centres <= ends[sample])
    cells[covered] = values[sample[covered]]
    single = np.flatnonzero(np.diff(first) == 1)
    cells[single] = values[first[single]]
    for cell in np.flatnonzero(np.diff(first) > 1):
        inside = values[first[cell] : first[cell + 1]]
        known = ~np.isnan(inside)
        count = known.sum(axis=0)
        cells[cell] = inside.sum(axis=0, where=known) / np.where(count, count, np.nan)
    return cells


def _spacing(position: Array) -> Array:
    """The usual distance between samples around each; local, since an instrument's rhythm can change."""
    apart = np.diff(position)
    usual = np.median(sliding_window_view(np.pad(apart, 4, mode="reflect"), 9), axis=1)
    return np.r_[usual, usual[-1]]


def colour_limits(picture: Picture, usable: Mask) -> tuple[float, float]:
    """Limits that follow the usable signal and not noise, spikes or cloud."""
    if picture.signal in _LIMITS:
        return _LIMITS[picture.signal]
    finite = np.isfinite(picture.values)
    values = picture.values[finite & usable if (finite & usable).sum() > 0.02 * finite.size else finite]
    if not values.size:
        return 0, 1
    low, middle, high = np.percentile(values, [3, 50, 99.3])
    narrowest, widest = _SPANS[picture.signal]
    low = max(low, middle - widest / 2)
    high = min(high, low + widest)
    margin = max(narrowest - (high - low), 0) / 2
    return float(low - margin), float(high + margin)

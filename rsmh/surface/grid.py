"""The regular time steps on which every scheme runs."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from rsmh.data.arrays import Array, Times, as_times, latest, seconds

_LONGEST_RECORD = 3 * 3600.0  # s; rarer records leave gaps between them


def record_length(time: Times, default: float) -> float:
    """The averaging time in s that a series' spacing suggests, also when many records are missing."""
    if time.size < 2:
        return default
    return min(float(np.quantile(np.diff(seconds(time)), 0.25, method="lower")), _LONGEST_RECORD)


@dataclass(frozen=True)
class Grid:
    """`size` steps of `step` s, from `start` in s since 1970."""

    start: float
    step: float
    size: int

    @classmethod
    def covering(cls, first: np.datetime64, last: np.datetime64, step: float, records: Times) -> Self:
        """Steps that hold `first` and `last`, with their edges on those of records as long as a step."""
        length = record_length(records, step)
        edges = (seconds(records) - length / 2).round() % step
        offset = float(np.quantile(edges, 0.5, method="lower")) if records.size and length >= step else 0.0
        begin, end = (seconds(np.array([first, last])) - offset) // step
        return cls(float(begin * step + offset), step, int(end - begin) + 1)

    @property
    def time(self) -> Times:
        """The centre of each step."""
        centres = self.start + (np.arange(self.size) + 0.5) * self.step
        return as_times(np.round(centres * 1000).astype("datetime64[ms]"))

    def position(self, time: Any) -> Array:
        """Times in steps since the start; the integer part is the step that holds them."""
        return np.round((seconds(time) - self.start) / self.step, 6)

    def average(self, time: Times, values: Array) -> Array:
        """Each step's mean of the records centred on `time`; NaN if they cover less than half of it."""
        known = np.isfinite(values)
        if not known.any():
            return np.full(self.size, np.nan)
        centre, values = self.position(time[known]), values[known]
        half = record_length(time[known], self.step) / self.step / 2
        between = (centre[1:] + centre[:-1]) / 2
        low = np.maximum(centre - half, np.r_[-np.inf, between])
        high = np.minimum(centre + half, np.r_[between, np.inf])
        edges = np.column_stack([low, high]).ravel()

        def total(amounts: Array) -> Array:
            running = np.repeat(np.r_[0, np.cumsum(amounts)], 2)[1:-1]
            return np.diff(np.interp(np.arange(self.size + 1), edges, running))

        cover = total(high - low)
        mean = total((high - low) * values) / np.where(cover >= 0.499, cover, np.nan)
        # Rounding errors of the running sum must not give a zero flux a sign.
        return np.where(np.abs(mean) < 1e-9 * np.abs(values).mean(), 0, mean)

    def place(self, time: Times, values: Array) -> Array:
        """Each step's mean of the instants that fall into it; NaN where there are none."""
        step = np.floor(self.position(time))
        inside = (step >= 0) & (step < self.size) & np.isfinite(values)
        index = step[inside].astype(int)
        count = np.bincount(index, minlength=self.size)
        return np.bincount(index, values[inside], self.size) / np.where(count, count, np.nan)

    def bridge(self, values: Array, max_gap: float) -> Array:
        """The values with gaps of up to `max_gap` s filled by straight lines."""
        index, known = np.arange(self.size), ~np.isnan(values)
        if known.all() or not known.any():
            return values
        before, after = latest(known), self.size - 1 - latest(known[::-1])[::-1]
        short = (before >= 0) & (after < self.size) & ((after - before - 1) * self.step <= max_gap)
        return np.where(short, np.interp(index, index[known], values[known]), values)

    def earlier(self, values: Array, lag: float) -> Array:
        """The values `lag` s before each step, to the nearest step."""
        count = min(round(lag / self.step), self.size)
        return np.r_[np.full(count, np.nan), values[: self.size - count]]

"""Filtered profiles on the common height grid, and the measures of shape that all detectors use."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from rsmh.data.arrays import Array, Mask, ramp
from rsmh.data.evidence import HEIGHTS, LOG_HEIGHTS, Evidence, Features, highest_per_interval
from rsmh.data.filtered import flags_of, level, needed, optional
from rsmh.data.result import Flag

Index = NDArray[np.intp]


@dataclass(frozen=True)
class Column:
    """The usable part of each interval's profile."""

    profiles: xr.Dataset
    gates: Array
    values: Array
    """On (interval, gate); NaN beyond the reach."""
    bottom: Array
    top: Array

    @classmethod
    def of(cls, profiles: xr.Dataset) -> Self:
        """From the output of the filter chain."""
        gates, top = profiles.height.values, needed(profiles, "reach", "reach")
        values = np.where(gates <= top[:, None], level(profiles), np.nan)
        known = ~np.isnan(values)
        usable = known.sum(axis=1) >= 3
        values[~usable] = np.nan
        bottom = np.where(usable, gates[known.argmax(axis=1)], np.nan)
        return cls(profiles, gates, values, bottom, np.where(usable, top, np.nan))

    @cached_property
    def _edges(self) -> Array:
        if self.gates.size < 2:
            return self.gates[0] + np.array([-0.5, 0.5])
        middles = (self.gates[1:] + self.gates[:-1]) / 2
        return np.r_[2 * self.gates[0] - middles[0], middles, 2 * self.gates[-1] - middles[-1]]

    @cached_property
    def resolution(self) -> Array:
        """The gate spacing at each height of the grid."""
        return np.interp(HEIGHTS, self.gates, np.diff(self._edges))

    @cached_property
    def inside(self) -> Mask:
        """On (interval, height): within the usable range."""
        return (self.bottom[:, None] <= HEIGHTS) & (self.top[:, None] >= HEIGHTS)

    def window(self, low: Array, high: Array, values: Array | None = None) -> tuple[Array, Array]:
        """The mean between two heights given for each height of the grid, and the gates it rests on."""
        values = self.values if values is None else values
        edges = self._edges[:, None]
        weights = np.maximum(np.minimum(edges[1:], high) - np.maximum(edges[:-1], low), 0) / np.diff(
            edges, axis=0
        )
        known = ~np.isnan(values)
        count = known @ weights
        return np.where(known, values, 0) @ weights / np.where(count > 0.3, count, np.nan), count

    def smooth(self, share: float, values: Array | None = None) -> Array:
        """The running mean over `share` of the height, or over a gate if that is more; NaN out of range."""
        half = np.maximum(share * HEIGHTS, self.resolution) / 2
        return np.where(self.inside, self.window(HEIGHTS - half, HEIGHTS + half, values)[0], np.nan)

    def gate_share(self, height: Array) -> Array:
        """The gate spacing as a share of the height."""
        return np.interp(height, HEIGHTS, self.resolution) / height

    def doppler(self, name: str, share: float) -> Array:
        """A Doppler moment, smoothed; NaN if not measured, and where the echo is too weak to give it."""
        moment = optional(self.profiles, name)
        if moment is None:
            return np.full(self.inside.shape, np.nan)
        trusted = self.values > needed(self.profiles, "noise", "noise") + 4
        return self.smooth(share, np.where(trusted, moment, np.nan))

    def mixed_beyond(self, stirred: Array) -> Array:
        """On (interval, height), 0 to 1: the air is `stirred` from the first gate to well above here."""
        unbroken = np.minimum.accumulate(np.where(self.inside, stirred, 1), axis=1) * self.inside
        higher = np.maximum.accumulate(unbroken[:, ::-1], axis=1)[:, ::-1]
        return np.pad(higher[:, 5:], ((0, 0), (0, 5)))

    def evidence(
        self, features: Features, *, unseen: tuple[float | Array, float | Array], against: Array
    ) -> Evidence:
        """The detector's evidence.

        `unseen` is the chance, by regime, that a top well inside the range leaves no feature. Near the ends
        of the range there is no room for one, and the chance rises to 1.
        """
        room = np.minimum(
            ramp(HEIGHTS - self.bottom[:, None], 0.5 * self.resolution, 2 * self.resolution),
            ramp(self.top[:, None] - HEIGHTS, self.resolution, 2 * self.resolution + 0.2 * HEIGHTS),
        )
        missed = np.stack([chance**room for chance in unseen], axis=1)
        present = needed(self.profiles, "present", "average").astype(bool)
        bands = ((Flag.NEAR_RANGE, 0.0, 2 * float(self.profiles.attrs.get("mended_below", 0))),)
        flags = flags_of(self.profiles)
        return Evidence(
            features, missed, against[:, None], *self._usable_range(features), flags, present, bands
        )

    def _usable_range(self, features: Features) -> tuple[Array, Array]:
        """Where a top could be recognised: it needs some gates on either side, unless it was seen without."""
        low = self.bottom * (1 + self.gate_share(self.bottom))
        high = self.top * (0.9 - self.gate_share(self.top))
        seen = features.strength.max(axis=1, initial=0) > 0.1
        np.fmin.at(low, features.interval[seen], features.height[seen] / 1.1)
        np.fmax.at(high, features.interval[seen], features.height[seen] * 1.1)
        low, high = np.maximum(low, self.bottom), np.minimum(high, self.top)
        return np.where(low < high, low, np.nan), np.where(low < high, high, np.nan)


def crests(image: Array, floor: float | Array = -np.inf, *, apart: Array) -> tuple[Index, Index]:
    """Interval and cell of each maximum along height that exceeds `floor` and all within `apart` metres."""
    # Rounding keeps the last bits of a float from making or choosing crests on a level stretch.
    low = np.fmin.reduce(image, axis=1)[:, None]
    scaled = ((image - low) / np.fmax(np.fmax.reduce(image, axis=1)[:, None] - low, 1e-300)).round(5)
    rise = np.diff(scaled, axis=1)
    crest = np.zeros(image.shape, dtype=bool)
    crest[:, 1:-1] = (rise[:, :-1] > 0) & (rise[:, 1:] <= 0)
    interval, cell = np.nonzero(crest & (image > floor))
    near = between(scaled[interval], (HEIGHTS - apart)[cell], (HEIGHTS + apart)[cell])
    keep = greatest(near) <= scaled[interval, cell]
    return interval[keep], cell[keep]


def between(rows: Array, low: Array, high: Array) -> Array:
    """Each feature's profile with NaN outside its own pair of heights."""
    return np.where((low[:, None] <= HEIGHTS) & (high[:, None] >= HEIGHTS), rows, np.nan)


def least(rows: Array) -> Array:
    """The smallest known value of each row."""
    return np.fmin.reduce(rows, axis=1)


def greatest(rows: Array) -> Array:
    """The largest known value of each row."""
    return np.fmax.reduce(rows, axis=1)


def around_crest(rows: Array, cell: Index, cut: Array) -> Mask:
    """The unbroken stretch around each crest that stands above `cut`."""
    cells = np.arange(HEIGHTS.size)
    out = ~(rows > cut[:, None])
    first = np.where(out & (cells < cell[:, None]), cells, -1).max(axis=1, keepdims=True)
    last = np.where(out & (cells > cell[:, None]), cells, cells.size).min(axis=1, keepdims=True)
    return (cells > first) & (cells < last)


def centroid(rows: Array, cell: Index, cut: Array) -> tuple[Array, Array]:
    """Height and relative width of the part of each crest that stands above `cut`."""
    weight = np.where(around_crest(rows, cell, cut), np.fmax(rows - cut[:, None], 1e-300), 0)
    weight /= weight.sum(axis=1, keepdims=True)
    centre = weight @ LOG_HEIGHTS
    return np.exp(centre), np.sqrt(np.maximum(weight @ LOG_HEIGHTS**2 - centre**2, 0))


def barrier(interval: Index, height: Array, weight: Array, count: int) -> Array:
    """On (interval, height): the weight of the strongest feature that lies clearly below each height.

    Mixing starts at the ground, so it ends at the first real lid.
    """
    rows = weight[:, None] * ramp(HEIGHTS / height[:, None], 1.15, 1.45)
    return highest_per_interval(interval, rows, count)


def barrier_under(interval: Index, height: Array, weight: Array, count: int) -> Array:
    """For each feature, the weight of the strongest one clearly below it."""
    cell = np.abs(LOG_HEIGHTS - np.log(height)[:, None]).argmin(axis=1)
    return barrier(interval, height, weight, count)[interval, cell]

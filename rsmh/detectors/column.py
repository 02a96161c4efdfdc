"""Filtered profiles on the common height grid, as all detectors take them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, Mask, mean, ramp
from rsmh.data.evidence import CELL, FAINT, HEIGHTS, SEEN, Evidence, Features, over
from rsmh.data.filtered import flags_of, level, needed, optional
from rsmh.data.result import Flag
from rsmh.detectors import wind
from rsmh.detectors.shapes import between

_FEWEST_GATES = 3
_SLIVER = 0.3  # of a gate; a mean over less is none
_DOPPLER_MARGIN = 4.0  # dB over the noise, from which on an echo's Doppler moments hold
_WELL_ABOVE = 1.2  # times a height: clear of the entrainment zone there
_ROOM = 1.1  # times a height: what a top needs on either side to be recognised
_NIGHT_DEPTH = 300.0, 500.0  # m
_GROUND_DEPTH = 150.0  # m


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
        usable = known.sum(axis=1) >= _FEWEST_GATES
        values[~usable] = np.nan
        bottom = np.where(usable, gates[known.argmax(axis=1)], np.nan)
        return cls(profiles, gates, values, bottom, np.where(usable, top, np.nan))

    @cached_property
    def _edges(self) -> Array:
        if self.gates.size < 2:
            return self.gates[0] + np.array([-1, 1]) / 2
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
        return np.where(known, values, 0) @ weights / np.where(count > _SLIVER, count, np.nan), count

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
        trusted = self.values > needed(self.profiles, "noise", "noise") + _DOPPLER_MARGIN
        return self.smooth(share, np.where(trusted, moment, np.nan))

    def mixed_beyond(self, stirred: Array) -> Array:
        """On (interval, height), 0 to 1: the air is `stirred` from the first gate to well above here."""
        unbroken = np.minimum.accumulate(np.where(self.inside, stirred, 1), axis=1) * self.inside
        higher = np.maximum.accumulate(unbroken[:, ::-1], axis=1)[:, ::-1]
        cells = round(np.log(_WELL_ABOVE) / CELL)
        return np.pad(higher[:, cells:], ((0, 0), (0, cells)))

    def lowest(self, field: Array, depth: float = _GROUND_DEPTH) -> Array:
        """The mean of a field on the grid over the lowest `depth` metres in which it is known."""
        start = np.where(np.isnan(field), np.inf, HEIGHTS).min(axis=1)
        return mean(between(field, start, start + depth))

    def at_night_depth(self, field: Array) -> Array:
        """The mean of a field just above the reach of most stable layers; 0 where it is not known there."""
        return np.nan_to_num(mean(field[:, (_NIGHT_DEPTH[0] <= HEIGHTS) & (_NIGHT_DEPTH[1] >= HEIGHTS)]))

    def evidence(
        self,
        features: Features,
        *,
        unseen: tuple[float | Array, float | Array],
        against: tuple[Array, Array],
        ground: Array,
        stirring: Array | float = 0.0,
    ) -> Evidence:
        """The detector's evidence, with that of the wind where the instrument measures it.

        `unseen` is the chance, by regime, that a top well inside the range leaves no feature. Near the ends
        of the range there is no room for one, and the chance rises to 1.
        """
        gate = self.resolution
        room = np.minimum(
            ramp(HEIGHTS - self.bottom[:, None], gate / 2, 2 * gate),
            ramp(self.top[:, None] - HEIGHTS, gate, 2 * gate + (_WELL_ABOVE - 1) * HEIGHTS),
        )
        friction = np.full(self.top.size, np.nan)
        if (speed := optional(self.profiles, "wind_speed")) is not None:
            friction = wind.friction_velocity(self.gates, speed)
        # A front's inversion may lie low in a gale, so what is plainly there stands.
        shown = over(features.image(features.strength.max(axis=1, initial=0), self.top.size), SEEN)
        gale = wind.stirring(friction).clip(0)
        low, high = self._usable_range(features)
        return Evidence(
            features,
            np.stack([chance**room for chance in unseen], axis=1),
            np.stack(against, axis=1) + (wind.too_shallow(friction) * (1 - shown))[:, None],
            low,
            high,
            flags_of(self.profiles),
            needed(self.profiles, "present", "average").astype(bool),
            np.where(low < high, gale + (1 - gale) * np.minimum(np.nan_to_num(ground), 1), 0),
            np.where(low < high, gale + (1 - gale) * np.minimum(np.nan_to_num(stirring), 1), 0),
            ((Flag.NEAR_RANGE, 0.0, 2 * float(self.profiles.attrs.get("mended_below", 0))),),
        )

    def _usable_range(self, features: Features) -> tuple[Array, Array]:
        """Where a top could be recognised: it needs some gates on either side, unless it was seen without."""
        low = self.bottom * (1 + self.gate_share(self.bottom))
        high = self.top * (1 / _ROOM - self.gate_share(self.top))
        seen = features.strength.max(axis=1, initial=0) > 2 * FAINT
        np.fmin.at(low, features.interval[seen], features.height[seen] / _ROOM)
        np.fmax.at(high, features.interval[seen], features.height[seen] * _ROOM)
        low, high = np.maximum(low, self.bottom), np.minimum(high, self.top)
        return np.where(low < high, low, np.nan), np.where(low < high, high, np.nan)

"""What drives a scheme, on regular steps."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rsmh.data.arrays import Array, Mask, Times, as_times, latest, nearest, seconds
from rsmh.data.site import Site, coordinates
from rsmh.data.soundings import Ascent
from rsmh.data.sun import solar_elevation
from rsmh.surface.grid import Grid
from rsmh.surface.routine import GROUND

Words = NDArray[np.object_]
Measured = Mapping[str, "float | pd.Series"]
"""Quantities by name: one number for all times, or a series on UTC times."""

HOUR = 3600.0


@dataclass(frozen=True, eq=False)
class Case:
    """The inputs of a run."""

    time: Times
    surface: xr.Dataset | None
    soundings: xr.Dataset | None
    latitude: float
    longitude: float
    altitude: float | None = None
    measured: Measured = field(default_factory=dict)
    ground: Mapping[str, float] = field(default_factory=dict)
    """Those of `roughness_length`, `albedo` and `bowen_ratio` that the site gives."""
    columns: xr.Dataset | None = None
    """A weather model's, which stand in on mornings without a sounding."""

    @classmethod
    def at(
        cls,
        site: Site,
        time: Times,
        surface: xr.Dataset | None,
        soundings: xr.Dataset | None = None,
        columns: xr.Dataset | None = None,
        measured: Measured | None = None,
    ) -> Self:
        """The case of a site whose position is known."""
        ground = site.model_dump(include=set(GROUND), exclude_none=True)
        return cls(
            time, surface, soundings, *coordinates(site), site.altitude, measured or {}, ground, columns
        )


@dataclass(frozen=True, eq=False)
class Forcing:
    """Quantities on a grid. Beside `QUANTITIES` there are `flux` (w'θ' in K m/s) and `buoyancy` (g/T).

    `flux_source` says where each heat flux came from, and `flux_gap` why one is missing. `virtual` says
    whether `flux` and the profiles include the buoyancy of water vapour.
    """

    grid: Grid
    case: Case
    values: dict[str, Array]
    ascents: list[Ascent]
    virtual: bool
    equatorial: bool
    flux_source: Words
    flux_gap: Words
    max_distance: float
    ceiling: float
    remarks: tuple[str, ...] = ()
    """What was assumed, for the user."""

    def __getitem__(self, name: str) -> Array:
        """A quantity; NaN where it is unknown."""
        return self.values.get(name, self._unknown)

    @cached_property
    def _unknown(self) -> Array:
        return np.broadcast_to(np.nan, self.grid.size)

    @cached_property
    def releases(self) -> Array:
        """The position of each ascent on the grid."""
        return self.grid.position(as_times([ascent.time for ascent in self.ascents]))

    @cached_property
    def nearest_ascent(self) -> NDArray[np.intp]:
        """The index of the ascent nearest to each step, or -1 if none is within `max_distance`."""
        if not self.ascents:
            return np.full(self.grid.size, -1)
        centre = np.arange(self.grid.size) + 0.5
        index = nearest(self.releases, centre, later=False)
        return np.where(
            np.abs(self.releases[index] - centre) * self.grid.step <= self.max_distance, index, -1
        )

    @cached_property
    def sun(self) -> Array:
        """The sun's elevation in degrees."""
        return solar_elevation(self.grid.time, self.case.latitude, self.case.longitude)

    @cached_property
    def solar_time(self) -> Array:
        """Days since 1970 by the local mean sun, so that whole numbers fall at midnight."""
        return seconds(self.grid.time) / 86400 + self.case.longitude / 360

    @cached_property
    def day(self) -> NDArray[np.int_]:
        """The number of each step's day, from local midnight."""
        return np.floor(self.solar_time).astype(int)

    @cached_property
    def upward(self) -> Mask:
        """Where the ground heats the air."""
        return self["flux"] > 0

    @cached_property
    def morning_seen(self) -> Mask:
        """Where the flux is known without a break since before a mixed layer could have formed."""
        hour, known = self.solar_time % 1 * 24, ~np.isnan(self["flux"])
        # Night inversions can outlast sunrise by hours, but an upward flux under a risen sun has a history.
        early = (hour < 2) | ((hour < 12) & (self.sun < np.where(self.upward, 3, 20)))
        return latest(early & known) > latest(~known)

    def since_morning(self, rate: Array) -> Array:
        """The day's integral of `rate` over times of upward flux, to the end of each step; NaN if unseen."""
        total = np.cumsum(np.where(self.upward, np.nan_to_num(rate), 0)) * self.grid.step
        before = latest(np.diff(self.day, prepend=self.day[0] - 1) > 0) - 1
        night = latest(~self.upward & (self.sun < 0) & (self.solar_time % 1 < 0.5))
        return np.where(self.morning_seen, total - np.r_[total, 0][np.maximum(before, night)], np.nan)

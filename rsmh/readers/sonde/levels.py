"""From the levels that a file lists to a clean ascent. Every sounding reader goes through here."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from rsmh.data import physics
from rsmh.data.arrays import SECOND, Array, median
from rsmh.data.records import no_records, position, warn
from rsmh.data.soundings import Ascent, make_soundings
from rsmh.errors import DataError
from rsmh.readers.sonde.vertical import complete, ground_of

Levels = dict[str, Array]

NO_TIME: np.datetime64 = np.datetime64("NaT", "ns")
LIMITS = {
    "pressure": (1, 112_000),
    "altitude": (-1500, 100_000),  # above sea level; 1000 hPa lies far below ground in a typhoon
    "height": (-1500, 100_000),  # above ground
    "temperature": (150, 340),
    "theta": (180, 20_000),
    "dew_point": (100, 320),
    "relative_humidity": (-5, 130),
    "mixing_ratio": (-1e-4, 0.06),
    "specific_humidity": (-1e-4, 0.06),
    "u": (-200, 200),
    "v": (-200, 200),
    "speed": (0, 200),
    "direction": (0, 360),
    "elapsed": (-np.inf, np.inf),
}
"""What a reader may hand over, in SI units, and the values that are possible."""

MAX_GAP = 1000.0  # m; wind and temperature are not carried to each other's levels across more
_SAME_LEVEL = 1.5  # m


@dataclass
class Launches:
    """The ascents of one file as they are found, with the account of what was wrong."""

    found: list[Ascent] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    warnings: dict[str, None] = field(default_factory=dict)
    _nominal: int = 0

    def note(self, message: str) -> None:
        """Keep a warning, once however many ascents it applies to."""
        self.warnings[message] = None

    def add(
        self,
        time: np.datetime64,
        levels: Mapping[str, ArrayLike | None],
        *,
        latitude: float = np.nan,
        longitude: float = np.nan,
        altitude: float = np.nan,
        surface: int | None = None,
        flight: bool = False,
        descending: bool = False,
        nominal: bool = False,
        damaged_below: bool = False,
    ) -> None:
        """Clean one sounding and keep it, or count why it cannot be used.

        `levels` has names from `LIMITS`. `altitude` is the station's, and `surface` the index of the level
        marked as the ground. With neither, the lowest level with a temperature is the ground. A `flight`
        lists samples in the order they were taken; other levels may come in any order. `descending` is for
        a file that says so. `nominal` says that `time` is the synoptic hour and not the release.
        `damaged_below` says that a damaged row may have been the lowest.
        """
        place = position(latitude, longitude, altitude)
        altitude = altitude if -500 <= altitude <= 9000 else np.nan
        try:
            raw = self._screen(levels)
            if damaged_below and surface is None and np.isnan(altitude) and np.isnan(raw["height"]).all():
                raise DataError("the lowest level is damaged, so the height of the ground is unknown")
            if flight:
                raw, descending = self._one_way(raw, descending)
                surface = None if descending else _first_placed(raw, altitude)
            ground, columns = self._clean(raw, altitude, surface, flight=flight, descending=descending)
        except DataError as error:
            self.skipped[str(error)] += 1
            return
        self._nominal += nominal
        latitude, longitude = place.get("latitude", np.nan), place.get("longitude", np.nan)
        where: dict[str, Any] = {"latitude": latitude, "longitude": longitude, "altitude": ground}
        where |= columns
        self.found.append(Ascent(time, **where))

    def dataset(self, **attrs: Any) -> xr.Dataset:
        """The standard dataset of all that was added."""
        if not self.found:
            raise no_records(self.skipped)
        dataset = make_soundings(self._apart(), skipped=self.skipped, **attrs)
        if self._nominal:
            which = "" if self._nominal == len(self.found) else " of some ascents"
            self.note(
                f"only the nominal time{which} is known; sondes are often released up to an hour earlier."
            )
        if np.isnat(dataset.time.values).any():
            self.note("gives no time of release, so it cannot be matched with other data.")
        for message in self.warnings:
            warn(dataset, message)
        return dataset

    def _apart(self) -> list[Ascent]:
        """Stations share the synoptic hour, but a dataset has one ascent per time; they go a second apart."""
        stations: dict[int, list[tuple[float, float]]] = {}
        found = []
        for ascent in self.found:
            seen = stations.setdefault(int(ascent.time.astype("datetime64[s]").astype(int)), [])
            place = (round(np.nan_to_num(ascent.latitude), 1), round(np.nan_to_num(ascent.longitude), 1))
            if place not in seen:
                seen.append(place)
            found.append(replace(ascent, time=ascent.time + seen.index(place) * SECOND))
        if any(len(seen) > 1 for seen in stations.values()):
            self.note("holds several stations; their ascents of one time are stamped a second apart.")
        return found

    def _screen(self, levels: Mapping[str, ArrayLike | None]) -> Levels:
        """All quantities as arrays, with impossible values taken out and counted."""
        given = {name: np.array(values, dtype=float) for name, values in levels.items() if values is not None}
        size = max((values.size for values in given.values()), default=0)
        if not size:
            raise DataError("sounding without levels")
        for name, values in given.items():
            low, high = LIMITS[name]
            if count := int((wrong := (values < low) | (values > high)).sum()):
                what = f"impossible {name.replace('_', ' ')}"
                if count > max(2, (~np.isnan(values)).sum() / 2):
                    what += " on most levels, so its unit may be wrong"
                    if name in ("pressure", "temperature", "theta"):
                        raise DataError(what)
                    wrong[:] = True
                self.skipped[what] += count
                values[wrong] = np.nan
        return {name: given[name] if name in given else np.full(size, np.nan) for name in LIMITS}

    def _one_way(self, raw: Levels, descending: bool) -> tuple[Levels, bool]:
        """A flight's samples from the ground up: the climb, or the fall if that is all there is."""
        if not np.isnan(elapsed := raw["elapsed"]).any():
            restarts = np.flatnonzero(np.diff(elapsed) < -np.ptp(elapsed) / 10)
            if 0 < restarts.size < elapsed.size / 10 and np.unique(elapsed).size < 0.9 * elapsed.size:
                self.skipped["further flight in the same table; give each its own file"] += restarts.size
                raw = _take(raw, np.arange(restarts[0] + 1))
            raw = _take(raw, np.argsort(raw["elapsed"], kind="stable"))
        rough = _rough_height(raw)
        rows = np.flatnonzero(~np.isnan(rough))
        if rows.size < 3:
            return raw, descending
        # A running median, so that one wild value is not taken for the burst.
        padded = np.pad(rough[rows], 1, mode="edge")
        smooth = np.median([padded[:-2], padded[1:-1], padded[2:]], axis=0)
        top = int(smooth.argmax())
        climb, fall = smooth[top] - smooth[0], smooth[top] - smooth[-1]
        if descending or (fall > 100 and climb < fall / 10):
            return _take(raw, np.arange(raw["elapsed"].size - 1, rows[top] - 1, -1)), True
        if fall > 100:
            self.note("the descent after the highest level is left out.")
            burst = top + int(rough[rows[top : top + 3]].argmax())
            return _take(raw, np.arange(rows[burst] + 1)), False
        return raw, False

    def _clean(
        self, raw: Levels, altitude: float, surface: int | None, *, flight: bool, descending: bool
    ) -> tuple[float, Levels]:
        above_ground = not np.isnan(raw["height"]).all()
        base = altitude if above_ground else 0.0
        reported = raw["height"] if above_ground else raw["altitude"]
        if surface is not None and np.isnan(reported[surface]):
            reported[surface] = 0.0 if above_ground else altitude
        column = complete(raw, reported, surface, base, self.skipped, self.note)
        z, temperature = column.height, column.temperature
        measured = ~np.isnan(z + column.pressure + temperature)
        if not measured.any():
            raise DataError("no level with a temperature and a height or pressure")
        if above_ground:
            ground = 0.0 if surface is None else min(0.0, z[surface])
            ground_altitude = altitude if not np.isnan(altitude) else float(median(raw["altitude"] - z))
        else:
            ground = ground_of(
                z, measured, surface, altitude if column.anchored else np.nan, descending=descending
            )
            ground_altitude = ground if column.anchored else altitude

        rows = np.flatnonzero(measured & (z >= ground))
        if surface is not None and measured[surface] and z[surface] >= ground:
            rows = np.r_[
                surface, rows[(z[rows] > z[surface]) & (column.pressure[rows] <= column.pressure[surface])]
            ]
        if not rows.size:
            raise DataError("every level lies below the ground")
        rows = rows if flight else rows[np.argsort(z[rows], kind="stable")]
        rows = rows[_rising(z[rows])]
        rows = rows[_rising(-column.pressure[rows])]
        if z[rows[0]] - ground > 100:
            self.note("an ascent has no temperature in its lowest 100 m.")
        if rows.size < 3:
            self.note("an ascent has temperatures on fewer than three levels.")
        elif flight and rows.size < 0.7 * measured.sum():
            self.note("many samples repeat a height or pressure, or sink back, and are left out.")

        u, v = _wind(raw)
        speed = np.where(np.isnan(u + v), raw["speed"], np.hypot(u, v))

        def levels_with(values: Array) -> NDArray[np.intp]:
            known = np.flatnonzero(~np.isnan(values + z) & (z >= ground))
            return known[_rising(z[known]) if flight else np.unique(z[known], return_index=True)[1]]

        windy, directed = levels_with(speed), levels_with(u + v)
        grid = z[rows]
        if not flight:  # a report's wind levels mark the bends of the wind profile, such as a jet's nose
            distance, gap = _neighbours(z[windy], grid)
            grid = np.union1d(grid, z[windy][(distance > _SAME_LEVEL) & (gap <= MAX_GAP)])
        return ground_altitude, {
            "height": grid - ground,
            "pressure": np.exp(np.interp(grid, z[rows], np.log(column.pressure[rows]))),
            "temperature": np.interp(grid, z[rows], temperature[rows]),
            "mixing_ratio": np.interp(grid, z[rows], column.mixing_ratio[rows]),
            "u": _bridge(grid, z[directed], u[directed]),
            "v": _bridge(grid, z[directed], v[directed]),
        } | ({"speed": _bridge(grid, z[windy], speed[windy])} if windy.size > directed.size else {})


def _take(raw: Levels, rows: NDArray[np.intp]) -> Levels:
    return {name: values[rows] for name, values in raw.items()}


def _rough_height(raw: Levels) -> Array:
    """Whichever vertical coordinate is the most complete, roughly in metres."""
    choices = raw["altitude"], raw["height"], -8000 * np.log(raw["pressure"] / physics.SEA_LEVEL_PRESSURE)
    return min(choices, key=lambda values: np.isnan(values).sum())


def _first_placed(raw: Levels, altitude: float) -> int | None:
    """The sample taken on the ground: the first, unless the record starts in mid-air."""
    rows = np.flatnonzero(~np.isnan(raw["pressure"]) | ~np.isnan(raw["altitude"]) | ~np.isnan(raw["height"]))
    if not rows.size or raw["altitude"][rows[0]] > altitude + 60 or raw["height"][rows[0]] > 0:
        return None
    if (
        raw["elapsed"][rows[0]] > 60
        and np.isnan(raw["altitude"][rows[0]] - altitude)
        and raw["height"][rows[0]] != 0
    ):
        raise DataError(
            "the record starts over a minute after the release, at an unknown height above ground"
        )
    return int(rows[0])


def _wind(raw: Levels) -> tuple[Array, Array]:
    # A calm has no direction. Among speeds that all lack one, it must not pass for the only known wind.
    direction = np.where((raw["speed"] == 0) & ~np.isnan(raw["direction"]).all(), 0, raw["direction"])
    given = ~np.isnan(raw["u"] + raw["v"])
    u, v = physics.wind_components(raw["speed"], direction)
    return np.where(given, raw["u"], u), np.where(given, raw["v"], v)


def _rising(values: Array) -> NDArray[np.intp]:
    """The longest strictly rising selection. Unlike a running maximum, it loses only itself to a spike."""
    if (np.diff(values) > 0).all():
        return np.arange(values.size)
    ends: list[float] = []
    last: list[int] = []
    before = [-1] * values.size
    for index, value in enumerate(values.tolist()):
        length = bisect_left(ends, value)
        if length < len(ends) and ends[length] == value:
            continue
        ends[length : length + 1], last[length : length + 1] = [value], [index]
        before[index] = last[length - 1] if length else -1
    chain = [last[-1]]
    while before[chain[-1]] >= 0:
        chain.append(before[chain[-1]])
    return np.array(chain[::-1])


def _neighbours(heights: Array, levels: Array) -> tuple[Array, Array]:
    """For each height, the distance to the nearest level and that between the two around it."""
    padded = np.concatenate([[-np.inf], levels, [np.inf]])
    above = np.searchsorted(levels, heights) + 1
    return np.minimum(heights - padded[above - 1], padded[above] - heights), padded[above] - padded[above - 1]


def _bridge(grid: Array, heights: Array, values: Array) -> Array:
    if not heights.size:
        return np.full(grid.size, np.nan)
    distance, gap = _neighbours(grid, heights)
    return np.where((distance <= _SAME_LEVEL) | (gap <= MAX_GAP), np.interp(grid, heights, values), np.nan)

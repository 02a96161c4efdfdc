"""What other instruments measured around a release: fluxes, the day's temperatures, low winds."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from rsmh.data import physics
from rsmh.data.arrays import SECOND, Array, mean
from rsmh.data.soundings import Ascent
from rsmh.data.sun import solar_elevation
from rsmh.soundings.column import bridged

_HOUR = np.timedelta64(3600, "s")

_Records = dict[str, Any]
"""Arrays by name, with time first. Cutting a dataset would take longer than all else here."""


def _empty() -> Array:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class LowWinds:
    """Wind from a mast, sodar or profiler on rising heights. Direction and σw may be NaN."""

    height: Array = field(default_factory=_empty)
    speed: Array = field(default_factory=_empty)
    direction: Array = field(default_factory=_empty)
    sigma_w: Array = field(default_factory=_empty)


@dataclass(frozen=True, eq=False)
class Surroundings:
    """Conditions at a release, in SI units; NaN where they are unknown."""

    virtual_heat_flux: float = np.nan
    """Kinematic, w'θv' in K m/s."""
    friction_velocity: float = np.nan
    sun_elevation: float = np.nan
    minimum_temperature: float = np.nan
    """Of the morning, for an ascent made in that morning or the night before."""
    maximum_temperature: float = np.nan
    """Of the afternoon that the ascent precedes or falls in."""
    winds: LowWinds = field(default_factory=LowWinds)
    distant: bool = False
    """Whether the release was too far from the site for its instruments to be used."""


def surroundings(
    ascent: Ascent,
    surface: xr.Dataset | None = None,
    sensors: Sequence[xr.Dataset] = (),
    latitude: float | None = None,
    longitude: float | None = None,
    *,
    window: float = 1800.0,
    max_distance: float = 50_000.0,
    mast_height: float = 10.0,
    max_wind_height: float = 500.0,
    morning_start: float = 0.0,
    morning_end: float = 9.0,
    afternoon_start: float = 12.0,
    afternoon_end: float = 17.0,
    heat_flux: float = np.nan,
    friction_velocity: float = np.nan,
    minimum_temperature: float = np.nan,
    maximum_temperature: float = np.nan,
) -> Surroundings:
    """Average the records within `window` seconds of the release, and find the day's extreme temperatures.

    The position is the site's; an ascent over `max_distance` metres from it gets nothing from there.
    Morning and afternoon are in hours of mean solar time. The last four settings replace what was measured.
    The virtual heat flux is H/(ρ cp) + 0.61 T LE/(ρ Lv), without the second term if LE is unknown.
    """
    if latitude is None or longitude is None:
        latitude, longitude = ascent.latitude, ascent.longitude
    distant = bool(physics.distance(ascent.latitude, ascent.longitude, latitude, longitude) > max_distance)
    if distant:
        latitude, longitude, surface, sensors = ascent.latitude, ascent.longitude, None, ()
    near = _near(surface, ascent.time, window)
    temperature = ascent.temperature[0]
    density = float(physics.air_density(temperature, ascent.pressure[0]))
    sensible = _given(heat_flux, float(_mean(near, "heat_flux"))) / (density * physics.HEAT_CAPACITY)
    moisture = np.nan_to_num(_mean(near, "latent_heat_flux")) / (density * physics.LATENT_HEAT)

    coldest = warmest = sun = np.nan
    if not np.isnat(ascent.time) and np.isfinite(longitude):
        sun = float(solar_elevation(np.array([ascent.time]), latitude, longitude)[0])
        ahead = round(((longitude + 180) % 360 - 180) * 240) * SECOND
        # An ascent made after the afternoon's end serves the next day.
        day = (ascent.time + ahead + _hours(24 - afternoon_end)).astype("datetime64[D]")
        midnight = day - ahead
        if ascent.time <= midnight + _hours(morning_end):
            coldest = _temperatures(surface, midnight, morning_start, morning_end).min()
        warmest = _temperatures(surface, midnight, afternoon_start, afternoon_end).max()

    profiling = [s for s in sensors if "wind_speed" in s and "height" in s.variables["wind_speed"].dims]
    measured = [_near(sensor, ascent.time, window) for sensor in profiling]
    return Surroundings(
        float(sensible + physics.VAPOUR_BUOYANCY * temperature * moisture),
        _given(friction_velocity, float(_mean(near, "friction_velocity"))),
        sun,
        _given(minimum_temperature, coldest),
        _given(maximum_temperature, warmest),
        _low_winds([*measured, _mast(near, mast_height)], max_wind_height),
        distant,
    )


def with_low_winds(ascent: Ascent, winds: LowWinds) -> Ascent:
    """The ascent with a mast's or a sodar's wind in place of its own (Seibert et al., COST 710, 6.1).

    Each measured height becomes a level. Between heights under 100 m apart the sonde's own wind is dropped.
    """
    inside = (winds.height >= ascent.height[0]) & (winds.height <= ascent.height[-1])
    gates, speed = winds.height[inside], winds.speed[inside]
    if not gates.size:
        return ascent
    height = np.union1d(ascent.height, gates)

    def moved(values: Array) -> Array:
        return np.interp(height, ascent.height, bridged(ascent.height, values))

    u, v = map(moved, ascent.wind)
    at_gates = np.searchsorted(height, gates)
    direction, own = winds.direction[inside], np.nan_to_num(physics.wind_direction(u[at_gates], v[at_gates]))
    low_u, low_v = physics.wind_components(speed, np.where(np.isnan(direction), own, direction))
    spans = np.diff(gates, prepend=-np.inf, append=np.inf)[np.searchsorted(gates, height)]
    covered = (spans < 100) | np.isin(height, gates)
    return replace(
        ascent,
        height=height,
        pressure=np.exp(moved(np.log(ascent.pressure))),
        temperature=moved(ascent.temperature),
        mixing_ratio=moved(ascent.mixing_ratio),
        u=np.where(covered, np.interp(height, gates, low_u), u),
        v=np.where(covered, np.interp(height, gates, low_v), v),
        speed=None,
    )


def _hours(hours: float) -> np.timedelta64:
    return round(hours * 3600) * SECOND


def _given(given: float, measured: float) -> float:
    return float(measured if np.isnan(given) else given)


def _near(dataset: xr.Dataset | None, time: np.datetime64, window: float) -> _Records:
    if dataset is None or np.isnat(time):
        return {}
    times, reach = dataset.variables["time"].values, round(window) * SECOND
    first, last = np.searchsorted(times, time - reach), np.searchsorted(times, time + reach, side="right")
    return {
        str(name): np.moveaxis(v.values, v.dims.index("time"), 0)[first:last]
        if "time" in v.dims
        else v.values
        for name, v in dataset.variables.items()
        if last > first
    }


def _mean(records: _Records, name: str) -> Array:
    return mean(records[name], axis=0) if name in records else np.array(np.nan)


def _temperatures(surface: xr.Dataset | None, midnight: np.datetime64, start: float, end: float) -> Array:
    """The temperatures between two hours; NaN if a gap of over three hours may hide the extreme."""
    near = _near(surface, midnight + _hours((start + end) / 2), (end - start) * 1800)
    if not near:
        return np.array([np.nan])
    name = (
        "temperature" if "temperature" in near else next(iter(mast_levels(near, "temperature").values()), "")
    )
    values = near[name] if name else np.full(near["time"].size, np.nan)
    known = ~np.isnan(values)
    hours = (near["time"][known] - midnight) / _HOUR
    if not known.any() or np.diff(hours, prepend=start, append=end).max() > 3:
        return np.array([np.nan])
    return values[known]


def mast_levels(names: Iterable[object], quantity: str) -> dict[float, str]:
    """The names of a quantity's variables, such as `wind_speed_10m`, by their height from the lowest up."""
    matches = (re.fullmatch(rf"{quantity}_(\d+(?:\.\d+)?)m", str(name)) for name in names)
    return dict(sorted((float(match[1]), match[0]) for match in matches if match and float(match[1]) > 0))


def _mast(surface: _Records, mast_height: float) -> _Records:
    """The winds of surface records as profiles. A wind without a height is at `mast_height`."""
    if not surface:
        return {}
    levels = mast_levels(surface, "wind_speed") or {mast_height: "wind_speed"}
    blank = np.full(surface["time"].size, np.nan)
    profiles = {"height": np.array(list(levels))}
    for name in ("wind_speed", "wind_direction"):
        columns = [surface.get(speed.replace("wind_speed", name), blank) for speed in levels.values()]
        profiles[name] = np.column_stack(columns)
    return profiles


def _low_winds(instruments: Sequence[_Records], max_height: float) -> LowWinds:
    """One profile from all instruments: each adds the heights that those before it do not span."""
    rows = np.empty((0, 4))
    for records in filter(None, instruments):
        direction = np.array(np.nan)
        if "wind_direction" in records:
            u, v = physics.wind_components(records["wind_speed"], records["wind_direction"])
            direction = physics.wind_direction(mean(u, axis=0), mean(v, axis=0))
        height = records["height"]
        columns = height, _mean(records, "wind_speed"), direction, _mean(records, "sigma_w")
        new = np.column_stack(np.broadcast_arrays(*columns))
        spanned = (height >= rows[:, 0].min(initial=np.inf)) & (height <= rows[:, 0].max(initial=-np.inf))
        rows = np.concatenate([rows, new[~np.isnan(new[:, 1]) & (height <= max_height) & ~spanned]])
    return LowWinds(*rows[np.argsort(rows[:, 0])].T)

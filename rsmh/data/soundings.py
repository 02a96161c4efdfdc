"""The standard dataset of radiosonde ascents, and of the columns of a weather model (kind `nwp`).

Ascents differ in length, so their levels lie end to end on the dimension `level`, and `level_count(time)`
says how many belong to each release (a contiguous ragged array, in CF's words).
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from rsmh.data import physics
from rsmh.data.arrays import Array, Mask, as_times
from rsmh.data.records import count_skipped, joined_attrs, no_records, position, time_order
from rsmh.errors import DataError, UsageError

_LEVELS = {
    "height": ("m", "height above ground"),
    "pressure": ("Pa", "air pressure"),
    "temperature": ("K", "air temperature"),
    "mixing_ratio": ("kg kg-1", "water vapour mixing ratio"),
    "u": ("m s-1", "eastward wind"),
    "v": ("m s-1", "northward wind"),
    "wind_speed": ("m s-1", "wind speed"),
}
_PLACE = {
    "latitude": ("degrees_north", "latitude"),
    "longitude": ("degrees_east", "longitude"),
    "altitude": ("m", "height of the ground above sea level"),
}
_VENDOR = {"vendor_height": ("m", "the model's own boundary-layer height")}
_POSSIBLE = {
    "pressure": (1, 112_000, "Pa"),
    "temperature": (150, 340, "K"),
    "mixing_ratio": (0, 0.06, "kg/kg"),
    "relative_humidity": (0, 130, "%"),
    "dew_point": (100, 320, "K"),
    "wind_speed": (0, 200, "m/s"),
    "wind_direction": (-180, 360, "degrees"),
}


@dataclass(frozen=True, eq=False)
class Ascent:
    """One sounding or model column, from the ground up.

    Heights above ground rise strictly. Height, pressure and temperature have no gaps; humidity and wind
    are NaN where they are unknown. `time` is the release, or NaT if the file does not say.

    A model column whose `altitude` is NaN does not know its ground, and has heights above sea level.
    """

    time: np.datetime64
    height: Array
    pressure: Array
    temperature: Array
    mixing_ratio: Array
    u: Array
    v: Array
    latitude: float = np.nan
    longitude: float = np.nan
    altitude: float = np.nan
    speed: Array | None = None
    """The wind speed, which counts where `u` and `v` are unknown for want of a direction."""
    vendor_height: float = np.nan

    @cached_property
    def theta(self) -> Array:
        """Potential temperature in K."""
        return physics.potential_temperature(self.temperature, self.pressure)

    @cached_property
    def theta_v(self) -> Array:
        """Virtual potential temperature in K; gaps in humidity are bridged, and no humidity means dry air."""
        known = ~np.isnan(self.mixing_ratio)
        if not known.any():
            return self.theta
        ratio = np.interp(self.height, self.height[known], self.mixing_ratio[known])
        return physics.virtual_temperature(self.theta, ratio)

    @cached_property
    def wind_speed(self) -> Array:
        """Horizontal wind in m/s."""
        speed = np.hypot(self.u, self.v)
        return speed if self.speed is None else np.where(np.isnan(speed), self.speed, speed)

    @cached_property
    def wind(self) -> tuple[Array, Array]:
        """u and v. A speed without a direction takes that of the levels around it, or else blows eastward."""
        vector = self.u + 1j * self.v
        known = np.abs(vector) > 0
        angle = np.angle(np.interp(self.height, self.height[known], vector[known])) if known.any() else 0.0
        vector = np.where(np.isnan(vector), self.wind_speed * np.exp(1j * angle), vector)
        return vector.real, vector.imag

    def levels(self, chosen: Mask) -> "Ascent":
        """The ascent with only these levels."""
        return replace(self, **_fields({name: getattr(self, name)[chosen] for name in _LEVELS}))


def _fields(variables: Mapping[str, Any]) -> dict[str, Any]:
    return {"speed" if name == "wind_speed" else name: values for name, values in variables.items()}


def make_sounding(
    height: ArrayLike,
    *,
    pressure: ArrayLike,
    temperature: ArrayLike,
    mixing_ratio: ArrayLike | None = None,
    relative_humidity: ArrayLike | None = None,
    dew_point: ArrayLike | None = None,
    u: ArrayLike | None = None,
    v: ArrayLike | None = None,
    wind_speed: ArrayLike | None = None,
    wind_direction: ArrayLike | None = None,
    time: Any = None,
    latitude: float = np.nan,
    longitude: float = np.nan,
    altitude: float = np.nan,
) -> xr.Dataset:
    """A sounding from arrays with a value per level, for `rsmh.soundings` and `rsmh.retrieve`.

    `height` is in m above ground, `pressure` in Pa and `temperature` in K. Humidity is optional, as
    `mixing_ratio` (kg/kg), `relative_humidity` (%) or `dew_point` (K). So is wind, as `u` and `v` or as
    `wind_speed` (m/s) with or without `wind_direction` (degrees). Levels may come in any order; those
    without a height, pressure or temperature are left out. `time` is the release in UTC, which
    `rsmh.retrieve` needs, and `altitude` that of the ground above sea level.
    """
    z = _checked("height", height, None)
    p, t, ratio, humidity, dew, east, north, speed, direction = (
        _checked(name, values, z.size)
        for name, values in (
            ("pressure", pressure),
            ("temperature", temperature),
            ("mixing_ratio", mixing_ratio),
            ("relative_humidity", relative_humidity),
            ("dew_point", dew_point),
            ("u", u),
            ("v", v),
            ("wind_speed", wind_speed),
            ("wind_direction", wind_direction),
        )
    )
    if (u is None) != (v is None):
        raise UsageError("give both u and v, or else wind_speed.")
    rows = np.flatnonzero(~np.isnan(p + t) & (z >= 0))
    rows = rows[np.unique(z[rows], return_index=True)[1]]
    if rows.size < 2:
        raise DataError("a sounding needs two levels above the ground with height, pressure and temperature.")
    if p[rows].max() < 1200:
        raise DataError("pressure must be in Pa, and these values look like hPa. Multiply them by 100.")
    if p[rows[0]] < p[rows[-1]]:
        raise DataError("pressure rises with height. Give the levels of every array in the same order.")
    for vapour in (physics.saturation_pressure(dew), humidity / 100 * physics.saturation_pressure(t)):
        ratio = np.where(np.isnan(ratio), physics.mixing_ratio(vapour, p), ratio)
    if u is None:
        east, north = physics.wind_components(speed, direction)
    ascent = Ascent(
        _release(time),
        z[rows],
        p[rows],
        t[rows],
        ratio[rows],
        east[rows],
        north[rows],
        latitude,
        longitude,
        altitude,
        speed[rows],
    )
    return make_soundings([ascent])


def _checked(name: str, values: ArrayLike | None, size: int | None) -> Array:
    if values is None:
        return np.full(size or 0, np.nan)
    try:
        array: Array = np.ma.asarray(values, dtype=float).filled(np.nan)
    except (TypeError, ValueError):
        raise DataError(f"{name} must be an array of numbers.") from None
    if array.ndim != 1 or size not in (None, array.size):
        raise DataError(f"{name} has the shape {array.shape}. Give one value for each height.")
    low, high, unit = _POSSIBLE.get(name, (-np.inf, np.inf, ""))
    if (wrong := (array < low) | (array > high)).any():
        raise DataError(
            f"{name} of {array[wrong][0]:g} is impossible. Give it in {unit}, and NaN where it is missing."
        )
    return array


def _release(time: Any) -> np.datetime64:
    try:
        return pd.Timestamp(time).to_datetime64()
    except (TypeError, ValueError):
        raise UsageError(f"time = {time!r} is no time. Write it like '2024-07-15T11:15'.") from None


def make_soundings(
    found: Sequence[Ascent], *, skipped: Mapping[str, int] | None = None, **attrs: Any
) -> xr.Dataset:
    """Build the dataset, in order of release. A lone ascent may be without a time."""
    time = as_times([ascent.time for ascent in found])
    order, reasons = time_order(time)
    if len(found) == 1 and np.isnat(time[0]):
        order, reasons = np.array([0]), Counter()
    reasons.update(Counter(skipped or {}))
    if not order.size:
        raise no_records(reasons)
    kept = [found[index] for index in order]
    variables: dict[str, Any] = {
        name: ("level", np.concatenate([getattr(ascent, name) for ascent in kept]), _described(about))
        for name, about in _LEVELS.items()
    }
    variables["level_count"] = (
        "time",
        [ascent.height.size for ascent in kept],
        {"sample_dimension": "level", "units": "1", "long_name": "number of levels"},
    )
    for name, about in (_PLACE | (_VENDOR if attrs.get("instrument_kind") == "nwp" else {})).items():
        variables[name] = "time", [float(getattr(ascent, name)) for ascent in kept], _described(about)
    place = position(*(getattr(kept[-1], name) for name in _PLACE))
    given = {name: value for name, value in attrs.items() if value is not None}
    dataset = xr.Dataset(variables, {"time": time[order]}, {"instrument_kind": "sonde", **place, **given})
    count_skipped(dataset, reasons)
    return dataset


def _described(about: tuple[str, str]) -> dict[str, str]:
    return dict(zip(("units", "long_name"), about, strict=True))


def ascents(soundings: xr.Dataset) -> list[Ascent]:
    """The ascents of a sounding dataset."""
    cuts = np.cumsum(soundings.level_count.values)[:-1]
    columns = _fields({name: np.split(soundings[name].values, cuts) for name in _LEVELS if name in soundings})
    columns |= {name: soundings[name].values for name in ("time", *_PLACE, *_VENDOR) if name in soundings}
    return [
        Ascent(**{name: values[index] for name, values in columns.items()})
        for index in range(soundings.sizes["time"])
    ]


def one_ascent(sounding: xr.Dataset | Ascent) -> Ascent:
    """The ascent of a dataset that holds just one."""
    if isinstance(sounding, Ascent):
        return sounding
    if not isinstance(sounding, xr.Dataset) or "level_count" not in sounding:
        raise DataError("expected a sounding from rsmh.make_sounding or rsmh.read.")
    if sounding.sizes.get("time") != 1 or sounding.level_count.sum() != sounding.sizes["level"]:
        raise UsageError(
            "this method takes a dataset of one ascent. For several, call rsmh.soundings.all_heights."
        )
    return ascents(sounding)[0]


def over_ground(
    ascent: Ascent, latitude: float | None, longitude: float | None, altitude: float | None
) -> Ascent:
    """A sonde's ascent with its heights above the site's ground, if its own "ground" lies far higher.

    A record that has lost its first minutes often names its first level as the station. The land itself may
    rise by 100 m, and by 10 m for each km to the release.
    """
    if altitude is None:
        return ascent
    away = np.nan
    if latitude is not None and longitude is not None:
        away = float(physics.distance(ascent.latitude, ascent.longitude, latitude, longitude))
    rise = ascent.altitude - altitude
    if not rise > 100 + 0.01 * np.nan_to_num(away, nan=5000):
        return ascent
    return replace(ascent, height=ascent.height + rise, altitude=altitude)


def grounded(column: Ascent, altitude: float | None) -> Ascent:
    """A model column that did not know its ground, without the levels under a ground at `altitude`."""
    if altitude is None or not np.isnan(column.altitude):
        return column
    above = column.levels(column.height >= altitude)
    return replace(above, height=above.height - altitude, altitude=altitude)


def stacked(ground: Ascent, aloft: Ascent) -> Ascent:
    """A model column from its values at 2 m, if `ground` has them, and the levels that lie higher."""
    if not ground.height.size:
        return aloft
    above = aloft.levels(aloft.pressure < ground.pressure[0] - 100)
    if not above.height.size:
        return ground
    ends = (
        physics.virtual_temperature(c.temperature[0], np.nan_to_num(c.mixing_ratio[0]))
        for c in (ground, above)
    )
    scale = physics.GAS_CONSTANT / physics.GRAVITY * sum(ends) / 2
    shift = ground.height[0] + scale * np.log(ground.pressure[0] / above.pressure[0]) - above.height[0]
    above = replace(above, height=above.height + shift, altitude=np.nan_to_num(aloft.altitude) - shift)
    return replace(above, **_fields({n: np.r_[getattr(ground, n), getattr(above, n)] for n in _LEVELS}))


def select_soundings(soundings: xr.Dataset, start: np.datetime64, end: np.datetime64) -> xr.Dataset:
    """The ascents released from `start` up to, but not at, `end`."""
    inside = (soundings.time.values >= start) & (soundings.time.values < end)
    return soundings.isel(time=inside, level=np.repeat(inside, soundings.level_count.values))


def join_soundings(parts: Sequence[xr.Dataset]) -> xr.Dataset:
    """Join sounding datasets. Of two ascents with one release time, the earlier part's is kept.

    A model's surface values and its levels may come in separate files, and are put together.
    """
    if len(parts) == 1:
        return parts[0]
    kind, found = parts[0].attrs.get("instrument_kind"), [one for part in parts for one in ascents(part)]
    if kind == "nwp":
        by_time: dict[np.datetime64, Ascent] = {}
        for column in found:
            by_time[column.time] = _merged(by_time[column.time], column) if column.time in by_time else column
        found = list(by_time.values())
    dataset = make_soundings(found, instrument_kind=kind)
    dataset.attrs = joined_attrs(parts)
    return dataset


def _merged(first: Ascent, second: Ascent) -> Ascent:
    short, tall = sorted((second, first), key=lambda column: column.height.size > 1)
    column = stacked(short, tall) if short.height.size < 2 else tall
    own = second.vendor_height if np.isnan(first.vendor_height) else first.vendor_height
    return replace(column, vendor_height=own)

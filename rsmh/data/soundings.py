"""The standard dataset of radiosonde ascents.

Ascents differ in length, so their levels lie end to end on the dimension `level`, and `level_count(time)`
says how many belong to each release (a contiguous ragged array, in CF's words).
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from rsmh.data import physics
from rsmh.data.arrays import Array, as_times
from rsmh.data.records import count_skipped, joined_attrs, no_records, position, time_order

_LEVEL_UNITS = {
    "height": "m",
    "pressure": "Pa",
    "temperature": "K",
    "mixing_ratio": "kg kg-1",
    "u": "m s-1",
    "v": "m s-1",
}
_PLACE = ("latitude", "longitude", "altitude")


@dataclass(frozen=True, eq=False)
class Ascent:
    """One sounding or model column, from the ground up.

    Heights above ground rise strictly. Height, pressure and temperature have no gaps; humidity and wind
    are NaN where they are unknown. `time` is the release, or NaT if the file does not say.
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
        return np.hypot(self.u, self.v)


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
        name: ("level", np.concatenate([getattr(ascent, name) for ascent in kept]), {"units": units})
        for name, units in _LEVEL_UNITS.items()
    }
    variables["level_count"] = (
        "time",
        [ascent.height.size for ascent in kept],
        {"sample_dimension": "level"},
    )
    variables |= {name: ("time", [float(getattr(ascent, name)) for ascent in kept]) for name in _PLACE}
    place = position(*(getattr(kept[-1], name) for name in _PLACE))
    given = {name: value for name, value in attrs.items() if value is not None}
    dataset = xr.Dataset(variables, {"time": time[order]}, {"instrument_kind": "sonde", **place, **given})
    count_skipped(dataset, reasons)
    return dataset


def ascents(soundings: xr.Dataset) -> list[Ascent]:
    """The ascents of a sounding dataset."""
    cuts = np.cumsum(soundings.level_count.values)[:-1]
    columns: dict[str, Any] = {name: np.split(soundings[name].values, cuts) for name in _LEVEL_UNITS}
    columns |= {name: soundings[name].values for name in ("time", *_PLACE)}
    return [
        Ascent(**{name: values[index] for name, values in columns.items()})
        for index in range(soundings.sizes["time"])
    ]


def select_soundings(soundings: xr.Dataset, start: np.datetime64, end: np.datetime64) -> xr.Dataset:
    """The ascents released from `start` up to, but not at, `end`."""
    inside = (soundings.time.values >= start) & (soundings.time.values < end)
    return soundings.isel(time=inside, level=np.repeat(inside, soundings.level_count.values))


def join_soundings(parts: Sequence[xr.Dataset]) -> xr.Dataset:
    """Join sounding datasets. Of two ascents with one release time, the earlier part's is kept."""
    if len(parts) == 1:
        return parts[0]
    dataset = make_soundings([ascent for part in parts for ascent in ascents(part)])
    dataset.attrs = joined_attrs(parts)
    return dataset

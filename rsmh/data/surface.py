"""The standard dataset of surface measurements, on `time` (centre of the average)."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from rsmh.data.arrays import as_times
from rsmh.data.records import count_skipped, joined_attrs, no_records, position, time_order

VARIABLES = {
    "heat_flux": ("W m-2", "sensible heat flux, positive upward"),
    "friction_velocity": ("m s-1", "friction velocity"),
    "temperature": ("K", "air temperature"),
    "latent_heat_flux": ("W m-2", "latent heat flux, positive upward"),
    "obukhov_length": ("m", "Obukhov length"),
    "pressure": ("Pa", "air pressure"),
    "relative_humidity": ("%", "relative humidity"),
    "wind_speed": ("m s-1", "wind speed"),
    "wind_direction": ("degree", "direction the wind comes from"),
    "cloud_cover": ("1", "share of the sky that cloud covers"),
    "global_radiation": ("W m-2", "downward short-wave radiation"),
    "rain": ("1", "1 where rain or snow is reported, 0 where it is not"),
    "fog": ("1", "1 where fog is reported, 0 where it is not"),
}
"""Units and meaning of each variable. A dataset holds those that were measured.

A mast's levels carry their height above ground, as in `temperature_2m` and `wind_speed_10m`.
"""


def quantity_of(name: str) -> str:
    """A variable's name without the height of a mast's level."""
    return re.sub(r"_[\d.]+m$", "", name)


def make_surface(
    time: ArrayLike,
    variables: Mapping[str, ArrayLike | None],
    *,
    skipped: Mapping[str, int] | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    altitude: float | None = None,
    **attrs: Any,
) -> xr.Dataset:
    """Build a tidy surface dataset: times ascending and unique. None leaves a variable out."""
    times = as_times(time)
    rows, reasons = time_order(times)
    reasons.update(Counter(skipped or {}))
    if not rows.size:
        raise no_records(reasons)
    dataset = xr.Dataset(
        {
            name: (
                "time",
                np.asarray(values, dtype=float)[rows],
                dict(zip(("units", "long_name"), VARIABLES[quantity_of(name)], strict=True)),
            )
            for name, values in variables.items()
            if values is not None
        },
        {"time": times[rows]},
        {"instrument_kind": "surface", **position(latitude, longitude, altitude)}
        | {name: value for name, value in attrs.items() if value is not None},
    )
    count_skipped(dataset, reasons)
    return dataset


def join_surface(parts: Sequence[xr.Dataset]) -> xr.Dataset:
    """Join surface datasets. At a time that several have, each variable takes the first known value."""
    if len(parts) == 1:
        return parts[0]
    time = np.unique(np.concatenate([part.time.values for part in parts]))
    variables: dict[str, Any] = {}
    for part in reversed(parts):
        rows = np.searchsorted(time, part.time.values)
        for name, values in part.data_vars.items():
            known = ~np.isnan(values.values)
            variables.setdefault(str(name), np.full(time.size, np.nan))[rows[known]] = values.values[known]
    dataset = make_surface(time, variables)
    dataset.attrs = joined_attrs(parts)
    return dataset

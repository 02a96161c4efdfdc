"""From a model's arrays to the standard dataset. Every reader of a model goes through here."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from rsmh.data import physics
from rsmh.data.arrays import Array, Times
from rsmh.data.records import warn
from rsmh.data.soundings import Ascent, grounded, make_soundings, stacked
from rsmh.errors import DataError, UsageError
from rsmh.readers.containers.file import File
from rsmh.readers.format import Options

SITE_OPTIONS = ("latitude", "longitude", "altitude")
_LIMITS = {
    "height": (-1500, 16_000),  # the stratosphere has no bearing on the mixing height
    "pressure": (1, 112_000),
    "temperature": (150, 340),
    "mixing_ratio": (-1e-4, 0.06),
    "u": (-200, 200),
    "v": (-200, 200),
}
_SCREEN = 2.0  # m
_OUTSIDE = 30_000.0  # m from the nearest point, or one and a half spacings of a coarser grid


def site_value(options: Options, name: str) -> float | None:
    """One of `SITE_OPTIONS`, which the site fills in."""
    value = options.get(name)
    if isinstance(value, bool) or not isinstance(value, int | float | None):
        raise UsageError(f"reader_options: {name} = {value!r} must be a number, without quotes.")
    return value


def nearest_point(latitude: Array, longitude: Array, options: Options) -> tuple[int, int] | None:
    """Row and column of the point nearest the site, or None if the grid does not reach it.

    Without a position it is the middle of the grid.
    """
    north, east = (site_value(options, name) for name in SITE_OPTIONS[:2])
    if north is None or east is None:
        return latitude.shape[0] // 2, latitude.shape[1] // 2
    away = np.nan_to_num(physics.distance(latitude, longitude, north, east), nan=np.inf)
    row, column = map(int, np.unravel_index(away.argmin(), away.shape))
    near = np.s_[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2]
    spacing = physics.distance(latitude[near], longitude[near], latitude[row, column], longitude[row, column])
    return (row, column) if away[row, column] <= np.fmax(_OUTSIDE, spacing.max()) else None


def outside(latitude: Array, longitude: Array) -> DataError:
    """The error for a grid that does not reach the site."""
    return DataError(
        f"covers latitudes {np.nanmin(latitude):.2f} to {np.nanmax(latitude):.2f} and longitudes "
        f"{np.nanmin(longitude):.2f} to {np.nanmax(longitude):.2f}, and the site lies outside. "
        "Check --lat and --lon."
    )


def grid_remarks(points: int, options: Options) -> list[str]:
    """What to tell if a point had to be chosen without a position."""
    if points == 1 or None not in (options.get("latitude"), options.get("longitude")):
        return []
    return ["the middle of the grid is taken. For the point nearest the site, give --lat and --lon."]


def part(file: File, names: Iterable[str], index: Mapping[str, int | slice]) -> xr.Dataset:
    """Those of the variables that the file has, at this place in the grid; no more than that is read."""
    found = (file[name] for name in names if name in file.variables)
    parts = (one.isel({dim: at for dim, at in index.items() if dim in one.dims}) for one in found)
    return xr.Dataset({one.name: one.to_xarray().variable for one in parts})


def from_specific(humidity: Array | None) -> Array | None:
    """The mixing ratio for a specific humidity."""
    return None if humidity is None else humidity / (1 - humidity)


def build(
    time: Times,
    levels: Mapping[str, Array | None],
    screen: Mapping[str, Array | None],
    options: Options,
    *,
    latitude: Array | float,
    longitude: Array | float,
    altitude: Array | float,
    own_height: Array | None,
    remarks: Iterable[str] = (),
) -> xr.Dataset:
    """The dataset, from `levels` on (time, level) and the values at 2 m (wind at 10 m) on time.

    Heights are above the model's ground at `altitude`, or above sea level if that is NaN.
    """
    count = time.size
    upper = _screened(levels, count)
    lower = _screened({**screen, "height": np.full(count, _SCREEN)}, count)
    north, east, ground, own = (
        np.broadcast_to(np.nan if values is None else values, count)
        for values in (latitude, longitude, altitude, own_height)
    )
    found, skipped = [], Counter[str]()
    for index in range(count):
        place: dict[str, Any] = {"latitude": north[index], "longitude": (east[index] + 180) % 360 - 180}
        aloft = _column(time[index], upper, index, altitude=ground[index], **place)
        surface = _column(time[index], lower, index, altitude=ground[index], **place)
        if np.isnan(aloft.altitude):
            column = stacked(surface, aloft)
            if column is aloft:
                column = grounded(aloft, site_value(options, "altitude"))
        else:
            column = _joined(surface, aloft.levels(aloft.height > _SCREEN))
        height = own[index] if 0 < own[index] < 10_000 else np.nan
        if column.height.size or height > 0:
            found.append(replace(column, vendor_height=height))
        else:
            skipped["time without values"] += 1
    dataset = make_soundings(found, skipped=skipped, instrument_kind="nwp")
    # A model's ground is not the site's, and neither is a point that was chosen blindly.
    for name in SITE_OPTIONS if remarks else ["altitude"]:
        dataset.attrs.pop(name, None)
    for remark in remarks:
        warn(dataset, remark)
    if any(np.isnan(column.altitude) and column.height.size > 1 for column in found):
        warn(
            dataset, "does not say where the ground is, so it needs --altitude or the file of single levels."
        )
    return dataset


def _screened(variables: Mapping[str, Array | None], count: int) -> dict[str, Array]:
    """Every quantity on (time, level), with NaN for what is absent or impossible."""
    given = {name: values.reshape(count, -1) for name, values in variables.items() if values is not None}
    blank = np.full((count, max((values.shape[1] for values in given.values()), default=0)), np.nan)
    return {
        name: np.where((given[name] >= low) & (given[name] <= high), given[name], blank)
        if name in given
        else blank
        for name, (low, high) in _LIMITS.items()
    }


def _column(time: np.datetime64, variables: Mapping[str, Array], index: int, **place: float) -> Ascent:
    row = {name: values[index] for name, values in variables.items()}
    known = np.flatnonzero(~np.isnan(row["height"] + row["pressure"] + row["temperature"]))
    known = known[np.unique(row["height"][known], return_index=True)[1]]
    fields: dict[str, Any] = {name: values[known] for name, values in row.items()}
    return Ascent(time, **fields, **place)  # type: ignore[arg-type]


def _joined(surface: Ascent, aloft: Ascent) -> Ascent:
    return replace(
        aloft, speed=None, **{name: np.r_[getattr(surface, name), getattr(aloft, name)] for name in _LIMITS}
    )

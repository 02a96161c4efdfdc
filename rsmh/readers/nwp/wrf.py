"""WRF's history files. A nest may move, so the nearest point is found for each time."""

import numpy as np
import pandas as pd
import xarray as xr

from rsmh.data import physics
from rsmh.data.arrays import Array, Times, as_times
from rsmh.data.records import warn
from rsmh.errors import DataError
from rsmh.readers import netcdf
from rsmh.readers.containers.file import File
from rsmh.readers.format import Format, Options
from rsmh.readers.nwp.columns import SITE_OPTIONS, build, grid_remarks, nearest_point, outside, part
from rsmh.readers.source import Source

_NEEDED = ("Times", "XLAT", "XLONG", "P", "PB", "PH", "PHB", "T")
_BASE_THETA = 300.0  # K; T is the departure from it
_GRAVITY = 9.81  # the model's own


def _recognise(source: Source) -> bool:
    return source.is_netcdf and (
        "OUTPUT FROM WRF" in netcdf.text(source.netcdf, "TITLE").upper() or netcdf.has(source, *_NEEDED)
    )


def _times(file: File) -> Times:
    texts = np.char.strip(np.atleast_1d(file["Times"].values).astype(str))
    return as_times(pd.to_datetime(texts, format="%Y-%m-%d_%H:%M:%S", errors="coerce").values)


def _at(file: File, name: str, step: int, row: int, column: int, **more: int) -> Array:
    """A variable at one mass point: staggered ones are averaged to it."""
    around = {"south_north_stag": slice(row, row + 2), "west_east_stag": slice(column, column + 2)}
    found = part(file, [name], {"Time": step, "south_north": row, "west_east": column, **around, **more})
    values, dims = netcdf.array(found, name, dtype=float), found[name].dims
    values = values.mean(axis=tuple(axis for axis, dim in enumerate(dims) if dim in around))
    return (values[1:] + values[:-1]) / 2 if "bottom_top_stag" in dims else values


def _read(source: Source, options: Options) -> xr.Dataset:
    file = source.netcdf
    if missing := [name for name in _NEEDED if name not in file.variables]:
        raise DataError(f"is WRF output without {', '.join(missing)}. Give a full history file (wrfout).")
    time, points = _times(file), {}
    for step in range(time.size):
        grid = part(file, ["XLAT", "XLONG"], {"Time": step})
        north, east = (netcdf.array(grid, name, dtype=float) for name in ("XLAT", "XLONG"))
        if point := nearest_point(north, east, options):
            points[step] = point
    if not points:
        raise outside(north, east) if time.size else DataError("holds no records.")

    def get(name: str, **more: int) -> Array:
        if name not in file.variables:
            return np.full(
                (len(points), file.sizes["bottom_top"]) if name in ("QVAPOR", "U", "V") else len(points),
                np.nan,
            )
        return np.array([_at(file, name, step, *point, **more) for step, point in points.items()])

    ground = get("HGT")
    if "HGT" not in file.variables:
        ground = get("PHB", bottom_top_stag=0) / _GRAVITY
    # The winds follow the grid, which a projection turns against the north.
    turn = np.nan_to_num(get("COSALPHA"), nan=1) + 1j * np.nan_to_num(get("SINALPHA"))
    wind, low_wind = (get("U") + 1j * get("V")) * turn[:, None], (get("U10") + 1j * get("V10")) * turn
    pressure = get("P") + get("PB")
    levels = {
        "height": (get("PH") + get("PHB")) / _GRAVITY - ground[:, None],
        "pressure": pressure,
        "temperature": (get("T") + _BASE_THETA) / physics.potential_temperature(1.0, pressure),
        "mixing_ratio": get("QVAPOR"),
        "u": wind.real,
        "v": wind.imag,
    }
    screen = {"pressure": get("PSFC"), "temperature": get("T2"), "mixing_ratio": get("Q2")}
    dataset = build(
        time[list(points)],
        levels,
        screen | {"u": low_wind.real, "v": low_wind.imag},
        options,
        latitude=get("XLAT"),
        longitude=get("XLONG"),
        altitude=ground,
        own_height=get("PBLH"),
        remarks=grid_remarks(north.size, options),
    )
    if len(points) < time.size:
        warn(dataset, f"the moving grid leaves the site at {time.size - len(points)} of {time.size} times.")
    return dataset


FORMAT = Format("wrf", _recognise, _read, SITE_OPTIONS)

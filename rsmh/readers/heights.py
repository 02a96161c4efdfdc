"""Any table of times and mixing heights, as the audit takes for a candidate or a reference."""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array
from rsmh.data.records import count_skipped, no_records, time_order
from rsmh.errors import DataError
from rsmh.readers.format import Options
from rsmh.readers.source import open_sources
from rsmh.readers.text.columns import Column, has_time, read_as, time_of
from rsmh.readers.text.table import Table, find_header, read_table
from rsmh.readers.text.words import datum_of
from rsmh.readers.text.zones import offset_needed

_HEIGHT = Column(
    "length",
    "mixing_height mixing_layer_height mixed_layer_height boundary_layer_height mh mlh blh pblh ablh pbl zi "
    "height height_agl vendor_height observed_height mixing_depth mischungsschichthöhe",
    "m",
)
_NO_HEIGHTS = ("date", "time", "datetime", "timestamp", "unit", "units", "datum", "reference")
_HIGHEST = 10_000.0  # m; above this a value is a logger's sign for none
_EXAMPLE = "Give it a header such as time,height_m and rows such as 2024-06-16T13:30Z,850."


def read_heights(path: Path, options: Options) -> xr.Dataset:
    """`height(time)` in m, NaN where a row gives none. The attribute `local_clock` is set without a zone.

    Of a table that rsmh wrote, the combined rows are taken. The options are `day_first`, the site's
    `altitude` for heights above sea level, and its `utc_offset`, which is only checked to be there if needed.
    """
    sources = list(open_sources(path))
    if len(sources) > 1:
        names = ", ".join(source.member for source in sources[:5])
        raise DataError(
            f"holds several tables ({names}). Save the one with the heights as a file of its own."
        )
    if sources[0].is_netcdf or not find_header(sources[0].head_text, has_time):
        raise DataError(f"is no table of times and heights. {_EXAMPLE}")
    table = read_table(sources[0].text, has_time)
    times = time_of(table, options)
    if times is None:
        raise DataError(f"has no column of times. {_EXAMPLE}")
    if table.clock_named and options.get("utc_offset") is None:
        raise offset_needed(table.clock_named)
    (time, zoned), height = times, _heights(table, options.get("altitude"))
    flags = table.find("flags")
    edited = np.array(
        ["edited" in cell.split("+") for cell in table.cells(flags)] if flags else [False] * len(table)
    )

    if (column := table.find("source")) is not None and "combined" in table.cells(column):
        wanted = np.array(table.cells(column)) == "combined"
        time, height, edited = time[wanted], height[wanted], edited[wanted]
        table.warnings.append("of its sources, the rows of 'combined' are used.")
    rows, reasons = time_order(time)
    if not rows.size:
        raise no_records(reasons)
    if reasons["repeated time"] > rows.size / 2 and _differ(time, height):
        raise DataError("gives several heights for the same time. Keep one series in a file.")
    height = np.where((height > 0) & (height < _HIGHEST), height, np.nan)[rows]
    if np.isnan(height).all():
        raise DataError("holds no height between 0 and 10 km.")
    if np.nanmax(height) < 10:
        raise DataError("has no height over 10 m. If they are in km, call the column height_km.")
    series = xr.Dataset(
        {"height": ("time", height), "edited": ("time", edited[rows])},
        {"time": time[rows]},
        {"local_clock": not zoned},
    )
    count_skipped(series, reasons)
    count_skipped(series, sources[0].damage)
    return table.report(series)


def _heights(table: Table, altitude: float | None) -> Array:
    """In m above ground."""
    if found := _HEIGHT.find(table):
        column, height = found[0], _HEIGHT.read(table, *found)
    else:
        others = [
            column
            for column, key in enumerate(table.keys)
            if column not in table.time_columns and key.split("_")[0] not in _NO_HEIGHTS
        ]
        if len(others) != 1:
            names = ", ".join(table.names[column] for column in others) or "none but the time"
            raise DataError(f"it is not plain which column holds the heights ({names}). Call it height_m.")
        column, height = others[0], read_as(table, others[0], "length", default_unit="m")
    is_none = [re.fullmatch(r"9{4,}(?:[.,][09]*)?", cell) is not None for cell in table.cells(column)]
    height = np.where(is_none, np.nan, height)
    if datum_of(table, column) != "sea":
        return height
    if altitude is None:
        raise DataError(f"column '{table.names[column]}' is above sea level. Give the site's --altitude.")
    return height - altitude


def _differ(time: np.ndarray, height: Array) -> bool:
    order = np.argsort(time, kind="stable")
    return bool(
        ((np.diff(time[order]) == np.timedelta64(0, "s")) & (np.abs(np.diff(height[order])) > 0)).any()
    )

"""KNMI's tables from the Cabauw mast (.lot): a day, a begin and an end time, and a column per height."""

import re
from collections.abc import Sequence

import numpy as np
import xarray as xr

from rsmh.data.arrays import SECOND
from rsmh.errors import DataError
from rsmh.readers.columns import Column, chosen_columns
from rsmh.readers.format import Format, Options
from rsmh.readers.source import Source
from rsmh.readers.surface.series import build
from rsmh.readers.table import find_header, read_table

_COLUMNS = {
    "heat_flux": Column("heat_flux", "HSON H", "W/m2"),
    "latent_heat_flux": Column("heat_flux", "LEED LE", "W/m2"),
    "friction_velocity": Column("speed", "USTED UST", "m/s"),
    "temperature": Column("temperature", "TA002", "degC"),
    "pressure": Column("pressure", "AP0 P0", "hPa"),
    "wind_speed": Column("speed", "F010", "m/s"),
    "wind_direction": Column("angle", "D010", "deg"),
}
_MAST = {"ta": "temperature", "f": "wind_speed"}


def _is_header(keys: Sequence[str]) -> bool:
    return {"day", "btime", "etime"} <= set(keys)


def _read(source: Source, options: Options) -> xr.Dataset:
    table = read_table(source.text, _is_header)
    day = table.keys.index("day")
    start, end = (table.times(day, table.keys.index(clock))[0] for clock in ("btime", "etime"))
    variables = {
        n: _COLUMNS[n].read(table, *place) for n, place in chosen_columns(table, _COLUMNS, {}).items()
    }
    for column, name in enumerate(table.keys):
        if level := re.fullmatch(r"(ta|f)(\d{3})", name):
            variable = _MAST[level[1]]
            variables[f"{variable}_{int(level[2])}m"] = _COLUMNS[variable].read(
                table, column, table.units[column]
            )
    if not variables:
        raise DataError("has no flux, temperature, wind or pressure, so rsmh has no use for it.")
    length = (end - start) / SECOND
    time = np.where(length > 0, start + (end - start) / 2, np.datetime64("NaT", "ns"))
    period = float(np.median(length[length > 0])) if (length > 0).any() else None
    return table.report(build(time, variables, averaging_seconds=period))


FORMAT = Format("knmi_mast", lambda source: find_header(source.head_text, _is_header) is not None, _read)

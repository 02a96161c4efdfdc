"""KNMI's tables from the Cabauw mast (.lot): a day, a begin and an end time, and a column per height."""

import re
from collections.abc import Sequence

import xarray as xr

from rsmh.data.arrays import SECOND
from rsmh.errors import DataError
from rsmh.readers.averaging import centres, median_length
from rsmh.readers.format import Format, Options
from rsmh.readers.source import Source
from rsmh.readers.surface.series import build
from rsmh.readers.text.clock import column_times
from rsmh.readers.text.columns import Column, read_columns
from rsmh.readers.text.table import find_header, read_table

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
    start, end = (column_times(table, day, table.keys.index(clock))[0] for clock in ("btime", "etime"))
    variables = read_columns(table, _COLUMNS, {})
    for column, name in enumerate(table.keys):
        if level := re.fullmatch(r"(ta|f)(\d{3})", name):
            variable = _MAST[level[1]]
            variables[f"{variable}_{int(level[2])}m"] = _COLUMNS[variable].read(
                table, column, table.units[column]
            )
    if not variables:
        raise DataError("has no flux, temperature, wind or pressure, so rsmh has no use for it.")
    period = median_length((end - start) / SECOND)
    return table.report(build(centres(start, end), variables, averaging_seconds=period))


FORMAT = Format("knmi_mast", lambda source: find_header(source.head_text, _is_header) is not None, _read)

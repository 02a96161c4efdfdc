"""The standard surface file: a table of `time` (centre of the average) and the dataset's own variables."""

from collections.abc import Sequence

import xarray as xr

from rsmh.errors import DataError
from rsmh.readers.averaging import commonest_step
from rsmh.readers.format import Format, Options
from rsmh.readers.source import Source
from rsmh.readers.surface.series import build, mast_columns
from rsmh.readers.text.columns import (
    TIME_OPTIONS,
    Column,
    has_named,
    has_time,
    read_columns,
    time_of,
)
from rsmh.readers.text.table import find_header, read_table

_HEAT_FLUX = "heat_flux sensible_heat_flux surface_upward_sensible_heat_flux"
_COLUMNS = {
    "heat_flux": Column("heat_flux", f"{_HEAT_FLUX} h", "W/m2"),
    "friction_velocity": Column("speed", "friction_velocity ustar u*", "m/s"),
    "temperature": Column("temperature", "temperature air_temperature", "K"),
    "latent_heat_flux": Column("heat_flux", "latent_heat_flux surface_upward_latent_heat_flux le", "W/m2"),
    "obukhov_length": Column("length", "obukhov_length monin_obukhov_length", "m"),
    "pressure": Column("pressure", "pressure air_pressure", "Pa"),
    "relative_humidity": Column("relative_humidity", "relative_humidity rh", "%"),
    "wind_speed": Column("speed", "wind_speed", "m/s"),
    "wind_direction": Column("angle", "wind_direction", "deg"),
}
_FLUXES = Column("heat_flux", f"{_HEAT_FLUX} friction_velocity ustar u*")
_HEIGHTS = Column("length", "height range")


def _is_header(keys: Sequence[str]) -> bool:
    return has_time(keys) and (_FLUXES.among(keys) or bool(mast_columns(keys, {})))


def _recognise(source: Source) -> bool:
    header = find_header(source.head_text, _is_header)
    return header is not None and not _HEIGHTS.among(header.keys)  # a sodar's table has fluxes on heights


def _read(source: Source, options: Options) -> xr.Dataset:
    def is_header(keys: Sequence[str]) -> bool:
        known = any(column.among(keys) for column in _COLUMNS.values())
        return has_time(keys) and (known or has_named(keys, options))

    table = read_table(source.text, is_header)
    columns = _COLUMNS | mast_columns(table.names, options)
    variables = read_columns(table, columns, options)
    if not variables or (stamps := time_of(table, options)) is None:
        raise DataError(
            f"needs `time` and one of {', '.join(_COLUMNS)}; it has {', '.join(table.names[:12])}."
        )
    time, zoned = stamps
    return table.report(
        build(time, variables, averaging_seconds=commonest_step(time), local_clock=not zoned or None)
    )


FORMAT = Format("surface_csv", _recognise, _read, ("columns", "units", *TIME_OPTIONS))

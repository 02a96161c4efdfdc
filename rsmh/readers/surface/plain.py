"""The standard surface file: a table of `time` (centre of the average) and the dataset's own variables."""

from collections.abc import Sequence

import xarray as xr

from rsmh.errors import DataError
from rsmh.readers.columns import TIME_OPTIONS, Column, chosen_columns, has_time, time_of
from rsmh.readers.format import Format, Options
from rsmh.readers.source import Source
from rsmh.readers.surface.series import build, usual_step
from rsmh.readers.table import find_header, key, read_table

COLUMNS = {
    "heat_flux": Column(
        "heat_flux", "heat_flux sensible_heat_flux surface_upward_sensible_heat_flux h", "W/m2"
    ),
    "friction_velocity": Column("speed", "friction_velocity ustar u*", "m/s"),
    "temperature": Column("temperature", "temperature air_temperature", "K"),
    "latent_heat_flux": Column("heat_flux", "latent_heat_flux surface_upward_latent_heat_flux le", "W/m2"),
    "obukhov_length": Column("length", "obukhov_length monin_obukhov_length", "m"),
    "pressure": Column("pressure", "pressure air_pressure", "Pa"),
    "relative_humidity": Column("relative_humidity", "relative_humidity rh", "%"),
    "wind_speed": Column("speed", "wind_speed", "m/s"),
    "wind_direction": Column("angle", "wind_direction", "deg"),
}
_TELLING = Column(
    "heat_flux", "heat_flux sensible_heat_flux surface_upward_sensible_heat_flux friction_velocity ustar u*"
)


def _is_header(keys: Sequence[str]) -> bool:
    return _TELLING.among(keys) and has_time(keys)


def _recognise(source: Source) -> bool:
    header = find_header(source.head_text, _is_header)
    # A sodar's table may have these too, but on heights.
    return header is not None and not Column("length", "height range z altitude").among(header.keys)


def _read(source: Source, options: Options) -> xr.Dataset:
    named = (
        [key(str(name)) for name in options["columns"].values()]
        if isinstance(options.get("columns"), dict)
        else []
    )
    known = [*COLUMNS.values()]
    table = read_table(
        source.text,
        lambda keys: has_time(keys) and (any(c.among(keys) for c in known) or any(n in keys for n in named)),
    )
    found = chosen_columns(table, COLUMNS, options)
    if not found or (stamps := time_of(table, options)) is None:
        raise DataError(
            f"needs a column `time` and one of {', '.join(COLUMNS)}; it has {', '.join(table.names[:12])}."
        )
    time, zoned = stamps
    variables = {name: COLUMNS[name].read(table, *place) for name, place in found.items()}
    return table.report(
        build(time, variables, averaging_seconds=usual_step(time), local_clock=None if zoned else True)
    )


FORMAT = Format("surface_csv", _recognise, _read, ("columns", "units", *TIME_OPTIONS))

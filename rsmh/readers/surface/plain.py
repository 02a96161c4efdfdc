"""The standard surface file: a table of `time` (centre of the average) and the dataset's own variables."""

import re
from collections.abc import Sequence

import xarray as xr

from rsmh.data.units import is_unit
from rsmh.errors import DataError
from rsmh.readers.averaging import commonest_step
from rsmh.readers.format import Format, Options
from rsmh.readers.source import Source
from rsmh.readers.surface.series import build, mast_columns, relative_humidity
from rsmh.readers.surface.sky import NAMES, sky_columns
from rsmh.readers.text.columns import (
    TIME_OPTIONS,
    Column,
    has_named,
    has_time,
    read_columns,
    time_of,
)
from rsmh.readers.text.table import Table, find_header, read_table
from rsmh.readers.text.words import remarks_on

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
    "global_radiation": Column(
        "heat_flux", "global_radiation solar_radiation shortwave_radiation sw_in ghi", "W/m2"
    ),
}
# A weather station's table has no flux to go by, and names its columns more freely.
_WEATHER = {
    "temperature": Column(
        "temperature", "temperature air_temperature air_temp temp t_air ta t2m t lufttemperatur", "K"
    ),
    "wind_speed": Column("speed", "wind_speed wspd ws ff wind windgeschwindigkeit", "m/s"),
    "wind_direction": Column("angle", "wind_direction wind_dir wdir wd dd", "deg"),
    "dew_point": Column("temperature", "dew_point dew_point_temperature dwpt td", "K"),
}
_FLUXES = Column("heat_flux", f"{_HEAT_FLUX} friction_velocity ustar u*")
_DOWNWARD = re.compile(
    r"positive (?:\w+ )?(?:down|towards? the (?:surface|ground))"
    r"|downward\w*(?: \w+){0,2} positive|negative up",
    re.I,
)
_HEIGHTS = Column("length", "height range")


def _is_header(keys: Sequence[str]) -> bool:
    weather = _WEATHER["temperature"].among(keys) and _WEATHER["wind_speed"].among(keys)
    return has_time(keys) and (weather or _FLUXES.among(keys) or bool(mast_columns(keys, {})))


def _recognise(source: Source) -> bool:
    header = find_header(source.head_text, _is_header)
    if header is None or _HEIGHTS.among(header.keys):  # a sodar's table has fluxes on heights
        return False
    weather = all(any(map(_WEATHER[name].match, header.names)) for name in ("temperature", "wind_speed"))
    return weather or _FLUXES.among(header.keys) or bool(mast_columns(header.keys, {}))


def _weather_columns(table: Table) -> dict[str, Column]:
    """Beside fluxes, a short name such as T may mean much else, so it counts only with its unit."""
    if not _FLUXES.among(table.keys):
        return _WEATHER
    return {
        name: column
        for name, column in _WEATHER.items()
        if (place := column.find(table)) and is_unit(place[1], column.quantity)
    }


def _read(source: Source, options: Options) -> xr.Dataset:
    def is_header(keys: Sequence[str]) -> bool:
        known = any(column.among(keys) for column in (_COLUMNS | _WEATHER).values())
        return has_time(keys) and (known or has_named(keys, options))

    table = read_table(source.text, is_header)
    mast = mast_columns(table.names, options)
    columns = _COLUMNS | _weather_columns(table) | mast
    named = options.get("columns")
    sky = {name: str(named[name]) for name in NAMES if name in named} if isinstance(named, dict) else {}
    if isinstance(named, dict):
        options = {**options, "columns": {name: value for name, value in named.items() if name not in sky}}
    variables = read_columns(table, columns, options) | sky_columns(table, sky)
    for name in ("heat_flux", "latent_heat_flux"):
        place = _COLUMNS[name].find(table) if name in variables else None
        if place and any(map(_DOWNWARD.search, remarks_on(table, place[0], "heat_flux"))):
            variables[name] = -variables[name]
    if (dew_point := variables.pop("dew_point", None)) is not None and "temperature" in variables:
        variables.setdefault("relative_humidity", relative_humidity(variables["temperature"], dew_point))
    if not variables or (stamps := time_of(table, options)) is None:
        raise DataError(
            f"needs `time` and one of {', '.join(_COLUMNS)}; it has {', '.join(table.names[:12])}."
        )
    time, zoned = stamps
    return table.report(
        build(time, variables, averaging_seconds=commonest_step(time), local_clock=not zoned or None)
    )


FORMAT = Format("surface_csv", _recognise, _read, ("columns", "units", *TIME_OPTIONS))

"""Campbell Scientific's TOA5: rows for logger, names, units and processing. Each site names its columns."""

import re
from collections.abc import Sequence

import xarray as xr

from rsmh.data.records import warn
from rsmh.data.units import is_unit
from rsmh.errors import DataError
from rsmh.readers.averaging import shifted
from rsmh.readers.format import Format, Options
from rsmh.readers.source import Source
from rsmh.readers.surface.series import build, mast_columns, period_of
from rsmh.readers.text.clock import column_times
from rsmh.readers.text.columns import TIME_OPTIONS, Column, read_columns, time_settings
from rsmh.readers.text.table import Table, find_header, key, read_table

# The names in Campbell's own programs and the flux networks'. A name counts only with a fitting unit.
_USUAL = {
    "heat_flux": ("heat_flux", "h hc hs sensible_heat_flux sensible_heat"),
    "latent_heat_flux": ("heat_flux", "le latent_heat_flux latent_heat"),
    "friction_velocity": ("speed", "ustar u_star u* friction_velocity"),
    "obukhov_length": ("length", "mo_length obukhov_length l"),
    "temperature": (
        "temperature",
        "ta airtc airt airtf tair t_air air_temp airtemp air_temperature t_hmp amb_tmpr",
    ),
    "pressure": ("pressure", "pa bp press pressure amb_press air_pressure baro"),
    "relative_humidity": ("relative_humidity", "rh relative_humidity"),
    "wind_speed": ("speed", "ws wnd_spd wind_speed windspeed wspd"),
    "wind_direction": ("angle", "wd wnd_dir_compass winddir wind_dir wind_direction wdir"),
}
_NOT_A_MEAN = re.compile(r"(?:^|_)(?:std|stdev|sd\d?|sigma|max|min|tmx|tmn|tot|qc|samples|sonic|raw)(?:_|$)")


def _is_header(keys: Sequence[str]) -> bool:
    return "timestamp" in keys


def _recognise(source: Source) -> bool:
    header = find_header(source.head_text, _is_header)
    if header is None:
        return False
    title = source.head_text.split("\n", header.line)[: header.line]
    return "record" in header.keys or any("toa5" in key(line).split("_") for line in title)


def _usual_columns(table: Table) -> dict[str, tuple[int, str]]:
    processing = table.subheaders[1] if len(table.subheaders) > 1 else [""] * len(table.names)
    means = [c for c, name in enumerate(table.keys) if not _NOT_A_MEAN.search(f"{name}_{key(processing[c])}")]
    found = {}
    for variable, (quantity, names) in _USUAL.items():
        fitting = [
            (rank, table.keys[column].removesuffix("_avg") != name, table.keys[column], column)
            for rank, name in enumerate(names.split())
            for column in means
            if f"{table.keys[column]}_".startswith(f"{name}_") and is_unit(table.units[column], quantity)
        ]
        if fitting:
            column = min(fitting)[-1]
            found[variable] = column, table.units[column]
    return found


def _read(source: Source, options: Options) -> xr.Dataset:
    table = read_table(source.text, _is_header)
    end, zoned = column_times(table, table.keys.index("timestamp"), **time_settings(options))
    if (period := period_of(end, options)) is None:
        raise DataError(
            "one row does not show how long the averages are. Set the reader option averaging_seconds."
        )
    columns = {name: Column(quantity, "") for name, (quantity, _) in _USUAL.items()} | mast_columns(
        [], options
    )
    variables = read_columns(table, columns, options, _usual_columns(table))
    dataset = build(
        shifted(end, -period / 2), variables, averaging_seconds=period, local_clock=not zoned or None
    )
    if "heat_flux" not in variables:
        warn(
            dataset, 'a heat flux under another name needs the reader option columns = { heat_flux = "..." }.'
        )
    return table.report(dataset)


FORMAT = Format("toa5", _recognise, _read, ("columns", "units", "averaging_seconds", *TIME_OPTIONS))

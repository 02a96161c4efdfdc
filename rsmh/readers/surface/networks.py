"""The flux networks' common CSV: AmeriFlux BASE, FLUXNET2015, ICOS, and EddyPro's FLUXNET output."""

import re
from collections.abc import Sequence

import numpy as np
import xarray as xr

from rsmh.data.arrays import SECOND
from rsmh.errors import DataError
from rsmh.readers.averaging import centres
from rsmh.readers.format import Format, Options
from rsmh.readers.source import Source
from rsmh.readers.surface.series import build
from rsmh.readers.text.clock import column_times
from rsmh.readers.text.columns import TIME_OPTIONS, Column, chosen_columns, time_settings
from rsmh.readers.text.table import Table, find_header, read_table

_COLUMNS = {
    "heat_flux": Column("heat_flux", "h", "W/m2"),
    "latent_heat_flux": Column("heat_flux", "le", "W/m2"),
    "friction_velocity": Column("speed", "ustar", "m/s"),
    "obukhov_length": Column("length", "mo_length", "m"),
    "temperature": Column("temperature", "ta", "degC"),
    "pressure": Column("pressure", "pa", "kPa"),
    "relative_humidity": Column("relative_humidity", "rh", "%"),
    "wind_speed": Column("speed", "ws", "m/s"),
    "wind_direction": Column("angle", "wd", "deg"),
}
# By the site's team, gap-filled, by EddyPro, and the sensor's position.
_QUALIFIERS = r"(_pi)?(_f)?(_mds)?(_ep)?(_\d+){0,3}(_a)?(_pi)?(_f)?"
_LONGEST = 3 * 3600  # s


def _is_header(keys: Sequence[str]) -> bool:
    is_daily = "timestamp" in keys and bool({"h_f_mds", "ta_f"} & set(keys))
    return is_daily or (
        {"timestamp_start", "timestamp_end"} <= set(keys)
        and any(re.match(r"(h|ustar|ta|ws)(_|$)", name) for name in keys)
    )


def _is_fluxnet(source: Source) -> bool | None:
    header = find_header(source.head_text, _is_header)
    return None if header is None else any(name.endswith("_f_mds") for name in header.keys)


def _candidates(table: Table, base: str) -> list[int]:
    """Columns of one variable: the plainest name first, and measured before gap-filled."""
    pattern = re.compile(base + _QUALIFIERS)
    found = [(("_f" in name), len(name), c) for c, name in enumerate(table.keys) if pattern.fullmatch(name)]
    return [column for *_, column in sorted(found)]


def _read(source: Source, options: Options) -> xr.Dataset:
    table = read_table(source.text, _is_header)
    first, last = table.find("timestamp_start"), table.find("timestamp_end")
    too_coarse = DataError("holds averages over days or more. Use the half-hourly (HH) or hourly (HR) file.")
    if first is None or last is None:
        raise too_coarse
    (start, zoned), (end, _) = (
        column_times(table, column, **time_settings(options)) for column in (first, last)
    )
    length = (end - start) / SECOND
    period = float(np.median(length[length > 0])) if (length > 0).any() else np.nan
    if period > _LONGEST:
        raise too_coarse
    time = centres(start, end, longest=_LONGEST)

    chosen, variables, notes = chosen_columns(table, _COLUMNS, options), {}, []
    for name, column in _COLUMNS.items():
        named = name in options.get("columns", {})
        for index in [chosen[name][0]] if named else _candidates(table, column.names):
            unit = options.get("units", {}).get(name) or table.units[index]
            if np.isnan(values := column.read(table, index, unit)).all():
                continue
            variables[name] = values
            quality = table.find(f"{table.names[index]}_QC") if name == "heat_flux" else None
            if (
                quality is not None
                and "_f" in table.keys[index]
                and (filled := (table.numbers(quality) > 0).sum())
            ):
                notes.append(f"{filled} values of the heat flux are gap-filled, not measured.")
            break
    dataset = build(time, variables, notes, averaging_seconds=period, local_clock=not zoned or None)
    return table.report(dataset)


_OPTIONS = ("columns", "units", *TIME_OPTIONS)
FLUXNET = Format("fluxnet", lambda source: _is_fluxnet(source) is True, _read, _OPTIONS)
AMERIFLUX = Format("ameriflux", lambda source: _is_fluxnet(source) is False, _read, _OPTIONS)

"""EddyPro's full output: rows of groups, names and units, then a row per period, stamped at its end."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from rsmh.errors import DataError
from rsmh.readers.averaging import shifted
from rsmh.readers.format import Format, Options
from rsmh.readers.source import Source
from rsmh.readers.surface.series import build, discard, period_of
from rsmh.readers.text.columns import TIME_OPTIONS, Column, read_columns, time_of
from rsmh.readers.text.table import find_header, read_table

_COLUMNS = {
    "heat_flux": Column("heat_flux", "H", "W/m2"),
    "latent_heat_flux": Column("heat_flux", "LE", "W/m2"),
    "friction_velocity": Column("speed", "u*", "m/s"),
    "obukhov_length": Column("length", "L", "m"),
    "temperature": Column("temperature", "air_temperature", "K"),
    "pressure": Column("pressure", "air_pressure", "Pa"),
    "relative_humidity": Column("relative_humidity", "RH", "%"),
    "wind_speed": Column("speed", "wind_speed", "m/s"),
    "wind_direction": Column("angle", "wind_dir", "deg"),
}
_FLAGS = {"heat_flux": "qc_H", "latent_heat_flux": "qc_LE", "friction_velocity": "qc_Tau"}
_USUAL_PERIOD = 1800.0  # s


def _is_header(keys: Sequence[str]) -> bool:
    return {"date", "time", "h"} <= set(keys) and bool({"qc_h", "used_records", "un_h"} & set(keys))


def _read(source: Source, options: Options) -> xr.Dataset:
    table = read_table(source.text, _is_header)
    if (stamps := time_of(table, options)) is None:
        raise DataError("lacks the columns date and time.")
    variables = read_columns(table, _COLUMNS, {})
    flags = {name: table.numbers(c) for name, flag in _FLAGS.items() if (c := table.find(flag)) is not None}
    # The file does not name its flagging policy: the worst class is 2 in the usual one, else 5 or 9.
    highest = max((np.nanmax(values, initial=0) for values in flags.values()), default=0)
    worst = 2 if highest <= 2 else 9
    notes = discard(variables, {name: values == worst for name, values in flags.items()}, options)
    period = period_of(stamps[0], options)
    if period is None:
        period = _USUAL_PERIOD
        notes.append("has a single row, which is taken as an average of 30 minutes.")
    dataset = build(
        shifted(stamps[0], -period / 2),
        variables,
        notes,
        averaging_seconds=period,
        local_clock=not stamps[1] or None,
    )
    return table.report(dataset)


FORMAT = Format(
    "eddypro",
    lambda source: find_header(source.head_text, _is_header) is not None,
    _read,
    ("averaging_seconds", "keep_flagged", *TIME_OPTIONS),
)

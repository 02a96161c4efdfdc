"""The Storm Prediction Center's sounding text, which SHARPpy also writes."""

import re

import numpy as np
import xarray as xr

from rsmh.data.physics import KNOT, ZERO_CELSIUS
from rsmh.errors import DataError
from rsmh.readers.format import Format, Options
from rsmh.readers.sonde.levels import NO_TIME, Launches
from rsmh.readers.sonde.plain import is_damaged_below
from rsmh.readers.source import Source
from rsmh.readers.text.dates import moment
from rsmh.readers.text.table import read_table

_NAMES = ("LEVEL", "HGHT", "TEMP", "DWPT", "WDIR", "WSPD", "OMEG")
_STAMP = re.compile(r"\b(\d\d|\d{4})(\d\d)(\d\d)/(\d\d)(\d\d)\b(?:[ \t]+(-?\d+\.\d+), ?(-?\d+\.\d+))?")


def _recognise(source: Source) -> bool:
    start = source.head_text[:4000].upper()
    return "%TITLE%" in start and "%RAW%" in start


def _read(source: Source, options: Options) -> xr.Dataset:
    launches = Launches()
    for block in source.text.upper().split("%TITLE%")[1:]:
        title, _, rest = block.partition("%RAW%")
        rows, end, _ = rest.partition("%END%")
        names = _NAMES if "OMEG" in title else _NAMES[:-1]
        try:
            table = read_table(",".join(names) + rows, lambda keys: keys[0] == "level", separator=",")
            pressure, height, celsius, dew_point, direction, speed = map(table.numbers, range(6))
        except DataError as error:
            launches.skipped[str(error).rstrip(".")] += 1
            continue
        launches.skipped += table.skipped or {"sounding is cut off before %END%": int(not end)}
        time, latitude, longitude = NO_TIME, np.nan, np.nan
        if stamp := _STAMP.search(title):
            year, month, day, hour, minute = map(int, stamp.groups()[:5])
            year += 0 if year > 99 else 1900 if year >= 45 else 2000  # the archives begin in the late 1940s
            time = moment(year, month, day, hour * 3600 + minute * 60)
            latitude, longitude = float(stamp[6] or "nan"), float(stamp[7] or "nan")
        levels = {
            "pressure": pressure * 100,
            "altitude": height,
            "temperature": celsius + ZERO_CELSIUS,
            "dew_point": dew_point + ZERO_CELSIUS,
            "direction": direction,
            "speed": speed * KNOT,
        }
        launches.add(
            time,
            levels,
            latitude=latitude,
            longitude=longitude,
            nominal=bool(stamp),
            damaged_below=is_damaged_below(table, np.arange(len(table)), levels),
        )
    return launches.dataset()


FORMAT = Format("spc", _recognise, _read)

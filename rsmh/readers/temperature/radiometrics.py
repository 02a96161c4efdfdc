"""The level 2 CSV of a Radiometrics profiler (MP-3000A and its forerunners).

Each line has a number, a time and a type. A header line names the columns of the types that follow its own.
"""

import csv
import re
from collections import Counter, defaultdict
from typing import Any

import numpy as np
import xarray as xr

from rsmh.data.arrays import SECOND, Array, Times, nearest, seconds
from rsmh.data.records import no_records
from rsmh.errors import DataError, UsageError, suggestion
from rsmh.readers.format import Format, Options
from rsmh.readers.source import Source
from rsmh.readers.temperature.radiometer import make_radiometer
from rsmh.readers.text.dates import compose, full_year
from rsmh.readers.text.numbers import is_number, parse_numbers

Row = dict[str, str]

_HEADER = re.compile(r'^\W*Record"? *([,;\t]) *"?Date/Time"? *\1 *"?\d+', re.MULTILINE | re.IGNORECASE)
_STAMP = re.compile(r"(\d\d?)/(\d\d?)/(\d{4}|\d\d) +(\d\d?):(\d\d)(?::(\d\d))?")
_PROFILES, _WEATHER, _GPS = ("401", "11"), "201", "31"  # 11 is the old layout, with the weather on its line
_HEADED_BY = {"401": "400", "11": "10", _WEATHER: "200", _GPS: "30"}
_NO_PROFILES = "holds no temperature profiles. Give rsmh the radiometer's lv2 file."
_SAME_CYCLE = 600  # s


def _recognise(source: Source) -> bool:
    return source.mentions("date/time") and _HEADER.search(source.head_text[:20_000]) is not None


def _read(source: Source, options: Options) -> xr.Dataset:
    rows, skipped = _rows(source.text)
    profiles = next((rows[kind] for kind in _PROFILES if rows[kind]), None)
    if not profiles:
        if skipped:
            raise no_records(skipped)
        raise DataError(_NO_PROFILES)
    by_processor = defaultdict(list)
    for row in profiles:
        by_processor[row.get("lv2 processor", "")].append(row)
    profiles = by_processor[_processor(list(by_processor), options)]

    levels = [name for name in dict.fromkeys(name for row in profiles for name in row) if is_number(name)]
    kilometres = parse_numbers(levels)[0]
    if not (kilometres < 1).any():  # the columns of an old level 1 file are frequencies
        raise DataError(_NO_PROFILES)
    values = parse_numbers([row.get(level, "") for row in profiles for level in levels])[0]
    time = _times(profiles)
    return make_radiometer(
        time,
        (kilometres * 1000).round(),
        values.reshape(len(profiles), len(levels)),
        rain=_rain(time, profiles if "rain" in profiles[0] else rows[_WEATHER]),
        skipped=skipped,
        instrument_model="radiometrics",
        **_position(rows[_GPS]),
    )


def _rows(text: str) -> tuple[dict[str, list[Row]], Counter[str]]:
    """The lines of the types that are used, and the count of damaged profiles."""
    header = _HEADER.search(text)
    names: dict[str, list[str]] = {}
    rows: dict[str, list[Row]] = defaultdict(list)
    skipped: Counter[str] = Counter()
    for line in text.replace("\0", "").splitlines():
        # A line at a time, so that a stray quote in the log swallows no more.
        cells = [
            cell.strip() for cell in next(csv.reader([line], delimiter=header[1] if header else ","), [])
        ]
        while cells and not cells[-1]:
            cells.pop()
        if len(cells) < 4:
            continue
        if cells[1].lower() == "date/time":
            names[cells[2]] = ["record", "date/time", "type", *(cell.lower() for cell in cells[3:])]
        elif cells[2] in _HEADED_BY:
            columns = names.get(_HEADED_BY[cells[2]], [])
            # Some versions of the software announce the last column, DataQuality, and do not write it.
            if columns and len(columns) - (columns[-1] == "dataquality") <= len(cells) <= len(columns) + 1:
                rows[cells[2]].append(dict(zip(columns, cells, strict=False)))
            elif cells[2] in _PROFILES:
                skipped["incomplete profile"] += 1
    return rows, skipped


def _processor(found: list[str], options: Options) -> str:
    """The retrieval to use. The average of the two low beams resolves the lowest air best."""
    if "processor" not in options:
        return min(found, key=lambda name: ("(A)" not in name, "zenith" not in name.lower()))
    if (wanted := str(options["processor"])) not in found:
        raise UsageError(f"reader_options: no processor is called '{wanted}'; {suggestion(wanted, found)}")
    return wanted


def _times(rows: list[Row]) -> Times:
    stamps = (_STAMP.fullmatch(row["date/time"]) for row in rows)
    parts = np.array([stamp.groups("0") if stamp else ["nan"] * 6 for stamp in stamps], dtype=float)
    month, day, year, hour, minute, second = parts.T
    return compose([full_year(y) for y in year], month, day, hour * 3600 + minute * 60 + second)


def _rain(time: Times, weather: list[Row]) -> Array | None:
    """The rain sensor's nearest reading."""
    if not weather:
        return None
    read = _times(weather)
    wet = np.array([row.get("rain", "").upper() in ("1", "Y") for row in weather])
    order = np.argsort(read)[: (~np.isnat(read)).sum()]
    if not order.size:
        return None
    closest = order[nearest(seconds(read[order]), seconds(time))]
    return np.where(np.abs(read[closest] - time) <= _SAME_CYCLE * SECOND, wet[closest], np.nan)


def _position(fixes: list[Row]) -> dict[str, Any]:
    good = [fix for fix in fixes if fix.get("status", "").lower().startswith("good")]
    if not good:
        return {}
    latitude, longitude, altitude = (
        np.median(parse_numbers([fix.get(name, "") for fix in good])[0])
        for name in ("latitude", "longitude", "altitude(m)")
    )
    # Written as degrees and minutes, ddmm.mmmm.
    degrees = (np.trunc(value / 100) + np.fmod(value, 100) / 60 for value in (latitude, longitude))
    return dict(zip(("latitude", "longitude", "altitude"), (*degrees, altitude), strict=True))


FORMAT = Format("radiometrics", _recognise, _read, options=("processor",))

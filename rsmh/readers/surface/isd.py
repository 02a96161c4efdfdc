"""NOAA's Integrated Surface Database: the fixed-width files, their CSV form (Global Hourly), and ISD-Lite."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from math import isnan, nan

import numpy as np
import xarray as xr

from rsmh.data.physics import ZERO_CELSIUS
from rsmh.data.records import position
from rsmh.readers.format import Format, Options
from rsmh.readers.source import Source
from rsmh.readers.surface.reports import Report, build_reports

_RECORD = re.compile(
    r"""\d{4}(?P<station>\w{11})(?P<date>\d{12}).(?P<latitude>[-+]\d{5})(?P<longitude>[-+]\d{6})(?P<type>.{5})
    (?P<altitude>[-+]\d{4}).{9}(?P<WND>\d{3}..\d{4}.).{17}
    (?P<TMP>[-+]\d{4}.)(?P<DEW>[-+]\d{4}.)\d{5}.(?P<rest>.*)""",
    re.VERBOSE,
)
_LITE = re.compile(r"(\d{4}) +(\d\d?) +(\d\d?) +(\d\d?)((?: +-?\d+){8}) *")
_SUMMARIES = ("SOD", "SOM")  # of a day or a month
_REJECTED = "2367"  # quality codes: suspect or erroneous
# The additional groups that are read, each with its value and its quality code.
_TOTAL_COVER = re.compile(r"GF1(\d\d)\d\d(\w)")
_LAYER_COVER = re.compile(r"GA[1-6](\d\d)(\w)[-+]\d{5}")
_SUMMED_COVER = re.compile(r"GD[1-6](\d)\d\d(\w)[-+]\d{5}")
_PRESSURE = re.compile(r"MA1\d{5}\w(\d{5})(\w)")
_OBSERVED = re.compile(r"MW[1-7](\d\d)(\w)")
_SENSED = re.compile(r"AW[1-4](\d\d)(\w)")
_SYNOP_COVER = re.compile(r"SYN\d{3}(?:AAXX +\d{5} +)?\d{5} [\d/]{5} (\d)[\d/]{4}")
_GROUP = re.compile(r"G[ADF]\d|M[AW]\d|AW\d")
# Codes 0 to 8 are eighths and 9 is a hidden sky; from 11 on come scattered, broken and overcast, thrice each.
_EIGHTHS = {code: min(code, 8) for code in range(10)} | {11 + n: (4, 7, 8)[n // 3] for n in range(9)}
_SUMMED_EIGHTHS = {0: 0, 1: 2, 2: 4, 3: 7, 4: 8, 5: 8}
# Present weather by an observer (WMO table 4677) and by a sensor (4680). Patches of fog do not count.
_RAIN = (frozenset(range(50, 100)) - {76, 98}, frozenset([*range(40, 90), 92, 93, 95, 96]) - {78})
_FOG = (frozenset(range(42, 50)), frozenset([30, 32, 33, 34, 35]))


def _is_csv(text: str) -> bool:
    return {"DATE", "WND", "TMP"} <= set(re.findall(r"\w+", text.lstrip().partition("\n")[0].upper()))


def _recognise(source: Source) -> bool:
    lines = source.head_text.lstrip()[:4000].split("\n")[:3]
    return _is_csv(lines[0]) or any(_RECORD.match(line.strip()) for line in lines)


def _recognise_lite(source: Source) -> bool:
    lines = source.head_text.lstrip()[:400].rstrip().split("\n")[:3]
    return all(len(line.strip()) == 61 and _LITE.fullmatch(line.strip()) for line in lines)


def _fixed_records(text: str) -> Iterator[dict[str, str] | None]:
    for line in filter(None, map(str.strip, text.split("\n"))):
        yield (match := _RECORD.match(line)) and match.groupdict()


def _csv_records(text: str) -> Iterator[dict[str, str] | None]:
    """The same fields: a cell is a group of the fixed form, with commas between its parts."""
    header, *lines = filter(None, map(str.strip, text.split("\n")))
    separator = max(",;\t", key=header.count)
    names = [name.strip().upper() for name in next(csv.reader([header], delimiter=separator))]
    for line in lines:
        cells = next(csv.reader([line], delimiter=separator))
        row = dict(zip(names, (cell.replace(",", "") for cell in cells), strict=False))
        groups = "".join(name + cell for name, cell in row.items() if cell and _GROUP.fullmatch(name))
        try:
            yield row | {
                "station": row.get("STATION", ""),
                "date": re.sub(r"\D", "", row["DATE"])[:12],
                "type": row.get("REPORT_TYPE", ""),
                "latitude": str(float(row.get("LATITUDE") or "nan") * 1000),
                "longitude": str(float(row.get("LONGITUDE") or "nan") * 1000),
                "altitude": str(float(row.get("ELEVATION") or "nan")),
                "rest": f"{groups}REM{row.get('REM', '')}",
            }
        except (KeyError, ValueError):
            yield None


def _value(field: str) -> float:
    """A number before its quality code; all nines is missing."""
    digits, quality = field[:-1], field[-1]
    return nan if quality in _REJECTED or set(digits.lstrip("+")) == {"9"} else int(digits)


def _codes(group: re.Pattern[str], text: str) -> list[int]:
    return [int(code) for code, quality in group.findall(text) if quality not in _REJECTED]


def _cover(groups: str, remarks: str) -> float:
    for group, eighths in (
        (_TOTAL_COVER, _EIGHTHS),
        (_SUMMED_COVER, _SUMMED_EIGHTHS),
        (_LAYER_COVER, _EIGHTHS),
    ):
        if found := [eighths[code] for code in _codes(group, groups) if code in eighths]:
            return max(found) / 8
    # A clear sky often has no group at all, and shows only in the SYNOP that the record came from.
    return _EIGHTHS[int(synop[1])] / 8 if (synop := _SYNOP_COVER.search(remarks)) else nan


def _report(record: dict[str, str]) -> Report:
    date, wind = record["date"], record["WND"]
    groups, _, remarks = record["rest"].partition("EQD")[0].partition("REM")
    weather = _codes(_OBSERVED, groups), _codes(_SENSED, groups)
    rain, fog = (
        any(table & set(codes) for table, codes in zip(tables, weather, strict=True))
        for tables in (_RAIN, _FOG)
    )
    return Report(
        record["station"],
        np.datetime64(f"{date[:4]}-{date[4:6]}-{date[6:8]}T{date[8:10]}:{date[10:]}"),
        0.0 if wind[4] == "C" else _value(wind[5:]) / 10,
        _value(wind[:4]),
        _value(record["TMP"]) / 10 + ZERO_CELSIUS,
        _value(record.get("DEW") or "99") / 10 + ZERO_CELSIUS,
        next((10.0 * code for code in _codes(_PRESSURE, groups) if code != 99999), nan),
        _cover(groups, remarks),
        rain,
        fog,
    )


def _read(source: Source, options: Options) -> xr.Dataset:
    reports, skipped = [], Counter[str]()
    places: dict[str, Counter[tuple[str, ...]]] = {}
    for record in (_csv_records if _is_csv(source.head_text) else _fixed_records)(source.text):
        if record and record["type"].startswith(_SUMMARIES):
            continue
        try:
            reports.append(_report(record or {}))
        except (KeyError, ValueError, IndexError):
            skipped["damaged line"] += 1
            continue
        place = tuple((record or {})[name] for name in ("latitude", "longitude", "altitude"))
        places.setdefault(reports[-1].station, Counter())[place] += 1
    dataset = build_reports(reports, skipped, options)
    # Each source of reports gives the station a position of its own.
    north, east, altitude = map(float, places[dataset.attrs.get("instrument_id", "")].most_common(1)[0][0])
    return dataset.assign_attrs(position(north / 1000, east / 1000, altitude))


def _read_lite(source: Source, options: Options) -> xr.Dataset:
    reports, skipped = [], Counter[str]()
    for line in filter(None, map(str.strip, source.text.split("\n"))):
        try:
            year, month, day, hour, *values = map(int, line.split())
            air, dew, _, direction, speed, sky, rain, _ = (
                nan if value == -9999 else value for value in values
            )
            time = np.datetime64(f"{year:04}-{month:02}-{day:02}T{hour:02}")
        except ValueError:
            skipped["damaged line"] += 1
            continue
        air, dew = (tenths / 10 + ZERO_CELSIUS for tenths in (air, dew))
        cover = nan if isnan(sky) else _EIGHTHS.get(int(sky), nan) / 8
        wet = nan if isnan(rain) else rain > 0
        reports.append(Report("", time, speed / 10, direction or nan, air, dew, nan, cover, wet, nan))
    return build_reports(reports, skipped, options)


FORMAT = Format("isd", _recognise, _read, ("station",))
LITE = Format("isd_lite", _recognise_lite, _read_lite)

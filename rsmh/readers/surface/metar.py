"""METAR and SPECI reports, decoded by the `metar` package.

A report gives only the day of the month. The rest of its date comes from a stamp before it or on a line
above, as the usual archives write one, or else from the option `month`, or the file's name.
"""

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from math import nan
from typing import Any

import numpy as np
import xarray as xr

from rsmh.errors import DataError, UsageError
from rsmh.readers.format import Format, Options
from rsmh.readers.source import Source
from rsmh.readers.surface.reports import Report, build_reports

_START = re.compile(r"\b(?:(TAF)(?: AMD| COR)? +)?([A-Z][A-Z0-9]{3}) +(\d\d)(\d\d)(\d\d)Z\b")
_WIND = re.compile(r"\d{6}Z (?:\w+ ){0,2}(?:\d{3}|VRB|///)[\d/]{2,3}(?:G\d+)?(?:KT|MPS|KMH)\b")
_STAMP = re.compile(r"(?<!\d)((?:19|20)\d\d)([-/,;._\t]?)(0[1-9]|1[0-2])(?:\2([0-3]\d))?(?:\d{2}){0,3}(?!\d)")
_FORECAST = re.compile(r" *\d{4}/\d{4}")
_END = re.compile(r"""[=,;"<]|\n(?![ \t]+\S)""")
_EIGHTHS = {"CLR": 0, "SKC": 0, "NSC": 0, "NCD": 0, "FEW": 2, "SCT": 4, "BKN": 7, "OVC": 8, "VV": 8}


def _recognise(source: Source) -> bool:
    return bool(_WIND.search(head := source.head_text[:8000].upper()) and _START.search(head))


def _anchor(text: str) -> np.datetime64 | None:
    """The last date in the text; the middle of the month if it has no day."""
    for year, _, month, day in reversed(_STAMP.findall(text)):
        return np.datetime64(f"{year}-{month}", "D") + (int(day) - 1 if day else 15)
    return None


def _codes(text: str) -> Iterator[tuple[str, re.Match[str], str]]:
    """Each report: what stands before it on its line or on a line of its own, its start, and its code."""
    starts, previous = list(_START.finditer(text)), 0
    for start, following in zip(starts, [*(one.start() for one in starts[1:]), len(text)], strict=True):
        end = found.start() if (found := _END.search(text, start.end(), following)) else following
        if not start[1] and not _FORECAST.match(text, start.end()):
            yield text[previous : start.start()], start, " ".join(text[start.start() : end].split())
        previous = end


def _time(anchor: np.datetime64, day: int, hour: int, minute: int) -> np.datetime64:
    """The time with this day of the month that is nearest to the anchor."""
    months = anchor.astype("datetime64[M]") + np.array([0, -1, 1])
    days = months.astype("datetime64[D]") + (day - 1)
    days = days[days.astype("datetime64[M]") == months]
    if not days.size or hour > 23 or minute > 59:
        raise ValueError
    return days[np.abs(days - anchor).argmin()] + np.timedelta64(60 * hour + minute, "m")


def _decoded(code: str, station: str, time: np.datetime64) -> Report:
    from metar.Metar import Metar

    year, month = map(int, str(time).split("-")[:2])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of national groups, which cost nothing else
        found = Metar(code.partition(" RMK")[0], month=month, year=year, strict=False)

    def value(quantity: Any, *unit: str) -> float:
        return nan if quantity is None else quantity.value(*unit)

    covers = [_EIGHTHS[cover] for cover, *_ in found.sky if cover in _EIGHTHS]
    here = [
        group
        for group in found.weather
        if "VC" not in (group[0] or "") and group[1] not in ("MI", "BC", "PR", "DR", "BL")
    ]
    clear = "CAVOK" in re.split(r" (?:BECMG|TEMPO)", code)[0]
    speed = value(found.wind_speed, "MPS")
    return Report(
        station,
        time,
        speed,
        value(found.wind_dir) if speed else nan,
        value(found.temp, "K"),
        value(found.dewpt, "K"),
        nan,  # the report's pressure is reduced to sea level
        max(covers, default=0 if clear else nan) / 8,
        any((group[2] or "").replace("IC", "").strip("/") for group in here),
        any(group[3] == "FG" for group in here),
    )


def _read(source: Source, options: Options) -> xr.Dataset:
    month = str(options.get("month", ""))
    if "month" in options and not re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", month):
        raise UsageError(f'reader_options: month = {month!r} must be written like "2024-07".')
    anchor, reports, skipped = _anchor(month or source.name), [], Counter[str]()
    for before, start, code in _codes(source.text.upper().replace("\xa0", " ")):
        anchor = anchor if (stamp := _anchor(before)) is None else stamp
        if anchor is None:
            raise DataError(
                "its reports have no year and month. Put them in the file's name, as in EDDM_2024-07.txt, or "
                'set the reader option month = "2024-07".'
            )
        if code.endswith(" NIL"):
            continue
        try:
            time = _time(anchor, *map(int, start.groups()[2:]))
        except ValueError:
            skipped["no valid time"] += 1
            continue
        report = _decoded(code, start[2], time)
        if np.isnan([report.wind_speed, report.temperature, report.cloud_cover]).all():
            skipped["report that cannot be decoded"] += 1
        else:
            reports.append(report)
    return build_reports(reports, skipped, options)


FORMAT = Format("metar", _recognise, _read, ("station", "month"))

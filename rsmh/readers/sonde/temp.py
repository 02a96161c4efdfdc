"""WMO TEMP messages of land stations (FM 35): TTAA and TTBB, with the winds of a PILOT's PPBB.

The parts above 100 hPa are not read. A message has no month, year, position or station height. The height
follows from the standard levels; the month must stand before the message or in the file's name.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np
import xarray as xr

from rsmh.data.physics import KNOT, ZERO_CELSIUS
from rsmh.errors import DataError, UsageError
from rsmh.readers.format import Format, Options
from rsmh.readers.sonde.levels import NO_TIME, Launches
from rsmh.readers.sonde.reports import NO_GROUND, release_time
from rsmh.readers.source import Source

Level = dict[str, float]
Key = tuple[str, int, int, date | None]

_PART = re.compile(
    r"\b(TT(?:AA|BB|CC|DD)|PP(?:AA|BB|CC|DD))\s+(\d\d)(\d\d)([\d/])\s+(\d{5})\b", re.IGNORECASE
)
_GROUP = re.compile(r"[\d/]{5}")
# Indicator: pressure in hPa, and height in the standard atmosphere, which supplies the digits left out.
_STANDARD = {"00": (1000, 111), "92": (925, 762), "85": (850, 1457), "70": (700, 3012), "50": (500, 5574)}
_STANDARD |= {"40": (400, 7185), "30": (300, 9164), "25": (250, 10363), "20": (200, 11784)}
_STANDARD |= {"15": (150, 13608), "10": (100, 16180)}
_SECTIONS = ("21212", "31313", "41414", "51515", "52525", "61616")
_PILOT_STEP = 300.0  # m
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_YEAR = r"((?:19|20)\d\d)"
_YEAR_FIRST = re.compile(rf"(?<!\d){_YEAR}([-/_.,]?)(\d\d)\2(\d\d)")
_YEAR_LAST = re.compile(rf"(?<!\d)(\d\d?)[-/_. ]+(\d\d?|[a-z]{{3}})[a-z]*[-/_. ]+{_YEAR}(?!\d)")
_MONTH = re.compile(rf"(?<!\d){_YEAR}[-_](0[1-9]|1[0-2])(?![-_]?\d)")


class _Garbled(Exception):
    """A group is missing or malformed, so those after it cannot be told apart."""


@dataclass
class _Report:
    """The parts of one ascent."""

    levels: dict[float, Level] = field(default_factory=lambda: defaultdict(dict))
    """By pressure in hPa."""
    pilot: dict[float, Level] = field(default_factory=dict)
    """By altitude."""
    ground: float = np.nan
    release: float = np.nan

    def add(self, pressure: float, values: Level) -> None:
        self.levels[pressure] |= {name: value for name, value in values.items() if not np.isnan(value)}


def _number(digits: str) -> float:
    return float(digits) if digits.isdigit() else np.nan


def _pressure(group: str) -> float:
    hectopascals = _number(group[2:])
    return hectopascals + 1000 * (hectopascals < 100)


def _air(group: str) -> Level:
    """TTTDD: an odd tenth is below zero, and a depression from 56 on is in whole degrees."""
    tenths, depression = _number(group[:3]), _number(group[3:])
    temperature = ZERO_CELSIUS + tenths / (-10 if tenths % 2 else 10)
    depression = depression / 10 if depression <= 50 else depression - 50 if depression >= 56 else np.nan
    return {"temperature": temperature, "dew_point": temperature - depression}


def _wind(group: str, unit: float) -> Level:
    """dddff: the direction goes in fives, and what is over is hundreds of the speed."""
    direction, speed = _number(group[:3]), _number(group[3:])
    return {"direction": direction - direction % 5, "speed": (speed + 100 * (direction % 5)) * unit}


def _take(groups: list[str], start: int, count: int) -> list[str]:
    taken = groups[start : start + count]
    if len(taken) < count or not all(map(_GROUP.fullmatch, taken)):
        raise _Garbled
    return taken


def _standard_levels(groups: list[str], report: _Report, unit: float, last_wind: str) -> None:
    at, left = 0, ["99", *_STANDARD]

    def starts_level(index: int) -> bool:
        ahead = groups[index] if index < len(groups) else _SECTIONS[0]
        return ahead in _SECTIONS or ahead[:2] in (*left[:1], "88", "77", "66")

    while at < len(groups) and (code := groups[at][:2]) in left:
        left = left[left.index(code) + 1 :]
        head, air = _take(groups, at, 2)
        pressure, usual = (_pressure(head), 0) if code == "99" else _STANDARD[code]
        # The heading says how high the winds go, but not every station keeps to it.
        size = 3 if code == "99" or pressure >= (_number(last_wind) or 10) * 100 else 2
        size = next((n for n in (size, 5 - size) if starts_level(at + n)), 0)
        if not size:
            raise _Garbled
        values = _air(air) | (_wind(_take(groups, at + 2, 1)[0], unit) if size == 3 else {})
        height = _number(head[2:]) * (10 if pressure <= 500 else 1)
        if code == "99":
            report.ground = pressure
        elif code == "00":
            values["altitude"] = 500 - height if height >= 500 else height
        else:
            cycle = 10_000 if pressure <= 500 else 1000
            values["altitude"] = height + cycle * np.round((usual - height) / cycle)
        if not np.isnan(pressure):
            report.add(pressure, values)
        at += size
    if not starts_level(at):
        raise _Garbled


def _significant_levels(groups: list[str], report: _Report, unit: float) -> None:
    at, winds = 0, False

    def in_step(index: int) -> bool:
        return index >= len(groups) or groups[index] in _SECTIONS or groups[index][:1] == groups[index][1:2]

    while at < len(groups) and groups[at] not in _SECTIONS[1:]:
        if groups[at] == _SECTIONS[0]:
            at, winds = at + 1, True
            continue
        head, values = _take(groups, at, 2)
        if not (in_step(at) and in_step(at + 2)):
            raise _Garbled
        if not np.isnan(pressure := _pressure(head)):
            report.add(pressure, _wind(values, unit) if winds else _air(values))
            report.ground = pressure if head[:2] == "00" else report.ground
        at += 2


def _pilot_levels(groups: list[str], report: _Report, unit: float) -> None:
    """9tuuu gives up to three altitudes, in tens and units of 300 m, and their winds follow."""
    at = 0
    while at < len(groups) and groups[at].startswith("9"):
        head = _take(groups, at, 1)[0]
        steps = [_number(head[1] + digit) for digit in head[2:] if digit != "/"]
        for step, group in zip(steps, _take(groups, at + 1, len(steps)), strict=True):
            if step > 0:  # 0 is the ground, which the other parts give
                report.pilot[step * _PILOT_STEP] = _wind(group, unit)
        at += 1 + len(steps)


def _dates(text: str) -> Iterator[date]:
    """Every date that the text may mean."""
    readings = [(year, month, day) for year, _, month, day in _YEAR_FIRST.findall(text)]
    for first, second, year in _YEAR_LAST.findall(text.lower()):
        named = second in _MONTHS
        readings += (
            [(year, _MONTHS.index(second) + 1, first)]
            if named
            else [(year, second, first), (year, first, second)]
        )
    for reading in readings:
        try:
            yield date(*map(int, reading))
        except ValueError:
            continue


def _date(day: int, hints: list[str]) -> date | None:
    """The one date with this day of the month that a hint gives, or else that lies next to one."""
    for shifts in ((0,), (-1, 1)):
        for hint in hints:
            near = {given + timedelta(shift) for given in _dates(hint) for shift in shifts}
            if len(fitting := [each for each in near if each.day == day]) == 1:
                return fitting[0]
    return None


def _reports(source: Source, options: Options, launches: Launches) -> dict[Key, _Report]:
    """By station, day of the month, hour and date."""
    month = _MONTH.search(str(options.get("month", source.name)))
    if "month" in options and not month:
        raise UsageError(f'reader_options: month = {options["month"]!r} must be written like "2024-07".')
    reports: dict[Key, _Report] = defaultdict(_Report)
    text, title, end = source.text, "", 0
    parts = list(_PART.finditer(text))
    for part, following in zip(parts, [*(part.start() for part in parts[1:]), len(text)], strict=False):
        before = text[end : part.start()]
        title = before if any(_dates(before)) else title
        body = re.split(r"=|;|[A-Za-z\x03]|\d{6}|\d{5},", text[part.end() : following])[0]
        end, groups = part.end() + len(body), body.split()
        name, coded, hour = part[1].upper(), int(part[2]), int(part[3])
        if name not in ("TTAA", "TTBB", "PPBB") or not groups:  # NIL says that there was no ascent
            continue
        day, unit = (coded - 50, KNOT) if coded > 50 else (coded, 1.0)
        in_month = _date(day, [f"{month[1]}-{month[2]}-{day:02}"]) if month else None
        when = in_month if "month" in options else _date(day, [title, source.name]) or in_month
        report = reports[part[5], day, hour, when]
        try:
            if name == "TTAA":
                _standard_levels(groups, report, unit, part[4])
            else:
                (_significant_levels if name == "TTBB" else _pilot_levels)(groups, report, unit)
        except _Garbled:
            launches.skipped[f"{name} is garbled or cut off; its lower levels are kept"] += 1
        if release := re.search(r"31313 [\d/]{5} 8(\d{4})\b", " ".join(groups)):
            report.release = float(release[1])
    return reports


def _read(source: Source, options: Options) -> xr.Dataset:
    launches = Launches()
    reports = {key: report for key, report in _reports(source, options, launches).items() if report.levels}
    stations = list(dict.fromkeys(key[0] for key in reports))
    station = str(options.get("station", "".join(stations[:1]))).zfill(5)
    if stations and station not in stations:
        raise DataError(f"has no ascent of station {station}, only of {', '.join(stations[:10])}.")
    if len(stations) > 1 and "station" not in options:
        launches.note(
            f"holds {len(stations)} stations, and {station} is read. Choose with the option station."
        )
    for (name, _, hour, day), report in reports.items():
        if name == station:
            _add(report, day, hour, launches)
    return launches.dataset(instrument_id=station)


def _add(report: _Report, day: date | None, hour: int, launches: Launches) -> None:
    if np.isnan(report.ground):
        launches.skipped[NO_GROUND] += 1
        return
    pressures = sorted((pressure for pressure in report.levels if pressure <= report.ground), reverse=True)
    rows = [report.levels[pressure] | {"pressure": 100 * pressure} for pressure in pressures]
    if any("altitude" in row for row in rows):
        rows += [wind | {"altitude": altitude} for altitude, wind in report.pilot.items()]
    time, nominal = (
        release_time(day.year, day.month, day.day, hour, report.release) if day else (NO_TIME, False)
    )
    if not day:
        launches.note("a TEMP message has no month or year. Put its date into the file's name, as 20240715.")
    names = dict.fromkeys(name for row in rows for name in row)
    levels = {name: [row.get(name, np.nan) for row in rows] for name in names}
    launches.add(time, levels, surface=0, nominal=nominal)


def _recognise(source: Source) -> bool:
    parts = _PART.finditer(source.head_text[:20_000])
    return source.mentions("ttaa", "ttbb") and any(part[1].upper() in ("TTAA", "TTBB") for part in parts)


FORMAT = Format("temp", _recognise, _read, options=("month", "station"))

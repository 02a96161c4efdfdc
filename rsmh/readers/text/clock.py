"""The time of a table's rows: which columns hold it, in which zone, and which dates cannot be true."""

import re
from collections.abc import Sequence
from datetime import tzinfo

import numpy as np

from rsmh.data.arrays import SECOND, Mask, Times
from rsmh.data.units import decode_times, states_zone, zones
from rsmh.errors import DataError
from rsmh.readers.text.dates import (
    compose,
    full_year,
    join_date_and_clock,
    month_number,
    parse_times,
    states_clock,
)
from rsmh.readers.text.numbers import is_missing, is_number
from rsmh.readers.text.table import Table, key, split_unit
from rsmh.readers.text.zones import zone_in_title

STAMPS = (
    "release_time launch_time valid_time datetime date_time timestamp time_stamp date_and_time time date "
    "unix_time epoch zeitstempel datum_zeit datum_uhrzeit zeit datum fecha "
    "fecha_hora date_heure heure hora 时间 mjd"
)
_DATES = "date datum fecha day yyyymmdd"
_CLOCKS = "time hhmm hhmmss time_of_day uhrzeit zeit heure hora"
_PARTS = {
    "year": "year yyyy yr yy jahr",
    "month": "month mon mo mm monat",
    "day": "day dd dy tag",
    "doy": "doy day_of_year julian_day jday",
    "hour": "hour hours hr hrs hh stunde stunden",
    "minute": "minute minutes min mins mn mi minuten minuto minutos",
    "second": "second seconds sec secs ss sekunde sekunden",
}
_SUB_HOUR = ("minute", "second")
_HALF = re.compile(r"[ap]\.? ?m\.?", re.IGNORECASE)
_COUNTED = re.compile(r"[a-z]+ since [\d-]+[^\]),;]*", re.IGNORECASE)
_MJD = re.compile(r"(?<![a-z])mjd(?![a-z])|modified julian", re.IGNORECASE)
_DAY = 86_400.0


class NoClock(DataError):
    """The table has dates, but no time of day."""


def is_clock(cell: str) -> bool:
    """Whether the cell starts with a time of day."""
    return re.match(r"\d\d?:\d\d", cell) is not None


def find_column(table: Table, names: str) -> int | None:
    """The column with the first of these names, whatever zone or pattern such as (hh:mm) it adds."""
    plain = [
        key(split_unit(zones.without_zone(split_unit(name)[0]))[0]).replace("_", "") for name in table.names
    ]
    # A column that is called after its zone alone holds the time.
    plain = [
        own or ("time" if zones.zone_in(name) and len(name) > 1 else "")
        for own, name in zip(plain, table.names, strict=True)
    ]
    for name in names.replace("_", "").split():
        if found := [column for column, own in enumerate(plain) if own == name]:
            return min(found, key=lambda column: not isinstance(zones.zone_in(table.names[column]), tzinfo))
    return None


def find_times(table: Table, *, day_first: bool | None, format: str | None) -> tuple[Times, bool] | None:
    """The time of each row and whether it is UTC: from one column, date and time, or their parts."""
    part = {name: find_column(table, names) for name, names in _PARTS.items()}
    stamp, date, clock = (find_column(table, names) for names in (STAMPS, _DATES, _CLOCKS))
    if stamp is None:
        stamp = next((column for column, name in enumerate(table.names) if _COUNTED.match(name)), None)
    if (
        part["minute"] is None
        and part["hour"] is not None
        and table.keys[part["hour"] + 1 :][:1] in (["mm"], ["m"])
    ):
        part["minute"] = part["hour"] + 1

    def is_whole(column: int) -> bool:
        example = max(table.cells(column)[:20], key=len)
        return states_clock(example) or bool(_counted(table, column))

    by_parts = part["year"] is not None and (
        part["doy"] is not None or None not in (part["month"], part["day"])
    )
    if format is not None:
        is_pair = None not in (date, clock) and stamp in (date, clock) and not is_whole(clock or 0)
        columns = (date, clock) if is_pair else (stamp, None)
        return None if columns[0] is None else column_times(table, columns[0], columns[1], format=format)
    if stamp is not None and stamp != date and is_whole(stamp):
        return column_times(table, stamp, day_first=day_first)
    if clock is None and part["hour"] is None:
        alike = [column for column, cell in enumerate(table.first_row) if is_clock(cell)]
        clock = alike[0] if len(alike) == 1 else None
    if by_parts and (date is None or date == part["day"]):
        dates, used = _dates_of(table, part), [part[name] for name in ("year", "month", "day", "doy")]
    elif (date := stamp if date is None and stamp != clock else date) is not None:
        dates, used = table.cells(date), [date]
    else:
        return None if stamp is None else column_times(table, stamp, day_first=day_first)
    if clock is None and part["hour"] is None:
        return _placed(table, dates, used, day_first=day_first)
    clocks = _clocks_of(table, clock, part)
    used += [clock, part["hour"], part["minute"], part["second"]]
    return _placed(table, join_date_and_clock(dates, clocks), used, day_first=day_first)


def _counted(table: Table, column: int) -> str:
    """The units of a column that counts from some moment, if its heading or the title gives them."""
    own = " ".join([table.names[column], *(row[column] for row in table.subheaders)])
    titled = [line for line in table.remarks if re.search("time|stamp|date|unit", line, re.IGNORECASE)]
    for words in [own, *titled] if is_number(table.first_row[column]) else [own]:
        if _MJD.search(words) and 15_000 < np.nanmax(table.numbers(column), initial=0) < 100_000:
            return "days since 1858-11-17 UTC"
        # Unix time is told by its size, and a sentence about it may go on in any way.
        if (units := _COUNTED.search(words)) and (words is own or "1970" not in units[0]):
            return units[0].rstrip('. "')
    return ""


def _dates_of(table: Table, part: dict[str, int | None]) -> list[str]:
    def numbers(name: str) -> np.ndarray:
        return table.numbers(part[name] or 0)

    year = np.array([full_year(year) for year in numbers("year")])
    if part["month"] is None or part["day"] is None:
        day = numbers("doy")
        time = compose(year, 1, 1, np.where((day >= 1) & (day < 367), day - 1, np.nan) * _DAY)
        return list(np.datetime_as_string(time, "s" if (day % 1 > 0).any() else "D"))
    cells = table.cells(part["month"])
    month = numbers("month") if any(map(is_number, cells[:20])) else [month_number(cell) for cell in cells]
    return list(np.datetime_as_string(compose(year, month, numbers("day")), "D"))


def _clocks_of(table: Table, clock: int | None, part: dict[str, int | None]) -> Sequence[str]:
    cells = table.cells(clock if clock is not None else part["hour"] or 0)
    if not all(is_number(cell) or is_missing(cell) for cell in cells[:20]):
        return cells
    hour = table.numbers(clock if clock is not None else part["hour"] or 0)
    minute, second = (
        0 * hour if part[name] is None else table.numbers(part[name] or 0) for name in _SUB_HOUR
    )
    # A column called min may as well hold the least of something.
    if (minute >= 60).mean() > 0.5:
        minute, part["minute"] = 0 * hour, None
    # Hours such as 13.75 are decimal; 13.30 may be either, and is refused where the clock is joined.
    is_decimal = clock is None and (hour % 1 >= 0.6).any() and (hour > 1).any()
    if (hour > 24).mean() > 0.5 or (part["minute"] is None and not is_decimal):
        return cells
    total = np.where((minute >= 0) & (minute < 60), hour * 3600 + minute * 60 + second, np.nan)
    total = total.round(0 if is_decimal else 3)
    return [f"{s // 3600:.0f}:{s // 60 % 60:02.0f}:{s % 60:06.3f}" if s >= 0 else "" for s in total]


def column_times(
    table: Table,
    column: int,
    clock: int | None = None,
    *,
    day_first: bool | None = None,
    format: str | None = None,
) -> tuple[Times, bool]:
    """A column as times, and whether they are UTC. `clock` is a column with the time of day."""
    cells = table.cells(column)
    if clock is not None and format is not None:
        cells = [" ".join(pair) for pair in zip(cells, table.cells(clock), strict=True)]
    elif clock is not None:
        cells = join_date_and_clock(cells, table.cells(clock))
    return _placed(table, cells, [column, clock], day_first=day_first, format=format)


def _placed(
    table: Table,
    cells: Sequence[str],
    used: Sequence[int | None],
    *,
    day_first: bool | None,
    format: str | None = None,
) -> tuple[Times, bool]:
    columns = [column for column in used if column is not None]
    labels = " ".join(f"{table.names[c]} {' '.join(row[c] for row in table.subheaders)}" for c in columns)
    half = next((c for c, cell in enumerate(table.first_row) if _HALF.fullmatch(cell)), None)
    if half is not None and format is None:
        cells = [f"{cell} {half_day}" for cell, half_day in zip(cells, table.cells(half), strict=True)]
        columns.append(half)
    if format is None and len(columns) == 1 and (units := _counted(table, columns[0])):
        zone = zones.zone_in(units)
        if isinstance(zone, str):  # left to the title or the user
            units = re.sub(r"(?<=\d)[^\d]*$", "", units)
        time, zoned = decode_times(table.numbers(columns[0]), units), states_zone(units) or "1970" in units
    else:
        time, zoned = parse_times(cells, day_first=day_first, format=format)
        if format is None and not any(map(states_clock, cells)) and not np.isnat(time).all():
            raise NoClock(f"has dates such as '{cells[0][:30]}', but no time of day. Write 2024-06-16 13:30.")
    time = np.where(_strays(time), np.datetime64("NaT", "ns"), time)
    if lost := [row for row in np.flatnonzero(np.isnat(time)).tolist() if not is_missing(cells[row])]:
        where = f"'{cells[lost[0]][:40]}' at line {table.line_numbers[lost[0]]}"
        table.warnings.append(f"a time that cannot be read or cannot be true is left out, such as {where}.")
    table.time_columns.update(columns)
    return (time, True) if zoned else _in_utc(table, time, labels)


def _in_utc(table: Table, time: Times, labels: str) -> tuple[Times, bool]:
    """Apply the zone that a column of zones, the time's own columns or the title states."""
    if (column := table.find("timezone", "tz", "utc_offset", "gmt_offset")) is not None:
        table.time_columns.add(column)
        cells = np.array(table.cells(column))
        found = [(zones.zone_of_setting(cell), cells == cell) for cell in set(table.cells(column))]
    else:
        zone = zones.zone_in(labels)
        if zone is None or isinstance(zone, str):
            # 'time (local)' may be explained by the title, but not as UTC.
            titled = zone_in_title(table.remarks)
            zone = zone if zone and (titled is None or str(titled) == "UTC") else titled
        found = [(zone, np.full(time.size, True))]
    if vague := next((zone for zone, _ in found if isinstance(zone, str)), None):
        table.clock_named = vague
    if vague or not any(zone for zone, _ in found):
        return time, False
    placed = np.full(time.size, np.datetime64("NaT", "ns"))
    for zone, rows in found:
        if zone and not isinstance(zone, str):
            placed[rows] = zones.to_utc(time[rows], zone)
    return placed, True


def _strays(time: Times) -> Mask:
    """The rows of a clock that was reset, or of a mistyped date: far from an unbroken series."""
    rows = np.flatnonzero(~np.isnat(time))
    stray = np.full(time.size, False)
    if rows.size < 3:
        return stray
    days = (time[rows] - np.datetime64(0, "s")) / SECOND / _DAY
    steps = np.abs(np.diff(days))
    far = max(20.0, 100 * float(np.median(steps)))
    between = (steps[:-1] > far) & (steps[1:] > far) & (np.abs(days[2:] - days[:-2]) < far / 10)
    low, high = np.quantile(days, [0.1, 0.9], method="nearest")
    distant = np.maximum(low - days, days - high) > max(300.0, 3 * (high - low), far)
    # A second campaign in the same table is more than a row or two.
    distant &= distant.sum() <= max(1, rows.size // 100)
    stray[rows] = (
        np.r_[False, between, False] | distant | ((days >= 0) & (days < 31) & (np.median(days) > 7300))
    )
    return stray

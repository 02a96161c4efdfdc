"""Dates and times as people and loggers write them."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import tzinfo
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rsmh.data.arrays import Array, Times, as_times
from rsmh.data.units.zones import without_zone, zone_in
from rsmh.errors import DataError
from rsmh.readers.text.numbers import is_number, parse_numbers

_MONTH_NAMES = (
    "jan ene gen|feb fev fév|mar mär mrz mrt|apr avr abr|may mai mei mag|jun juin giu|jul juil lug|"
    "aug ago aoû aou|sep set|oct okt ott|nov|dec dez déc dic"
)
_MONTHS = {name: n for n, names in enumerate(_MONTH_NAMES.split("|"), 1) for name in names.split()}
_CLOCK = (
    r"(?:(?:t|[_:-]|[,;]? +|[,;\t]+)(?:(?P<h>\d\d?)[-:h._, ](?P<min>\d\d)"
    r"(?:[-:._, ](?P<s>\d\d(?:[.,:]\d+)?))?"
    r"|(?P<packed>\d\d(?:\d\d){0,2}|\d(?= ?[ap]m))(?P<fraction>(?<=\d{6})[.,]\d+)?)"
    r" ?(?P<half>[ap]m)? ?(?P<zone>[-+(\[a-z].{0,24})?)?"
)
_WORD = r"[^\W\d_]{3,10}"
_SPELLINGS = [
    re.compile(date + _CLOCK)
    for date in (
        rf"(?P<y>\d{{4}})[-/._, ](?P<m>\d\d?|{_WORD})[-/._, ](?P<d>\d\d?)",
        r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)",
        r"(?P<d>\d\d?)\. ?(?P<m>\d\d?)\. ?(?P<y>\d{4}|\d\d)",
        r"(?P<a>\d\d?)[-/](?P<b>\d\d?)(?:[-/](?=\d{4})|/)(?P<y>\d{4}|\d\d)",
        rf"(?P<d>\d\d?)\.?[- /]?(?P<m>{_WORD})[.,]?[- /]?(?P<y>\d{{4}}|\d\d)",
        rf"(?P<m>{_WORD})\.?[- /](?P<d>\d\d?),?[- /](?P<y>\d{{4}})",
        r"(?P<y>\d{4})[-/., ]?(?P<doy>\d{3})",
    )
]
# Other spellings, rewritten into those above.
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +", ""),
        (
            r"(?<=\d)(?:st|nd|rd|th)\b|(?<=\d) ?(?:uhr|hrs?|h)$|\b(?:at|um|of) |秒|分$"
            r"|(?<=\d)\[\w+/[\w/]+\]$",
            "",
        ),
        (r"日|(?<=\.\d\d)\. ", " "),
        (r"^(\d\d)(\d{4}z) ([a-z]{3} \d\d(?:\d\d)?)$", r"\1 \3 \2"),  # 150930Z JUL 24
        (r"(?<![a-z])([ap])\. ?m\.?", r"\1m"),
        (r"[年月]", "-"),
        (r"[时時分]", ":"),
        (r" {2,}", " "),
        (r" $", ""),
        (r"^([a-z]{3} \d\d?) (\d\d:[\d:.]+(?: [-+a-z]\S*)?) (\d{4})$", r"\1 \3 \2"),  # C's ctime
        (
            r"^(\d\d?:\d\d[\d:.]*(?: ?(?:[ap]m|z|utc|gmt))*|\d\d(?:\d\d)? ?(?:z|utc)),? (?:on )?(.*\d{4}.*)$",
            r"\2 \1",
        ),
        (r"^(\d{8})(\d{4}|\d{6})(?= ?[-+a-z])", r"\1t\2"),
    )
]
_NO_TIME = (np.nan,) * 4 + (False, False)
_UNIX = 3e8, 4.2e9  # s; the years 1979 to 2103
_DAY = np.timedelta64(1, "D")


def month_number(name: str) -> float:
    """1 to 12 for a month's name or its abbreviation; NaN for any other word."""
    return _MONTHS.get(name[:4].lower()) or _MONTHS.get(name[:3].lower(), np.nan)


def full_year(year: float) -> float:
    """A year of two digits lies between 1969 and 2068, as in POSIX."""
    return year if year >= 100 else year + (1900 if year >= 69 else 2000)


def compose(year: ArrayLike, month: ArrayLike, day: ArrayLike, seconds: ArrayLike = 0) -> Times:
    """Times from their parts; NaT where a part is missing or the calendar has no such day."""
    y, m, d, s = np.broadcast_arrays(*(np.asarray(part, dtype=float) for part in (year, month, day, seconds)))
    valid = (y >= 1900) & (y < 2200) & (m >= 1) & (m <= 12) & (d >= 1) & (d <= 31) & (np.abs(s) < 1e9)
    months = (np.where(valid, y, 1970) * 12 + np.where(valid, m, 1) - 1970 * 12 - 1).astype(np.int64)
    start = months.astype("datetime64[M]")
    days = start + (np.where(valid, d, 1).astype(np.int64) - 1) * _DAY
    time = days + (np.where(valid, s, 0) * 1000).round().astype(np.int64) * np.timedelta64(1, "ms")
    return as_times(
        np.where(valid & (days.astype("datetime64[M]") == start), time, np.datetime64("NaT", "ms"))
    )


def moment(year: float, month: float, day: float, seconds: float = 0) -> np.datetime64:
    """One time, like `compose`."""
    return compose([year], month, day, seconds)[0]


def parse_times(
    cells: Sequence[str], *, day_first: bool | None = None, format: str | None = None
) -> tuple[Times, bool]:
    """The times of a column, NaT where unreadable, and whether they state a zone (then they are UTC).

    Reads ISO 8601, day or month first, month names, YYYYMMDDhhmm, Unix time and spreadsheet serials.
    `day_first` settles 01/02/2024; without it the column must prove the order. `format` is for `strptime`.
    """
    texts = [(cell if cell.isascii() else unicodedata.normalize("NFKC", cell)).strip() for cell in cells]
    if format is not None:
        try:
            parsed = pd.to_datetime(texts, format=format, errors="coerce", utc=True).tz_localize(None)
        except (ValueError, re.error) as error:
            raise DataError(f"the time format '{format}' is not valid ({error}).") from error
        inside = (parsed.year >= 1900) & (parsed.year < 2200)
        time, zoned = as_times(parsed.where(inside)), "%z" in format.lower() or format.endswith("Z")
    elif _mostly_numbers(texts):
        time, zoned = _from_numbers(parse_numbers(texts)[0])
    else:
        time, zoned = _from_words(texts, day_first)
    if np.isnat(time).all() and (example := next((text for text in texts if text), "")):
        rounded = re.fullmatch(r"[\d.,]+e\+\d+", example, re.IGNORECASE)
        remedy = (
            "A spreadsheet has rounded it; use the original file" if rounded else "Write 2024-06-16 13:30"
        )
        raise DataError(f"'{example[:40]}' is no date and time that rsmh can read. {remedy}.")
    return time, zoned


def join_date_and_clock(dates: Sequence[str], clocks: Sequence[str]) -> list[str]:
    """Cells for `parse_times` from a column of dates and one of times of day (13:30, 1330 or 0.5625)."""
    if _mostly_numbers(dates):
        days = _from_numbers(parse_numbers(dates)[0], whole_days=True)[0]
        dates = dates if np.isnat(days).all() else list(np.datetime_as_string(days, "D"))
    if _mostly_numbers(clocks):
        values = parse_numbers(clocks)[0]
        known = values[~np.isnan(values)]
        if (known % 1).any():
            if (known > 1).any():
                raise DataError(f"the time of day '{known.max():g}' is ambiguous. Write it like 13:30.")
            seconds = [round(value * 86400) if value >= 0 else -1 for value in values]
            clocks = [f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}" for s in seconds]
        else:
            longest = max(len(clock.partition(".")[0]) for clock in clocks)
            digits = 6 if longest > 4 else 4 if longest > 2 or known.max(initial=0) > 24 else 2
            clocks = [f"{value:0{digits}.0f}" for value in values]
    # A spreadsheet may have given the date a midnight of its own.
    midnights = (re.sub(r"[T ](?:0?0:00(:00)?|12:00(:00)? ?[Aa][Mm])$", "", date.strip()) for date in dates)
    return [f"{day} {clock}" if clock else "" for day, clock in zip(midnights, clocks, strict=True)]


def _mostly_numbers(texts: Sequence[str]) -> bool:
    sample = [text for text in texts[:: len(texts) // 50 + 1] if text]
    return sum(map(is_number, sample)) > len(sample) / 2


def states_clock(text: str) -> bool:
    """Whether the text is a date with a time of day, in words or as one number."""
    if is_number(text):
        whole, _, fraction = text.replace(",", ".").partition(".")
        return len(whole) > 8 or (len(whole) in (5, 7) and bool(fraction))
    match = _match(text.strip().lower())
    return bool(match and (match["h"] or match["packed"]))


def _packed(values: Array, digits: int, *, century: int = 0) -> Times:
    """Numbers such as YYYYMMDDhhmm as times."""
    packed = np.where(np.abs(values) < 1e14, values, np.nan) * 10 ** (14 - digits) + century * 1e12
    year, month, day, hour, minute, second = (packed // 10**n % 100 for n in range(10, -1, -2))
    clock = hour * 3600 + minute * 60 + second + packed % 1
    valid = ((values % 1 == 0) | (digits == 14)) & (minute < 60) & (second < 60) & (clock <= 86400)
    return compose(packed // 1e12 * 100 + year, month, day, np.where(valid, clock, np.nan))


def _from_numbers(values: Array, *, whole_days: bool = False) -> tuple[Times, bool]:
    known = values[values > 0]
    typical = np.median(known) if known.size else 0
    # From 2030 on, Unix time looks like YYYYMMDDhh, but for the most part names no month, day and hour.
    tried = [_packed(values, n) for n in (8, 10, 12, 14) if 1.9 <= typical / 10 ** (n - 1) < 2.2]
    tried += [_packed(values / 1000, 14)] if 1.9e16 <= typical < 2.2e16 else []
    tried += [_packed(values, 14, century=20)] if 1e11 <= typical < 4e11 else []
    for time in tried:
        if (~np.isnat(time)).sum() >= (0.75 if 1e9 < typical < 1e10 else 0.5) * known.size:
            return time, False
    per_second = next((n for n in (1, 1e3, 1e6, 1e9) if _UNIX[0] < typical / n < _UNIX[1]), None)
    # Whole numbers of this size are more likely seconds of the day than a spreadsheet's days.
    if 20_000 < typical < 80_000 and (whole_days or ((known % 1).any() and np.ptp(known) < 20 * 366)):
        seconds, zoned = ((np.clip(values, 0, 1e6) - 25569) * 86400).round(), False
    elif per_second == 1 and _has_short_years(known):
        raise DataError(
            f"'{known[0]:010.0f}' may be Unix time or YYMMDDhhmm. Write the year with four digits, or set "
            'the reader option time_format = "%y%m%d%H%M".'
        )
    elif per_second:
        seconds, zoned = values / per_second, True
    elif 2.44e6 < typical < 2.48e6 and (known % 1).any():  # Julian dates
        seconds, zoned = ((np.clip(values, 0, 1e7) - 2440587.5) * 86400).round(), True
    else:
        seconds, zoned = values * np.nan, False
    valid = (seconds > -2e9) & (seconds < 7e9) & (values > 0)
    time = (np.where(valid, seconds, 0) * 1000).round().astype(np.int64).astype("datetime64[ms]")
    return as_times(np.where(valid, time, np.datetime64("NaT", "ms"))), zoned


def _has_short_years(values: Array) -> bool:
    """Whether all numbers read as YYMMDDhhmm, and are too many for Unix times to do so by chance."""
    month, day, hour, minute = (values // 10**n % 100 for n in (6, 4, 2, 0))
    fits = (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31) & (hour <= 24) & (minute < 60)
    return bool(fits.all() and np.unique(values // 100).size > 1 and np.unique(values).size >= 12)


def _match(text: str) -> re.Match[str] | None:
    if len(text) > 60:
        return None
    for rewritten in (False, True):
        for pattern, replacement in _REWRITES if rewritten else ():
            text = pattern.sub(replacement, text)
        for pattern in _SPELLINGS:
            if (found := pattern.fullmatch(text)) and (
                not found["zone"] or _offset(found["zone"]) is not None
            ):
                return found
    return None


@lru_cache(maxsize=64)
def _offset(zone: str) -> float | None:
    """The seconds ahead of UTC, if the text is a known zone and nothing else."""
    try:
        found = None if re.search(r"\w", without_zone(zone)) else zone_in(zone)
    except DataError:
        return None
    offset = found.utcoffset(None) if isinstance(found, tzinfo) else None
    return None if offset is None else offset.total_seconds()


def _parts(text: str) -> tuple[float, float, float, float, bool, bool]:
    """Year, month, day, seconds, whether a zone is stated and whether month and day may be swapped."""
    if (match := _match(text)) is None:
        return _NO_TIME
    part = match.groupdict()
    packed = (part["packed"] or "").zfill(2).ljust(6, "0") + (part["fraction"] or "")
    hour, minute = int(part["h"] or packed[:2]), int(part["min"] or packed[2:4])
    second = float((part["s"] or packed[4:]).replace(",", ".").replace(":", "."))
    if part["half"]:
        hour = (
            hour % 12 + 12 * (part["half"] == "pm")
            if hour <= 12 or (part["half"] == "pm" and hour < 24)
            else 99
        )
    clock = hour * 3600 + minute * 60 + second
    if minute > 59 or second >= 61 or clock > 86400:
        return _NO_TIME
    clock -= (part["zone"] and _offset(part["zone"])) or 0
    if "doy" in part:
        days = int(part["doy"]) - 1
        return (
            (int(part["y"]), 1, 1, days * 86400 + clock, bool(part["zone"]), False)
            if 0 <= days < 366
            else _NO_TIME
        )
    month, day = part.get("m") or part["a"], part.get("d") or part["b"]
    return (
        full_year(int(part["y"])) if len(part["y"]) == 2 else int(part["y"]),
        int(month) if month.isdecimal() else month_number(month),
        int(day),
        clock,
        bool(part["zone"]),
        "a" in part,
    )


def _from_words(texts: Sequence[str], day_first: bool | None) -> tuple[Times, bool]:
    parts = {text: _parts(text.lower()) for text in set(texts)}
    year, month, day, clock, zoned, open_order = np.array([parts[t] for t in texts], float).reshape(-1, 6).T
    time = compose(year, month, day, clock)
    if open_order.any():
        swapped = np.where(open_order == 1, compose(year, day, month, clock), time)
        if day_first is None:
            day_first = _is_day_first(swapped, time, texts)
        time = swapped if day_first else time
    # Of a column that states a zone only here and there, the odd ones out cannot be placed.
    known = ~np.isnat(time)
    stated = bool(zoned[known].sum() > known.sum() / 2)
    return np.where(zoned == stated, time, np.datetime64("NaT", "ns")), stated


def _is_day_first(day_first: Times, month_first: Times, texts: Sequence[str]) -> bool:
    """The order under which more dates exist or, failing that, the series runs on through midnight."""
    lost = [int(np.isnat(time).sum()) for time in (day_first, month_first)]
    differ = (day_first != month_first) & ~np.isnat(day_first) & ~np.isnat(month_first)
    only = [
        (~np.isnat(a) & np.isnat(b)).sum() for a, b in ((day_first, month_first), (month_first, day_first))
    ]
    if max(only) > 10 * min(only):
        return lost[0] < lost[1]
    if not max(only):
        if not differ.any():
            return True
        series = (np.sort(time[~np.isnat(time)]) for time in (day_first, month_first))
        gaps = [(np.diff(time) / _DAY).max(initial=0) for time in series]
        if min(gaps) < 1 and max(gaps) > 20:
            return bool(gaps[0] < gaps[1])
    raise DataError(
        f"the date '{texts[int(differ.argmax())]}' may have the day or the month first. "
        "Write the year first, or set the reader option day_first."
    )

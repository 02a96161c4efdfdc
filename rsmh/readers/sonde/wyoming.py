"""The University of Wyoming's TEXT:LIST, as a web page or copied from one; a page may hold many soundings."""

import html
import re

import numpy as np
import xarray as xr

from rsmh.data.units import to_si
from rsmh.readers.format import Format, Options
from rsmh.readers.sonde.levels import NO_TIME, Launches, Levels
from rsmh.readers.source import Source
from rsmh.readers.text.dates import full_year, moment, month_number
from rsmh.readers.text.numbers import parse_numbers
from rsmh.readers.text.table import CUT_OFF

_WIDTH = 7
_NAMES = re.compile(r"^ *PRES +HGHT +TEMP .*\n", re.MULTILINE | re.IGNORECASE)
_TITLE = re.compile(
    r"Observations [^\n]{0,40}?at (\d\d) ?(?:Z|UTC) (\d\d?) (\w{3})\w* (\d{4})", re.IGNORECASE
)
_END = re.compile(r"\f|Station (?:information|identifier|number)", re.IGNORECASE)
_COLUMNS = {
    "PRES": ("pressure", "pressure", "hPa"),
    "HGHT": ("altitude", "length", "m"),
    "TEMP": ("temperature", "temperature", "C"),
    "DWPT": ("dew_point", "temperature", "C"),
    "RELH": ("relative_humidity", "relative_humidity", "%"),
    "DRCT": ("direction", "angle", "deg"),
    "SKNT": ("speed", "speed", "knot"),
    "SPED": ("speed", "speed", "m/s"),
}


def _plain_text(page: str) -> str:
    """The page without its tags; a form feed stands where a block of preformatted text ended."""
    page = re.sub(r"</pre>", "\n\f\n", page, flags=re.IGNORECASE)
    return html.unescape(re.sub(r"<[^<>\n]{0,300}>", "", page)).replace("\xa0", " ")


def _recognise(source: Source) -> bool:
    return "hght" in source.head_text.lower() and _NAMES.search(_plain_text(source.head_text)) is not None


def _read(source: Source, options: Options) -> xr.Dataset:
    text, launches = _plain_text(source.text), Launches()
    headers = list(_NAMES.finditer(text))
    titles = list(_TITLE.finditer(text))
    starts = np.array([title.start() for title in titles])
    for number, header in enumerate(headers):
        limit = headers[number + 1].start() if number + 1 < len(headers) else len(text)
        after = int(np.searchsorted(starts, header.start()))
        own = after and (number == 0 or starts[after - 1] > headers[number - 1].start())
        if after < len(titles) and starts[after] < limit:
            limit = max(text.rfind("\n", 0, starts[after]) + 1, header.end())
        above = text[titles[after - 1].end() : header.start()] if own else ""
        table, *below = _END.split(text[header.end() : limit], maxsplit=1)
        remarks = above + "".join(below)
        levels, damaged_below = _levels(header[0], table, launches, is_open=not below and limit == len(text))
        altitude = _remark("elevation", remarks)
        off_ground = np.abs(np.where(np.isnan(levels["temperature"]), np.nan, levels["altitude"] - altitude))
        launches.add(
            _time(titles[after - 1] if own else None, remarks),
            levels,
            latitude=_remark("latitude", remarks),
            longitude=_remark("longitude", remarks),
            altitude=altitude,
            # The station list and the reports often differ by some metres.
            surface=int(np.nanargmin(off_ground)) if (off_ground < 30).any() else None,
            nominal=bool(own) or "Observation time" in remarks,
            damaged_below=damaged_below,
        )
    return launches.dataset()


def _levels(header: str, table: str, launches: Launches, *, is_open: bool) -> tuple[Levels, bool]:
    """The levels, and whether a row below the first temperature is damaged."""
    names, indent = header.upper().split(), header.upper().index("PRES") - 3
    units = [_COLUMNS[name][2] if name in _COLUMNS else "" for name in names]
    lines = table.split("\n")
    rows: list[list[str]] = []
    damaged = []  # for each, how many good rows come before it
    if is_open and lines[-1].strip(" `") and len(lines[-1]) < indent + _WIDTH * len(names):
        launches.skipped[CUT_OFF] += 1
        lines.pop()
    for line in lines:
        words = list(re.finditer(r"\S+", line))
        if not re.search(r"\d", line):
            if len(words) == len(names) and "hpa" in line.lower():
                units = line.split()
            continue
        # A blank is a missing value, so a number's column is told by where it ends.
        places = [divmod(word.end() - indent, _WIDTH) for word in words]
        if len(words) == len(names):
            rows.append(line.split())
        elif all(0 < place <= len(names) and not rest for place, rest in places):
            cells = {place - 1: word[0] for (place, _), word in zip(places, words, strict=True)}
            rows.append([cells.get(column, "") for column in range(len(names))])
        else:
            launches.skipped["row that does not fit the columns"] += 1
            damaged.append(len(rows))
    levels = {}
    for column, name in enumerate(names):
        if name in _COLUMNS:
            values, unreadable = parse_numbers([row[column] for row in rows])
            launches.skipped[f"{name} that is not a number"] += len(unreadable)
            damaged += [row + 1 for row in unreadable]
            levels[_COLUMNS[name][0]] = to_si(
                np.where(values == -9999, np.nan, values), units[column], _COLUMNS[name][1]
            )
    below = int(np.isnan(levels["temperature"]).cumprod().sum())
    return levels, any(row <= below for row in damaged)


def _remark(name: str, remarks: str) -> float:
    match = re.search(rf"{name}: *(-?\d+(?:\.\d+)?)\s", remarks, re.IGNORECASE)
    return float(match[1]) if match else np.nan


def _time(title: re.Match[str] | None, remarks: str) -> np.datetime64:
    if title:
        return moment(int(title[4]), month_number(title[3]), int(title[2]), int(title[1]) * 3600)
    if stamp := re.search(r"Observation time: *(\d\d)(\d\d)(\d\d)/(\d\d)(\d\d)", remarks):
        year, month, day, hour, minute = map(int, stamp.groups())
        return moment(full_year(year), month, day, hour * 3600 + minute * 60)
    return NO_TIME


FORMAT = Format("wyoming_text", _recognise, _read)

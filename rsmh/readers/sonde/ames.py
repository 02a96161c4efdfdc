"""Soundings in NASA Ames format 2110: a self-describing header, then a line per release and one per level."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array
from rsmh.data.units import to_si
from rsmh.errors import DataError
from rsmh.readers.format import Format, Options
from rsmh.readers.sonde.levels import LIMITS, Launches
from rsmh.readers.sonde.plain import COLUMNS, is_header
from rsmh.readers.source import Source
from rsmh.readers.text.dates import moment
from rsmh.readers.text.numbers import parse_numbers
from rsmh.readers.text.table import key

_FIRST_LINE = re.compile(r"^[ \t]*\d{1,4}[ ,\t]+2110[ \t]*$", re.MULTILINE)
_STATION = re.compile(r"lat\(N\) +lon\(E\).*\n.*? (-?\d+\.\d+) +(-?\d+\.\d+) ", re.IGNORECASE)


def _recognise(source: Source) -> bool:
    start = _FIRST_LINE.search(source.head_text[:300])
    return start is not None and is_header([key(line) for line in source.head_text[:8000].split("\n")[8:60]])


def _numbers(lines: Iterator[str], count: int) -> Array:
    """So many numbers, from as many lines as they take."""
    words: list[str] = []
    while len(words) < count and (line := next(lines, None)) is not None:
        words += line.replace(",", " ").split()
    values = parse_numbers(words[:count])[0]
    if values.size < count or count < 0 or np.isnan(values).any():
        raise DataError("its header is damaged or cut off. Copy the file again.")
    return values


def _variables(lines: Iterator[str]) -> tuple[list[str], Array, Array]:
    """Names, scale factors and missing values."""
    count = int(_numbers(lines, 1)[0])
    scale, missing = _numbers(lines, count), _numbers(lines, count)
    return [line.strip() for line in islice(lines, count)], scale, missing


def _quantities(names: list[str], values: Array) -> dict[str, Array]:
    found = {}
    for quantity, column in COLUMNS.items():
        if matches := [(*match, index) for index, name in enumerate(names) if (match := column.match(name))]:
            _, unit, index = min(matches)
            found[quantity] = to_si(values[..., index], unit or column.unit, column.quantity)
    return found


def _read(source: Source, options: Options) -> xr.Dataset:
    if not (start := _FIRST_LINE.search(source.text[:300])):
        raise DataError("does not start like a NASA Ames file of format 2110.")
    lines = source.text[start.start() :].split("\n")
    size = int(re.split(r"[ ,\t]+", lines[0].strip())[0])
    header = (line for line in lines[6:size] if line.strip())
    date = _numbers(header, 3)
    coordinate, clock = [*islice(header, 1, 3), "", ""][:2]
    if "second" not in clock.lower():
        raise DataError(f"counts its soundings by '{clock.strip()}', not in seconds of the day.")
    names, scale, missing = _variables(header)
    extra_names, extra_scale, _ = _variables(header)
    if not extra_names or len(extra_names) == len(names):
        raise DataError("its lines for releases cannot be told from those for levels.")
    station, launches = _STATION.search("\n".join(header)), Launches()

    if lines[-1].strip() and len(lines[-1]) < len(lines[-2].rstrip()):
        lines.pop()  # cut off, which the count of levels will show
    blocks: list[tuple[Array, list[Array]]] = []
    for line in lines[size:]:
        values = parse_numbers(line.replace(",", " ").split())[0]
        if np.isnan(values).any():
            continue
        if values.size == len(extra_names) + 1:
            blocks.append((values, []))
        elif values.size == len(names) + 1 and blocks:
            blocks[-1][1].append(values)
    for release, rows in blocks:
        count = max(int(release[1]), 0)
        launches.skipped["damaged or missing level"] += max(count - len(rows), 0)
        launches.skipped["levels without a readable header"] += len(rows) > count
        values = np.array(rows[:count]).reshape(-1, len(names) + 1)
        values[:, 1:] = np.where(values[:, 1:] == missing, np.nan, values[:, 1:] * scale)
        levels = _quantities([coordinate.strip(), *names], values)
        place = _quantities(extra_names, release[1:] * extra_scale)
        launches.add(
            moment(date[0], date[1], date[2], release[0]),
            {name: column for name, column in levels.items() if name in LIMITS},
            latitude=float(place.get("latitude", station[1] if station else np.nan)),
            longitude=float(place.get("longitude", station[2] if station else np.nan)),
        )
    return launches.dataset()


FORMAT = Format("nasa_ames", _recognise, _read)

"""What instruments' text logs share: one block of lines for each averaging period."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array
from rsmh.data.encoding import decode, wide_encoding
from rsmh.data.profiles import MAX_GATES, join_profiles, make_profiles
from rsmh.data.records import count_skipped, no_records
from rsmh.errors import DataError
from rsmh.readers.averaging import LONGEST_AVERAGE
from rsmh.readers.format import Options, Reader
from rsmh.readers.source import HEAD_BYTES, Source
from rsmh.readers.text.dates import full_year

CUT_OFF = "cut off"
BAD_HEADER = "unreadable header"
BAD_ROW = "unreadable row"

_ROW = re.compile(r"\d(?: +-?[\d.]+){3}")


class Damaged(Exception):
    """One record cannot be used. The text is the reason under which it is counted."""


@dataclass
class Profile:
    """One record: arrays on its gates, or single numbers."""

    time: datetime
    height: Array
    values: dict[str, Any] = field(default_factory=dict)


def plain(text: str) -> str:
    """The text with decimal points and ordinary blanks, which a locale or a web page may have changed."""
    return text.replace(",", ".").replace("\xa0", " ")


def split(text: str, start: re.Pattern[str]) -> Iterator[str]:
    """The blocks of a log. One may start in mid-line, where a logger lost power and began anew."""
    starts = [match.start() for match in start.finditer(text)]
    return (text[first:last] for first, last in pairwise([*starts, len(text)]))


def starts_midway(text: str, start: re.Pattern[str]) -> bool:
    """Whether the end of a record, rather than nothing or a title, stands before the first block."""
    first = start.search(text)
    return bool(first and _ROW.search(text, 0, first.start()))


def lines_of(block: str) -> list[str]:
    """The lines that are not blank."""
    return [line for line in block.split("\n") if line.strip()]


def centre(stamp: datetime, shift: float, seconds: float) -> datetime:
    """The centre of an average of so many seconds, with the `shift` of `options.stamp_shift`."""
    return stamp + timedelta(seconds=shift * seconds)


def numbers(cells: Sequence[Any] | Array, *, reason: str = BAD_ROW) -> Array:
    """Cells, or rows of cells, as numbers."""
    try:
        values = np.array(cells, dtype=float)
    except ValueError:
        raise Damaged(reason) from None
    values[np.isinf(values)] = np.nan
    return values


def rows_of_numbers(lines: Sequence[str]) -> Array:
    """Lines with the same count of numbers each, separated by blanks."""
    try:
        return numbers(np.loadtxt(lines, comments=None, ndmin=2))
    except ValueError:
        raise Damaged(BAD_ROW) from None


def gates(height: Array) -> Array:
    """The heights of a record, if they can be those of range gates."""
    if not (0 < height.size <= MAX_GATES and height[0] >= 0 and (height[1:] > height[:-1]).all()):
        raise Damaged("heights out of order")
    return height


def date(*parts: float) -> datetime:
    """The time from year, month, day and so on. The year may have two digits."""
    try:
        year, *rest = map(int, parts)
        year = int(full_year(year))
        if 1900 <= year < 2200:
            return datetime(year, *rest)  # type: ignore[arg-type]
    except (ValueError, OverflowError):
        pass
    raise Damaged("no valid time")


def duration(seconds: float) -> float:
    """The length of a record's average, if it can be one."""
    if not 0 <= seconds <= LONGEST_AVERAGE:
        raise Damaged(BAD_HEADER)
    return float(seconds)


def assemble(kind: str, profiles: Sequence[Profile], skipped: Mapping[str, int], **attrs: Any) -> xr.Dataset:
    """The dataset of a log's records, whose gates and variables may change on the way."""
    if not profiles:
        raise no_records(skipped)
    by_grid: defaultdict[bytes, list[Profile]] = defaultdict(list)
    for profile in profiles:
        by_grid[profile.height.tobytes()].append(profile)
    parts = []
    for group in by_grid.values():
        names = dict.fromkeys(name for profile in group for name in profile.values)
        variables = {name: _stack([profile.values.get(name) for profile in group]) for name in names}
        time = np.array([profile.time for profile in group], dtype="datetime64[us]")
        parts.append(make_profiles(kind, time, group[0].height, variables, **attrs))
    dataset = join_profiles(parts)
    count_skipped(dataset, skipped)
    return dataset


def _stack(rows: Sequence[Any]) -> Array | None:
    """Numbers or rows, padded with NaN where one is short or absent."""
    known = {index: np.asarray(row, dtype=float) for index, row in enumerate(rows) if row is not None}
    if not known:
        return None
    if not next(iter(known.values())).ndim:
        return np.array([known.get(index, np.nan) for index in range(len(rows))])
    stacked = np.full((len(rows), max(1, *(row.size for row in known.values()))), np.nan)
    for index, row in known.items():
        stacked[index, : row.size] = row
    return stacked


def skimmer(parse: Callable[[str, Options], xr.Dataset], start: re.Pattern[str]) -> Reader:
    """A `Format.skim` that parses the blocks near both ends of a long log."""

    def skim(source: Source, options: Options) -> xr.Dataset:
        tail = source.tail(2 * HEAD_BYTES)
        if len(tail) == 2 * HEAD_BYTES and not wide_encoding(source.head):
            first, last = source.head_text, decode(tail[HEAD_BYTES:])
            heads, ends = ([match.start() for match in start.finditer(text)] for text in (first, last))
            # The last block may be cut off, so there must be one before it.
            if len(heads) > 1 and len(ends) > 1:
                try:
                    return parse(first[: heads[-1]] + last[ends[0] :], options)
                except DataError:
                    pass  # the middle may be sound
        return parse(source.text, options)

    return skim

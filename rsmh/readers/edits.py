"""`edits.csv`, as people type it and as spreadsheets save it.

Unlike a table of measurements it may lose no row, so one bad line refuses the file.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC
from pathlib import Path

import numpy as np

from rsmh.data.edits import Edit
from rsmh.data.encoding import decode
from rsmh.errors import DataError, suggestion
from rsmh.readers.source import packed_site
from rsmh.readers.text.dates import parse_times
from rsmh.readers.text.numbers import is_missing, is_number, parse_numbers
from rsmh.readers.text.table import key, split_row
from rsmh.readers.text.zones import zone_in_title

EDITS_FILE = "edits.csv"
COLUMNS = ("start", "end", "source", "action", "low_m", "high_m", "note")

_SPELLINGS = {name.replace("_", ""): name for name in COLUMNS} | {
    "startutc": "start",
    "endutc": "end",
    "low": "low_m",
    "high": "high_m",
    "notes": "note",
}
_NEEDED = ("start", "end", "action")
_ACTION = re.compile(r'[,;\t|][\s"]*(?:reject|between)[\s"]*(?:[,;\t|]|$)', re.IGNORECASE)
_NO_EDIT = re.compile(r'[\s,;|"]*(?:#|$)')
_OPEN_ORDER = re.compile(r"(\d\d?)[-/](\d\d?)[-/]")
_LOWEST, _HIGHEST = 10.0, 10_000.0  # m; a height outside was meant in another unit
_SHOWN = 5  # bad lines in one message


@dataclass(frozen=True)
class EditsText:
    """The edits in a text and how it is laid out, for a program that changes it."""

    edits: tuple[Edit, ...] = ()
    places: tuple[range, ...] = ()
    """The lines of each edit, from 0. A note in quotes may run over several."""
    header: int | None = None
    """The line of the header; None if the text holds only blank lines and comments."""
    columns: tuple[str, ...] = COLUMNS
    """The name in `COLUMNS` of each column; empty for one of the user's own."""
    separator: str = ","


def read_edits(path: Path) -> tuple[Edit, ...]:
    """The edits in a file, or in the edits.csv of an archive, in their order. A time without a zone is UTC.

    Raises `DataError`, naming the file and each bad line by its number.
    """
    try:
        packed = packed_site(Path(path), EDITS_FILE)
        return parse_edits(decode(Path(path).read_bytes() if packed is None else packed)).edits
    except OSError as error:
        raise DataError(f"{path}: cannot be opened: {error.strerror}.") from error
    except DataError as error:
        raise DataError(f"{path}: {error}") from None


def parse_edits(text: str) -> EditsText:
    """The edits in the decoded text of a file."""
    if "\0" in text:
        raise DataError("is not a text file. Save it as CSV.")
    lines = text.split("\n")
    if all(map(_NO_EDIT.match, lines)):
        return EditsText()
    header, separator, columns = _header(lines)
    rows = [row for row in _rows(lines, header + 1, separator) if _columns(row[1]) != columns]
    day_first = _day_first([cell.strip() for _, cells in rows for cell in cells])
    zone = zone_in_title(lines[:header])
    edits, problems = [], []
    for place, cells in rows:
        try:
            named = _named(cells, columns, separator)
            edits.append(make_edit(named, day_first=day_first))
            if zone not in (None, UTC) and not parse_times([named["start"]], day_first=day_first)[1]:
                raise DataError(
                    f"a time without a zone is UTC, but the heading speaks of {zone}. Write it like "
                    "2024-07-15T10:00Z or 2024-07-15 12:00+02:00."
                )
        except DataError as error:
            problems.append(f"line {place.start + 1}: {error}")
    if problems:
        more = f" And {len(problems) - _SHOWN} more." if len(problems) > _SHOWN else ""
        raise DataError(" ".join(problems[:_SHOWN]) + more)
    return EditsText(tuple(edits), tuple(place for place, _ in rows), header, columns, separator)


def make_edit(cells: Mapping[str, str], *, day_first: bool | None = None) -> Edit:
    """The edit that one row's cells, by column, stand for."""
    start, end = (_time(name, cells.get(name, ""), day_first) for name in ("start", "end"))
    if end <= start:
        raise DataError(f"the end '{cells['end']}' is not after the start '{cells['start']}'.")
    low, high = (_height(name, cells.get(name, "")) for name in ("low_m", "high_m"))
    action, source, note = cells.get("action", "").lower(), cells.get("source", ""), cells.get("note", "")
    if action == "reject":
        if not (np.isnan(low) and np.isnan(high)):
            raise DataError("reject takes out all heights. Leave low_m and high_m empty, or use between.")
        return Edit(start, end, source, "reject", note=note)
    if action != "between":
        advice = suggestion(action or "?", ("reject", "between"))
        raise DataError(f"unknown action '{action[:40]}'; {advice}")
    if not low < high:
        raise DataError("between needs low_m and a greater high_m, in metres above ground.")
    return Edit(start, end, source, "between", low, high, note)


def _columns(cells: Sequence[str]) -> tuple[str, ...]:
    return tuple(_SPELLINGS.get(key(cell).replace("_", ""), "") for cell in cells)


def _header(lines: Sequence[str]) -> tuple[int, str, tuple[str, ...]]:
    """Its line, separator and columns. A title may stand above it, but no edit."""
    for number, line in enumerate(lines):
        for separator in ",;\t|":
            names = split_row(line, separator)
            columns = _columns(names)
            if not set(_NEEDED) <= set(columns):
                continue
            if twice := [name for name in COLUMNS if columns.count(name) > 1]:
                raise DataError(f"line {number + 1}: the column '{twice[0]}' stands twice.")
            # Were a misspelt `source` passed over, its edits would hold for all instruments.
            strange = [name for name, column in zip(names, columns, strict=True) if key(name) and not column]
            if strange and "source" not in columns:
                raise DataError(
                    f"line {number + 1}: there is a column '{strange[0].strip()[:40]}', but none is called "
                    f"source. The header is {','.join(COLUMNS)}"
                )
            return number, separator, columns
        if _ACTION.search(line) and not _NO_EDIT.match(line):
            break
    else:
        number = next(n for n, line in enumerate(lines) if not _NO_EDIT.match(line))
    raise DataError(f"line {number + 1}: the file must begin with the header {','.join(COLUMNS)}")


def _rows(lines: Sequence[str], first: int, separator: str) -> Iterator[tuple[range, list[str]]]:
    left_open = re.compile(rf'(?:^|[{separator}]) *"(?:[^"]|"")*$')
    while first < len(lines):
        last, row = first + 1, lines[first]
        if not _NO_EDIT.match(row):
            while row.count('"') % 2 and left_open.search(row):
                if last == len(lines) or _ACTION.search(lines[last]):
                    raise DataError(f"line {first + 1}: a quotation mark is not closed.")
                row, last = f"{row} {lines[last]}", last + 1
            yield range(first, last), split_row(row, separator)
        first = last


def _named(cells: Sequence[str], columns: Sequence[str], separator: str) -> dict[str, str]:
    """The cells by column. A note at the end may hold the separator without quotes."""
    width = max(number for number, name in enumerate(columns, 1) if name)
    if "".join(cells[len(columns) :]).strip():
        # A number where the note begins is the rest of a height such as 1,400.
        if columns[-1] != "note" or is_number(cells[width - 1]):
            raise DataError(f"has {len(cells)} cells under {len(columns)} names. Write heights like 1400.")
        cells = [*cells[: width - 1], separator.join(cells[width - 1 :]).rstrip(separator)]
    return {name: cell.strip() for name, cell in zip(columns, cells, strict=False)}


def _day_first(cells: Sequence[str]) -> bool | None:
    """Whether dates like 01/02/2024 have the day first, if one such as 15/07/2024 proves it."""
    pairs = [(int(found[1]), int(found[2])) for cell in cells if (found := _OPEN_ORDER.match(cell))]
    proofs = {first > 12 for first, second in pairs if (first > 12) != (second > 12)}
    return proofs.pop() if len(proofs) == 1 else None


def _time(name: str, cell: str, day_first: bool | None) -> np.datetime64:
    try:
        time = parse_times([cell], day_first=day_first)[0][0]
    except DataError:
        time = np.datetime64("NaT", "ns")
    if np.isnat(time):
        cause = "may have the day or the month first" if _OPEN_ORDER.match(cell) else "is no date and time"
        raise DataError(f"the {name} '{cell[:40]}' {cause}. Write it like 2024-07-15T10:00Z.")
    return time


def _height(name: str, cell: str) -> float:
    if is_missing(cell):
        return np.nan
    # No top lies at 1.4 m, so the mark in 1.400 or 1,400 parts thousands.
    plain = re.sub(r"^(\d)[.,](\d{3})$", r"\1\2", cell.removesuffix("m").strip())
    try:
        height = float(parse_numbers([plain])[0][0])
    except DataError:
        height = np.nan
    if not (height == 0 or _LOWEST <= height <= _HIGHEST):
        raise DataError(f"{name} '{cell[:40]}' is no height in metres above ground, such as 1400.")
    return height

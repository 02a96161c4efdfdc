"""Delimited text as people save it.

`find_header` recognises a table from the start of a file, and `read_table` reads it. Both take a test that
is given the cells of a line, spelt by `key`, and says whether they are the header.
"""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array
from rsmh.data.records import count_skipped, warn
from rsmh.errors import DataError
from rsmh.readers.text.last_cell import Ending, judge_last_cell
from rsmh.readers.text.numbers import MISSING, decimal_mark, is_number, parse_numbers

HeaderTest = Callable[[Sequence[str]], bool]

MAX_TITLE_LINES = 200
CUT_OFF = "last row is cut off"
BLANKS = " "
"""As a separator: any run of white space."""

_DATE = re.compile(r"\d[-/.:]\d+[-/.:]\d|\d:\d\d|\d \w{3,9} \d{4}")
_NO_RECORD = re.compile(
    r'[\s,;|"=_-]*$|\s*"?(?:#(?![A-Z/0]+[!?,;\t])|```|(?i:total|sum|mean|average)"?[\s,;|])'
)
_BRACKETED = re.compile(r"(.*?)[\s_]*[\[(]([^\[\]]*)[\])]\s*")
_DATE_PATTERN = re.compile(r"yy[-/.]?mm[-/.]?dd|(?:dd[-/.]?mm|mm[-/.]?dd)[-/.]?yy", re.IGNORECASE)
_TWO_WORDS = re.compile(r"[^\W\d]{2}\W+[^\W\d]{2}")
_MOST_NOTES = 40
_TABS = re.compile(r"\t[\t ]*")
_WORDS = re.compile(r'"[^"]*"|\S+(?: [\[(][^\])]{0,40}[\])])?')


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """A column name without its case and punctuation: `Heat Flux (W/m²)` gives `heat_flux_w_m2`."""
    return re.sub(r"(?:[^\w*%]|_)+", "_", unicodedata.normalize("NFKC", name).casefold()).strip("_")


def split_unit(name: str) -> tuple[str, str]:
    """A column name and the unit in brackets at its end, if any."""
    match = _BRACKETED.fullmatch(unicodedata.normalize("NFKC", name)) if len(name) < 200 else None
    return (match[1], match[2].strip()) if match else (name, "")


def split_row(line: str, separator: str) -> list[str]:
    """The cells of a line, without quotes. A quote that is never closed spoils only its own line."""
    if separator == BLANKS:
        return [word.strip('"') for word in _WORDS.findall(line)] if '"' in line else line.split()
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []


@dataclass(frozen=True)
class Header:
    """The line that names the columns."""

    line: int
    separator: str
    names: tuple[str, ...]
    keys: tuple[str, ...]


def _as_header(number: int, line: str, separator: str) -> Header:
    line = line.rstrip() if separator == BLANKS else line
    line = re.sub(r"^(\s*)#", r"\1 ", line)
    cells = (
        [w.strip('"') for w in _WORDS.findall(line)] if separator == BLANKS else split_row(line, separator)
    )
    names = [cell.strip() for cell in cells]
    while names and not names[-1]:
        names.pop()
    return Header(number, separator, tuple(names), tuple(map(key, names)))


@lru_cache(maxsize=2)  # every format asks about the same start of the same file
def _candidates(start: str, separator: str | None) -> list[Header]:
    found, data_lines = [], 0
    for number, line in enumerate(start.split("\n")[:MAX_TITLE_LINES]):
        marks = sorted((mark for mark in "\t;,|" if mark in line), key=line.count, reverse=True)
        found += [_as_header(number, line, mark) for mark in ([separator] if separator else [*marks, BLANKS])]
        data_lines = data_lines + 1 if line[:1].isdigit() else 0
        if data_lines > 20:
            break
    return found


def find_header(text: str, is_header: HeaderTest, *, separator: str | None = None) -> Header | None:
    """The line that passes the test when split at tabs, semicolons, commas, bars or blanks."""
    candidates = _candidates(text[: 2**18], separator)
    found: Header | None = None
    for header in candidates:
        if (
            found
            and header.line > found.line
            and header.separator == found.separator
            and _is_data(header.names)
        ):
            break
        # A title such as "Temperature and pressure" may pass too, so the last one above the data counts.
        if len(header.keys) > 1 and not (found and found.line == header.line) and is_header(header.keys):
            comment = found and header.separator == BLANKS != found.separator
            units = found and len(found.keys) == len(header.keys) and _DATE_PATTERN.search(str(header.names))
            found = found if comment or units else header
    return found


def _is_data(cells: Sequence[str]) -> bool:
    return sum(is_number(cell) or bool(_DATE.search(cell)) for cell in cells[:20]) > min(len(cells), 20) / 2


def read_table(
    text: str, is_header: HeaderTest, *, separator: str | None = None, decimal: str | None = None
) -> "Table":
    """The table in the text. The separator and the decimal mark are found unless they are given."""
    header = find_header(text, is_header, separator=separator)
    if header is None:
        raise DataError(f"has no row with the expected column names in its first {MAX_TITLE_LINES} lines.")
    return Table(text.split("\n"), header, is_header, decimal)


class Table:
    """Rows under a header. Columns are converted when asked for; call `report` after the last of them."""

    def __init__(self, lines: list[str], header: Header, is_header: HeaderTest, decimal: str | None) -> None:
        if header.separator == "\t" and (closed := _without_padding(lines, header)):
            lines, header = closed, _as_header(header.line, closed[header.line], "\t")
        self.separator = header.separator
        self.names = list(header.names)
        self.title = lines[: header.line]
        """The lines above the header."""
        self.remarks = list(self.title)
        """The title, and the comments and footnotes below the header."""
        self.subheaders: list[list[str]] = []
        """Rows of words between the header and the data, such as units."""
        self.line_numbers: list[int] = []
        """Where each row stands in the file, from 1."""
        self.damaged_lines: set[int] = set()
        """Lines that were left out, or had a cell that `numbers` could not read."""
        self.skipped: Counter[str] = Counter()
        self.warnings: list[str] = []
        self.time_columns: set[int] = set()
        """The columns from which the times were taken."""
        self.clock_named: str | None = None
        """The table's words for a zone whose offset the user must give."""
        self._rows: list[str] = []
        self._columns: dict[int, list[str]] = {}
        self._decimal = decimal
        self._last_cell_in_doubt = False
        first = self._read_subheaders(lines, header.line, is_header)
        self.keys = [key(name) for name in self.names]
        foot = self._footnotes(lines, first)
        comments = (line for line in lines[header.line + 1 : foot] if line.startswith("#"))
        self.remarks += [*islice(filter(self._is_prose, comments), _MOST_NOTES), *lines[foot:]]
        self._read_rows(lines if foot == len(lines) else [*lines[:foot], ""], first, is_header)
        if self._rows and self.line_numbers[-1] == len(lines):
            self._judge_open_end()
        if not self._rows:
            cause = "; ".join(self.skipped)
            raise DataError(f"has no usable row: {cause}." if cause else "has a header but no rows of data.")

    def __len__(self) -> int:
        return len(self._rows)

    def _is_prose(self, line: str) -> bool:
        cells = [line] if self.separator == BLANKS else split_row(line, self.separator)
        is_row = re.match(r"[#\s\"]*[-+]?\d", line) or any(map(is_number, cells)) or _is_data(line.split())
        return not is_row and line.replace("\t", "").isprintable() and bool(_TWO_WORDS.search(line))

    def _footnotes(self, lines: list[str], first: int) -> int:
        """The line at which sentences below the last row begin."""
        foot = len(lines)
        for number in range(len(lines) - 1, max(first, len(lines) - _MOST_NOTES), -1):
            if self._is_prose(lines[number]) and not _DATE.search(lines[number][:24]):
                foot = number
            elif not _NO_RECORD.match(lines[number]):
                break
        return foot

    def _read_subheaders(self, lines: list[str], header: int, is_header: HeaderTest) -> int:
        """Take in the rows of words below the header; returns the first line of data."""
        first = header + 1
        wordy: list[str] = []
        while first < len(lines) - 1 and len(wordy) < 4:
            cells = [cell.strip() for cell in split_row(lines[first], self.separator)]
            if not _NO_RECORD.match(lines[first].lstrip("#")):
                if any(_DATE.search(cell) or (is_number(cell) and cell != "1") for cell in cells):
                    break
                if lines[first].startswith("#") and len(cells) < len(self.names):
                    first += 1
                    continue
                wordy.append(lines[first].replace("#", " ", lines[first].startswith("#")))
            first += 1
        rows = [[cell.strip() for cell in split_row(line, self.separator)] for line in wordy]
        if self.separator == BLANKS:
            sample = [line for line in lines[first : min(first + 20, len(lines) - 1)] if line.strip()]
            width = Counter(len(line.split()) for line in sample).most_common(1)[0][0] if sample else 0
            model = next((line for line in sample if len(line.split()) == width), "")
            names = _aligned(lines[header], model)  # some may have blanks in them
            if len(self.names) > width > 0 and all(names) and is_header([key(name) for name in names]):
                self.names = names
            rows = [
                row if len(row) == width else _aligned(line, model)
                for row, line in zip(rows, wordy, strict=True)
            ]
        self.subheaders = [(row + [""] * len(self.names))[: len(self.names)] for row in rows]
        return first

    def _read_rows(self, lines: list[str], first: int, is_header: HeaderTest) -> None:
        width, separator = len(self.names), self.separator
        heading = {line.strip() for line in lines[:first]}  # comes again where files were joined
        telltales = sorted((name for name in self.names if not is_number(name)), key=len)[-3:]
        misfits = []
        for number, line in enumerate(lines[first:], first + 1):
            if _NO_RECORD.match(line) or line.strip() in heading:
                continue
            if any(name in line for name in telltales) and is_header(_as_header(0, line, separator).keys):
                rest = sum(bool(other.strip()) for other in lines[number:])
                self.skipped[f"rows under another header at line {number}; split the file there"] = rest
                break
            fits = separator != BLANKS and '"' not in line and line.count(separator) == width - 1
            if not fits:
                cells = split_row(line, separator)
                fits = len(cells) >= width and not "".join(cells[width:]).strip() and line.count('"') % 2 == 0
            if fits:
                self._rows.append(line)
                self.line_numbers.append(number)
            elif number == len(lines):
                self.skipped[CUT_OFF] += 1
                self.damaged_lines.add(number)
            else:
                misfits.append(number)
        self.damaged_lines.update(misfits)
        if misfits:
            found = len(split_row(lines[misfits[0] - 1], separator))
            self.skipped[f"row of {found} cells under {width} names, first at line {misfits[0]}"] = len(
                misfits
            )

    def _judge_open_end(self) -> None:
        """Without a line end, the last row may be whole or cut off within its last cell."""
        line, column = self._rows[-1], len(self.names) - 1
        cells = split_row(line, self.separator)
        if (
            len(cells) > len(self.names)
            or line.endswith('"')
            or (line.endswith(" ") and is_number(cells[-1]))
        ):
            return
        above = [split_row(row, self.separator)[column].strip() for row in self._rows[-200:-1]]
        ending = judge_last_cell(cells[column].strip(), cells[column - 1], above)
        self._last_cell_in_doubt = ending is Ending.IN_DOUBT
        if ending is Ending.CUT:
            self._rows.pop()
            self.damaged_lines.add(self.line_numbers.pop())
            self.skipped[CUT_OFF] += 1

    @cached_property
    def first_row(self) -> list[str]:
        """The cells of the first row."""
        return [cell.strip() for cell in split_row(self._rows[0], self.separator)][: len(self.names)]

    @cached_property
    def units(self) -> list[str]:
        """Each column's unit, from brackets after its name or from the row below; empty if not given."""
        below = self.subheaders[0] if self.subheaders else [""] * len(self.names)
        pairs = zip(self.names, (cell.strip("[]() ") for cell in below), strict=True)
        return [unit if unit.strip("-") else split_unit(name)[1] for name, unit in pairs]

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark, if the table shows it."""
        sample = self._rows[:: len(self) * len(self.names) // 3000 + 1]
        return self._decimal or decimal_mark(
            cell for row in sample for cell in split_row(row, self.separator)
        )

    @cached_property
    def _index(self) -> dict[str, int]:
        bare = [key(split_unit(name)[0]) for name in self.names]
        pairs = [*enumerate(self.keys), *enumerate(bare)]
        return {name.replace("_", ""): column for column, name in reversed(pairs)}

    def find(self, *names: str) -> int | None:
        """The column of the first of these names that is there, in any case and with any unit in brackets."""
        return next((self._index[k] for n in names if (k := key(n).replace("_", "")) in self._index), None)

    def cells(self, column: int) -> list[str]:
        """A column as text."""
        if column not in self._columns:
            # Flux files have hundreds of columns, of which a few are wanted; a matrix is wanted whole.
            if len(self.names) > 32 and len(self._columns) < 24:
                self._load([column])
            else:
                self._load(other for other in range(len(self.names)) if other not in self._columns)
        if self._last_cell_in_doubt and column == len(self.names) - 1:
            self._last_cell_in_doubt = False
            self.warnings.append(
                f"the last value of '{self.names[column]}' is left out: with no line end it may be cut off."
            )
            self._columns[column][-1] = ""
        return self._columns[column]

    def _load(self, columns: Iterable[int]) -> None:
        wanted, separator = list(columns), self.separator
        limit = max(wanted) + 1
        rows = (
            split_row(row, separator) if separator == BLANKS or '"' in row else row.split(separator, limit)
            for row in self._rows
        )
        picked = [[cells[column].strip() for column in wanted] for cells in rows]
        self._columns |= dict(zip(wanted, map(list, zip(*picked, strict=True)), strict=True))

    def numbers(self, column: int, *, missing: Sequence[float] = MISSING, unit: str = "") -> Array:
        """A column as numbers. Other cells are NaN and counted, unless they stand for no value."""
        cells = self.cells(column)
        values, unreadable = parse_numbers(cells, self.decimal)
        if unreadable and any(cells[row].lower() == "calm" for row in unreadable):
            calm = "" if re.search("dir|^(?:wd|dd)", self.keys[column]) else "0"
            cells = [calm if cell.lower() == "calm" else cell for cell in cells]
            values, unreadable = parse_numbers(cells, self.decimal)
        if unreadable:  # perhaps the column's unit is typed after each number
            typed = cells[unreadable[0]].lstrip("+-0123456789., ")
            own = typed in (unit, self.units[column]) or self.keys[column].endswith(f"_{key(typed)}")
            if key(typed) and own:
                values, unreadable = parse_numbers([cell.removesuffix(typed) for cell in cells], self.decimal)
        if unreadable:
            self.damaged_lines.update(self.line_numbers[row] for row in unreadable)
            first = unreadable[0]
            cause = (
                f"'{cells[first][:30]}' in column '{self.names[column]}' at line {self.line_numbers[first]}"
            )
            if len(unreadable) > 1 and np.isnan(values).all():
                raise DataError(f"{cause} is not a number, nor is the rest of that column.")
            self.skipped[f"not a number, such as {cause}"] = len(unreadable)
        return np.where(np.isin(values, missing), np.nan, values)

    def report(self, dataset: xr.Dataset) -> xr.Dataset:
        """Enter the table's damaged rows and its warnings in the dataset that was made from it."""
        count_skipped(dataset, self.skipped)
        if self.clock_named and dataset.attrs.get("local_clock"):
            dataset.attrs["clock_named"] = self.clock_named
        for message in self.warnings:
            warn(dataset, message)
        return dataset


def _without_padding(lines: list[str], header: Header) -> list[str] | None:
    """The lines with each run of tabs as one, if the tabs align columns and stand for no empty cells."""
    sample = [line for line in lines[header.line : header.line + 40] if line.strip()]
    if not any("\t\t" in line.strip() for line in sample) or len(sample) < 2:
        return None
    # A column without a name is itself a sign of padding.
    as_typed = np.mean([line.count("\t") + 1 == len(header.names) for line in sample[1:]]) * all(
        header.names[1:]
    )
    width, *widths = (len(_TABS.split(line.strip())) for line in sample)
    if widths.count(width) / len(widths) <= max(as_typed, 0.5):
        return None
    return lines[: header.line] + [_TABS.sub("\t", line.lstrip("\t")) for line in lines[header.line :]]


def _aligned(line: str, model: str) -> list[str]:
    """The words of a line, gathered over the right-aligned columns of a row of data."""
    ends = [match.end() for match in re.finditer(r"\S+", model)]
    cells = [""] * len(ends)
    for word in re.finditer(r"\S+", line) if ends else ():
        column = min(int(np.searchsorted(ends, (word.start() + word.end()) / 2)), len(ends) - 1)
        cells[column] = f"{cells[column]} {word[0]}".strip()
    return cells

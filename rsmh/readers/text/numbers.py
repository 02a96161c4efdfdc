"""Numbers as people and loggers write them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from rsmh.data.arrays import Array
from rsmh.errors import DataError

MISSING = (-9999.0, -999.0, -9999.9, -999.9, -9999.99, -999.99, -99999.0)
_NO_VALUE = re.compile(
    r"[+-]?nan|na|n/a|#n/a|#nv|null|none|missing|m|-*|/+|\*+|\.|\u2013|\u2014", re.IGNORECASE
)
_GAP = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))")
_NEGATIVE = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")  # number formats of spreadsheets
_ONE_DIGIT = str.maketrans("23456789", "11111111")
_GROUPED = re.compile(r"-?[1-9][0-9]?[.,][0-9]{3}")
_EXPONENT = r"(?:[eEdD][+-]?\d+)?"
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}"
        rf"|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+(?:[{mark}]\d*)?)",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}


def _tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2013", "-")
    cell = _GAP.sub("", cell.strip())
    negative = _NEGATIVE.fullmatch(cell) if cell.endswith((")", "-")) else None
    return f"-{negative[1] or negative[2]}" if negative else cell


def _readings(cell: str) -> list[str]:
    """The decimal marks with which the cell is a number."""
    return [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(cell)]


def is_number(cell: str) -> bool:
    """Whether the cell is a number, with either decimal mark."""
    return bool(_readings(_tidy(cell)))


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or a word or sign for no value."""
    return _NO_VALUE.fullmatch(cell.strip()) is not None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that these cells prove, if they prove one and only one."""
    # Cells that differ only in their digits prove the same, and a table has few such shapes.
    shapes = set("\n".join(cells).translate(_ONE_DIGIT).split("\n"))
    readings = (_readings(_tidy(cell)) for cell in shapes if "," in cell or "." in cell)
    proven = {marks[0] for marks in readings if len(marks) == 1}
    return proven.pop() if len(proven) == 1 else None


def _by_size(cells: Sequence[str]) -> str | None:
    """The decimal mark, if the column counts up through 850, 975 and 1.094, and so groups its thousands."""
    marked = [cell for cell in cells if "." in cell or "," in cell]
    if not marked or not all(map(_GROUPED.fullmatch, marked)):
        return None
    marks = {cell[-4] for cell in marked}
    whole = [
        abs(int(cell)) for cell in cells if re.fullmatch(r"-?[0-9]{1,18}", cell) and int(cell) not in MISSING
    ]
    least = min(abs(int(cell[:-4])) for cell in marked)
    if len(marks) > 1 or not whole or not 100 <= max(whole) < 1000 or least >= 10:
        return None
    return "," if marks == {"."} else "."


def parse_numbers(cells: Sequence[str], decimal: str | None = ".") -> tuple[Array, list[int]]:
    """The values, and the positions of cells that are neither a number nor a sign for no value.

    `decimal` settles cells like 1,234 where the others do not; None refuses them.
    """
    decimal = decimal or _by_size(cells)
    if decimal != ",":
        try:
            values = np.array([cell or "nan" for cell in cells], dtype=float)
            if not np.isinf(values).any() and "_" not in "".join(cells):
                return values, []
        except ValueError:
            pass
    decimal = decimal_mark(cells) or decimal
    values, unreadable = np.full(len(cells), np.nan), []
    for index, cell in enumerate(map(_tidy, cells)):
        if not (marks := _readings(cell)):
            if not is_missing(cell):
                unreadable.append(index)
            continue
        if len(marks) == 2 and decimal is None and "," in cell:
            raise DataError(
                f"the comma in '{cell}' may mark decimals or thousands. Save the file with decimal points."
            )
        mark = marks[0] if len(marks) == 1 else decimal or "."
        plain = cell.replace(",", "") if mark == "." else cell.replace(".", "").replace(",", ".")
        if np.isfinite(value := float(plain.lower().replace("d", "e"))):
            values[index] = value
        else:
            unreadable.append(index)
    return values, unreadable

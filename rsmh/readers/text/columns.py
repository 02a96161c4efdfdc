"""Finding a quantity among a table's columns by its usual names, and reading it in SI units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from rsmh.data.arrays import Array, Times
from rsmh.errors import DataError, UsageError, suggestion
from rsmh.readers.format import Options
from rsmh.readers.options import switch
from rsmh.readers.text.dates import compose
from rsmh.readers.text.numbers import is_number
from rsmh.readers.text.table import Table, key, split_unit
from rsmh.readers.units import is_unit, to_si

TIME_OPTIONS = ("day_first", "time_format")
_TIME_NAMES = "release_time launch_time valid_time datetime date_time timestamp time_stamp time date"
_ZONES = ("", "_utc", "_gmt")


@dataclass(frozen=True)
class Column:
    """A quantity as tables name it."""

    quantity: str
    """As `to_si` knows it."""
    names: str
    """Separated by blanks, the best first."""
    unit: str = ""
    """The unit where the table gives none."""

    @cached_property
    def _ranks(self) -> dict[str, int]:
        return {key(name).replace("_", ""): rank for rank, name in enumerate(self.names.split())}

    def match(self, name: str) -> tuple[int, str] | None:
        """The rank of a name and the unit in it, as in `p [hPa]` or `p_hPa`; None for other names."""
        bare, unit = split_unit(name)
        ways = [(bare, unit)] + [
            (name[: gap.start()], name[gap.end() :]) for gap in re.finditer("[ _/,]+", name[:60])
        ]
        for number, (start, rest) in enumerate(ways):
            rank = self._ranks.get(key(start).replace("_", ""))
            if rank is not None and (number == 0 or is_unit(rest, self.quantity)):
                return rank, rest
        return None

    def among(self, keys: Sequence[str]) -> bool:
        """Whether a header may have this column. Lenient, since keys have lost their brackets."""
        starts = (
            "".join(words[:n])
            for k in keys
            for words in [k.split("_")]
            for n in range(1, min(len(words), 6) + 1)
        )
        return any(start in self._ranks for start in starts)

    def find(self, table: Table) -> tuple[int, str] | None:
        """The best column of the table and the unit that the table gives for it."""
        found = [(*match, column) for column, name in enumerate(table.names) if (match := self.match(name))]
        if not found:
            return None
        _, unit, column = min(found, key=lambda item: (item[0], item[2]))
        return column, unit or table.units[column]

    def read(self, table: Table, column: int, unit: str) -> Array:
        """The column in SI units."""
        name = table.names[column]
        if not (unit or self.unit):
            raise DataError(f"column '{name}' has no unit. Write it in brackets after the name.")
        values = table.numbers(column)
        try:
            return to_si(values, unit or self.unit, self.quantity)
        except DataError as error:
            raise DataError(f"column '{name}': {error}") from error


def has_named(keys: Sequence[str], options: Options) -> bool:
    """Whether a header has one of the columns that the option `columns` names."""
    given = options.get("columns")
    names = [key(str(name)) for name in given.values()] if isinstance(given, dict) else []
    return Column("", " ".join(names)).among(keys) or not set(names).isdisjoint(keys)


def chosen_columns(
    table: Table, known: dict[str, Column], options: Options, usual: dict[str, tuple[int, str]] | None = None
) -> dict[str, tuple[int, str]]:
    """Column and unit of each quantity in the table. The options `columns` and `units` go first.

    `usual` is for a reader that has its own way to find the others.
    """
    found = dict(usual or {name: place for name, column in known.items() if (place := column.find(table))})
    for option in ("columns", "units"):
        given = options.get(option, {})
        if not isinstance(given, dict) or not all(isinstance(value, str) for value in given.values()):
            raise UsageError(f'the reader option {option} must be a table like {{ temperature = "..." }}.')
        for name, value in given.items():
            if name not in known:
                raise UsageError(
                    f"unknown quantity '{name}' in the option {option}; {suggestion(name, known)}"
                )
            if option == "units":
                found |= {name: (found[name][0], value)} if name in found else {}
            elif (column := table.find(value)) is None:
                raise DataError(f"has no column '{value}' for {name}; {suggestion(value, table.names)}")
            else:
                found = {other: place for other, place in found.items() if place[0] != column}
                found[name] = column, table.units[column]
    return found


def read_columns(
    table: Table, known: dict[str, Column], options: Options, usual: dict[str, tuple[int, str]] | None = None
) -> dict[str, Array]:
    """The `chosen_columns` in SI units."""
    chosen = chosen_columns(table, known, options, usual)
    return {name: known[name].read(table, *place) for name, place in chosen.items()}


def has_time(keys: Sequence[str]) -> bool:
    """Whether a header may have what `time_of` needs."""
    return Column("duration", _TIME_NAMES + " year").among(keys)


def time_settings(options: Options) -> dict:
    """The reader options about dates, as arguments of `Table.times`."""
    format = options.get("time_format")
    if not isinstance(format, str | None):
        raise UsageError('reader_options: time_format must be a text like "%d/%m/%Y %H:%M".')
    return {"day_first": switch(options, "day_first"), "format": format}


def time_of(table: Table, options: Options) -> tuple[Times, bool] | None:
    """The time of each row and whether it is UTC: from one column, date and time, or their parts."""

    def find(names: str) -> int | None:
        return table.find(*(name + zone for name in names.split() for zone in _ZONES))

    date, clock, column = find("date"), find("time hhmm hour"), find(_TIME_NAMES)
    if date is not None and clock is not None and column in (date, clock):
        example = max(table.cells(clock)[:20], key=len)
        if is_clock(example) or is_number(example):
            return table.times(date, clock, **time_settings(options))
    parts = [find(name) for name in ("year", "month", "day", "hour", "minute min", "second sec")]
    if None not in parts[:4] and column is None:
        year, month, day, hour, minute, second = (0 if c is None else table.numbers(c) for c in parts)
        return compose(year, month, day, hour * 3600 + minute * 60 + second), False
    return None if column is None else table.times(column, **time_settings(options))


def is_clock(cell: str) -> bool:
    """Whether the cell starts with a time of day."""
    return re.match(r"\d\d?:\d\d", cell) is not None

"""Finding a quantity among a table's columns by its usual names, and reading it in SI units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from rsmh.data.arrays import Array, Times
from rsmh.data.units import to_si
from rsmh.errors import DataError, UsageError, suggestion
from rsmh.readers.format import Options
from rsmh.readers.options import switch
from rsmh.readers.text import clock
from rsmh.readers.text.table import Table, key, split_unit
from rsmh.readers.text.words import unit_in, unit_of

TIME_OPTIONS = ("day_first", "time_format")
_TIME = (
    f"{clock.STAMPS} year yyyy yy yr yyyymmdd jahr local_time utc_time utc_datetime local_datetime utc "
    "北京时间 seconds_since minutes_since hours_since days_since"
)
_GLUED = re.compile(  # a unit or a zone that follows a name without a gap
    r"(?:(?<=[a-z]{3})(?:ft|feet|km|mph|kmh|kts?|knots|hpa|deg[cf])|(?<=[a-z]{4})[cfk]"
    r"|(?<=time)(?:utc|[a-z]{2,3}t))$",
    re.IGNORECASE,
)


@lru_cache(maxsize=1024)
def _ways(name: str) -> tuple[tuple[str, str], ...]:
    """Each way to split a column's name into a key and a unit."""
    gaps = ((name[: gap.start()], name[gap.end() :]) for gap in re.finditer("[ _/,]+", name[:60]))
    glued = [(name[: unit.start()], unit[0])] if (unit := _GLUED.search(name[:60])) else []
    return tuple((key(start).replace("_", ""), rest) for start, rest in (split_unit(name), *gaps, *glued))


@lru_cache(maxsize=4096)
def _unglued(name: str) -> str:
    return _GLUED.sub("", name[:60])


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
        for number, (start, rest) in enumerate(_ways(name)):
            rank = self._ranks.get(start)
            if rank is not None and (number == 0 or unit_in(rest, self.quantity) is not None):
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
        return any(start in self._ranks for start in starts) or any(_unglued(k) in self._ranks for k in keys)

    def find(self, table: Table) -> tuple[int, str] | None:
        """The best column of the table and the unit that the table gives for it."""
        found = [(*match, column) for column, name in enumerate(table.names) if (match := self.match(name))]
        if not found:
            return None
        _, unit, column = min(found, key=lambda item: (item[0], item[2]))
        own = unit_in(unit, self.quantity) if unit else ""
        if own is None:  # words in brackets that are no unit are refused, unless the row below has one
            own = "" if table.units[column] != unit else unit
        return column, own or unit_of(table, column, self.quantity)

    def read(self, table: Table, column: int, unit: str) -> Array:
        """The column in SI units."""
        name = table.names[column]
        if not (unit or self.unit):
            raise DataError(f"column '{name}' has no unit. Write it in brackets after the name.")
        values = table.numbers(column, unit=unit)
        try:
            return to_si(values, unit or self.unit, self.quantity)
        except DataError as error:
            raise DataError(f"column '{name}': {error}") from error


def read_as(table: Table, column: int, quantity: str, *, default_unit: str = "") -> Array:
    """A column of any name in SI units."""
    return Column(quantity, "", default_unit).read(table, column, unit_of(table, column, quantity))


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
                found[name] = column, unit_of(table, column, known[name].quantity)
    return found


def read_columns(
    table: Table, known: dict[str, Column], options: Options, usual: dict[str, tuple[int, str]] | None = None
) -> dict[str, Array]:
    """The `chosen_columns` in SI units."""
    chosen = chosen_columns(table, known, options, usual)
    return {name: known[name].read(table, *place) for name, place in chosen.items()}


def has_time(keys: Sequence[str]) -> bool:
    """Whether a header may have what `time_of` needs."""
    return Column("duration", _TIME).among(keys)


def time_settings(options: Options) -> dict:
    """The reader options about dates, as arguments of `Table.times`."""
    format = options.get("time_format")
    if not isinstance(format, str | None):
        raise UsageError('reader_options: time_format must be a text like "%d/%m/%Y %H:%M".')
    return {"day_first": switch(options, "day_first"), "format": format}


def time_of(table: Table, options: Options, *, need_clock: bool = True) -> tuple[Times, bool] | None:
    """The time of each row and whether it is UTC; None if the table has none.

    Dates without a time of day are refused, or without `need_clock` count as no time.
    """
    try:
        return clock.find_times(table, **time_settings(options))
    except clock.NoClock:
        if need_clock:
            raise
        return None

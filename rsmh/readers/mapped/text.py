"""Mapped text tables. The name of the signal's column tells the layout:

``"echo"``            long: a row for each time and height
``"echo_{height}"``   a row for each time, and a column for each height
``"{time}"``          a row for each height, and a column for each time
"""

import re
from collections.abc import Sequence

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, Times, median
from rsmh.data.records import no_records
from rsmh.data.units import states_zone
from rsmh.errors import DataError, UsageError, suggestion
from rsmh.readers.mapped.convert import ON_TIME, Found, build, counted_times
from rsmh.readers.mapped.mapping import FileMap
from rsmh.readers.source import Source
from rsmh.readers.text import blocks
from rsmh.readers.text.clock import column_times
from rsmh.readers.text.columns import Column, time_of
from rsmh.readers.text.dates import parse_times
from rsmh.readers.text.table import HeaderTest, Table, find_header, key, read_table, split_unit
from rsmh.readers.text.words import datum_of, unit_of

_HEIGHT = Column("length", "height range altitude z alt")
_GATE = r"(?P<height>\d+(?:[.,]\d+)?) ?(?P<unit>m|km|ft)?"
_GATE_KEY = r"\d+(?:_\d+)?(?:_?(?:m|km|ft))?"
_MAX_SPARSENESS = 50  # cells of the time-height grid for each row of a long table

_Layout = tuple[Times, bool, Found, dict[str, Found]]


def _header_test(mapping: FileMap) -> HeaderTest:
    name = mapping.signal.name
    if "{" not in name:
        return Column("length", key(split_unit(name)[0])).among
    if name == "{time}":
        return lambda keys: (
            not keys[0][:1].isdigit() and len(keys) > 2 and all(re.search(r"\d", k) for k in keys[1:])
        )
    before, _, after = (re.escape(key(part)) for part in name.partition("{height}"))
    gate = re.compile(rf"{before}_?{_GATE_KEY}_?{after}(?:_[a-z]\w*)?")
    # A title may hold numbers too, but not several in a row.
    return lambda keys: (
        not keys[0][:1].isdigit() and "11" in "".join("01"[bool(gate.fullmatch(k))] for k in keys)
    )


def _column(table: Table, name: str, role: str) -> int:
    column = table.find(name)
    if column is None:
        raise DataError(f"has no column '{name}' for {role}; {suggestion(name, table.names[:50])}")
    return column


def _found(table: Table, column: int) -> Found:
    return Found(table.numbers(column), table.units[column], table.names[column])


def _counted(counts: Array, units: str, file_name: str) -> tuple[Times, bool]:
    return counted_times(counts, units, file_name), states_zone(units.replace("{date}", "2000-01-01"))


def _times(table: Table, mapping: FileMap, file_name: str) -> tuple[Times, bool]:
    columns = [_column(table, name, "the time") for name in mapping.time]
    if mapping.time_units:
        counts = table.numbers(columns[0] if columns else table.find("time") or 0)
        return _counted(counts, mapping.time_units, file_name)
    settings = {"day_first": mapping.day_first, "time_format": mapping.time_format}
    if not columns and (found := time_of(table, settings)):
        return found
    first, clock, *_ = [*(columns or [0]), None]
    return column_times(table, first or 0, clock, day_first=mapping.day_first, format=mapping.time_format)


def _height_column(table: Table, mapping: FileMap, *, default: int | None = None) -> Found:
    column = None if mapping.height else (_HEIGHT.find(table) or (default,))[0]
    column = _column(table, mapping.height or "height", "the height") if column is None else column
    unit = mapping.height_units or unit_of(table, column, "length")
    above_sea = mapping.heights_above is None and datum_of(table, column) == "sea"
    return Found(table.numbers(column, unit=unit), unit, "sea level" * above_sea)


def _long(table: Table, mapping: FileMap, file_name: str) -> _Layout:
    stamps, zoned = _times(table, mapping, file_name)
    height = _height_column(table, mapping)
    rows = np.flatnonzero(~np.isnat(stamps) & ~np.isnan(height.values))
    table.skipped["row without a valid time or height"] += len(table) - rows.size
    rows = _without_cut_profile(rows, stamps, table)
    if not rows.size:
        raise no_records(table.skipped)
    time, record = np.unique(stamps[rows], return_inverse=True)
    levels, level = np.unique(height.values[rows], return_inverse=True)
    first = np.unique(record * levels.size + level, return_index=True)[1]
    table.skipped["repeated time and height"] += rows.size - first.size
    rows, record, level = rows[first], record[first], level[first]
    counts = np.bincount(record)
    # Rows left out for lack of signal leave gaps in one grid. Many more levels than that mean several grids.
    one_grid = levels.size <= 1.25 * counts.max()
    gate = level if one_grid else np.arange(rows.size) - (np.cumsum(counts) - counts)[record]
    if time.size * (gate.max() + 1) > max(_MAX_SPARSENESS * rows.size, 10**6):
        raise DataError("its rows do not form profiles. Check the columns of time and height.")

    def gridded(values: Array) -> Array:
        grid = np.full((time.size, gate.max() + 1), np.nan)
        grid[record, gate] = values[rows]
        return grid

    found = {}
    for name, spec in mapping.variables.items():
        item = _found(table, _column(table, spec.name, name))
        found[name] = item._replace(
            values=_first(gridded(item.values)) if name in ON_TIME else gridded(item.values)
        )
    return time, zoned, height._replace(values=levels if one_grid else gridded(height.values)), found


def _first(grid: Array) -> Array:
    """The first known value of each row."""
    return grid[np.arange(len(grid)), (~np.isnan(grid)).argmax(axis=1)]


def _without_cut_profile(rows: np.ndarray, stamps: Times, table: Table) -> np.ndarray:
    """Leave out a last profile that is shorter than all the others, if they are of one length."""
    lengths = np.diff(np.flatnonzero(np.r_[True, stamps[rows][1:] != stamps[rows][:-1], True]))
    if lengths.size < 2 or np.ptp(lengths[:-1]) or lengths[-1] >= lengths[0]:
        return rows
    table.skipped[blocks.CUT_OFF] += not any("cut off" in reason for reason in +table.skipped)
    return rows[: -lengths[-1]]


def _by_height(table: Table, mapping: FileMap, file_name: str) -> _Layout:
    matrices, found, unit = {}, {}, ""
    for name, spec in mapping.variables.items():
        if ("{height}" in spec.name) == (name in ON_TIME):
            need = "must not" if name in ON_TIME else "must"
            raise UsageError(f"reader_options.variables.{name} {need} hold {{height}} in this layout.")
        if name in ON_TIME:
            found[name] = _found(table, _column(table, spec.name, name))
            continue
        before, _, after = (re.sub(r"_|\\ ", "[ _]?", re.escape(s)) for s in spec.name.partition("{height}"))
        pattern = re.compile(before + _GATE + after, re.IGNORECASE)
        gates = {}
        for column, label in enumerate(table.names):
            if match := pattern.fullmatch(label) or pattern.fullmatch(split_unit(label)[0]):
                own = match["unit"] or (after if after in ("m", "km", "ft") else "")
                gates[_gate(match["height"], table)] = column
                unit = own or unit
        if not gates:
            raise DataError(f"has no columns like '{spec.name}' for {name}.")
        matrices[name] = gates
    levels = sorted({level for gates in matrices.values() for level in gates})
    for name, gates in matrices.items():
        blank = np.full(len(table), np.nan)
        values = np.column_stack(
            [table.numbers(gates[level]) if level in gates else blank for level in levels]
        )
        units = table.units[next(iter(gates.values()))]
        if units.lower() in ("m", "km", "ft"):  # as in "50 (m)", it is the height's
            unit, units = units, ""
        found[name] = Found(values, units)
    return *_times(table, mapping, file_name), Found(np.array(levels), unit), found


def _gate(number: str, table: Table) -> float:
    """The height in a column's name, where 1,500 has its comma as the table's values have theirs."""
    thousands = re.fullmatch(r"[1-9]\d?[.,]\d{3}", number) and table.decimal and table.decimal not in number
    return float(re.sub("[.,]", "" if thousands else ".", number))


def _by_time(table: Table, mapping: FileMap, file_name: str) -> _Layout:
    if len(mapping.variables) > 1:
        raise UsageError("reader_options.variables: a table with a column for each time holds one quantity.")
    labels = table.names[1:]
    if mapping.time_units:
        counts = np.array([label.replace(",", ".") for label in labels], dtype=float)
        time, zoned = _counted(counts, mapping.time_units, file_name)
    else:
        time, zoned = parse_times(labels, day_first=mapping.day_first, format=mapping.time_format)
    values = np.array([table.numbers(column) for column in range(1, len(table.names))])
    return (
        time,
        zoned,
        _height_column(table, mapping, default=0),
        dict.fromkeys(mapping.variables, Found(values)),
    )


def _no_header(text: str, mapping: FileMap) -> DataError:
    def is_wordy(keys: Sequence[str]) -> bool:
        return len(keys) > 2 and not any(k[:1].isdigit() for k in keys)

    other = (
        find_header(text, is_wordy, separator=mapping.separator) if "{" not in mapping.signal.name else None
    )
    remedy = suggestion(mapping.signal.name, other.names[:50]) if other else "check the instrument file."
    return DataError(f"has no header with the column '{mapping.signal.name}'; {remedy}")


def read_text(source: Source, mapping: FileMap) -> xr.Dataset:
    """The dataset of a delimited text file."""
    name, test = mapping.signal.name, _header_test(mapping)
    if find_header(source.text, test, separator=mapping.separator) is None:
        raise _no_header(source.text, mapping)
    table = read_table(source.text, test, separator=mapping.separator, decimal=mapping.decimal)
    layout = _by_time if name == "{time}" else _by_height if "{height}" in name else _long

    def look_up(column: str) -> float | None:
        value = float(median(table.numbers(_column(table, column, "the position"))))
        return None if np.isnan(value) else value

    return table.report(build(mapping, *layout(table, mapping, source.name), look_up))

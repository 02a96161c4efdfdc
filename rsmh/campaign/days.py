"""The days of results that an export is made of."""

import json
import os
import re
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np
import xarray as xr

from rsmh.data.arrays import Mask, Times
from rsmh.data.edits import Edit, edits_from_json
from rsmh.data.result import COLUMNS, EXTRAS, Flag, Rows, flag_bits, select_result
from rsmh.errors import DataError, UsageError
from rsmh.inputs.finding import edit_places
from rsmh.outputs.netcdf import open_result
from rsmh.readers.edits import read_edits
from rsmh.retrieval.editing import Ruling, bearing

DAY_FILE = re.compile(r"mh_(\d{8})\.(nc|csv|png)")


@dataclass(frozen=True)
class Order:
    """What to export."""

    folder: Path
    first: date | None = None
    last: date | None = None
    source: str | None = None
    utc_offset: float | None = None
    force: bool = False
    """Whether an earlier export may be replaced by one that holds less."""
    progress: Callable[[int, int], None] | None = None

    def __post_init__(self) -> None:
        if self.utc_offset is not None and not -12 <= self.utc_offset <= 14:
            raise UsageError(f"--utc-offset {self.utc_offset:g}: must lie between -12 and 14 hours.")

    def spans(self, day: date) -> bool:
        """Whether the day lies in the period."""
        return (self.first or day) <= day <= (self.last or day)


@dataclass
class Days:
    """The results that could be read, in order of time, and what there is to say about the others."""

    results: list[xr.Dataset] = field(default_factory=list)
    files: dict[date, Path] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def find_days(order: Order) -> dict[date, Path]:
    """The netCDF files of the days in the order's folder and period."""
    folder = order.folder
    if not folder.is_dir():
        cause = "is not a folder" if folder.exists() else "no such folder"
        raise UsageError(f"{folder}: {cause}. Give the folder that `rsmh run -o` wrote to.")
    found = {}
    for file in sorted(folder.glob("mh_*")):
        if match := DAY_FILE.fullmatch(file.name):
            try:
                # Also by its table or picture, so that a day which has lost its netCDF file is reported.
                found[date.fromisoformat(match[1])] = file.with_suffix(".nc")
            except ValueError:
                continue
    if not found:
        raise DataError(
            f"{folder}: holds no results (mh_YYYYMMDD.nc). Give the folder that `rsmh run` wrote."
        )
    chosen = {day: file for day, file in found.items() if order.spans(day)}
    if not chosen:
        raise DataError(
            f"{folder}: no day lies within --from and --to. It holds {min(found)} to {max(found)}."
        )
    return chosen


def read_days(order: Order, wanted: Container[date] | None = None) -> Days:
    """Read the days. A damaged one costs only itself; if all are damaged, that is an error."""
    files = {day: file for day, file in find_days(order).items() if wanted is None or day in wanted}
    days, outdated, edits = Days(), [], _present_edits(order.folder)
    for done, (day, file) in enumerate(files.items()):
        if order.progress:
            order.progress(done, len(files))
        try:
            days.results.append(_read_day(file, np.datetime64(day, "D")))
            days.files[day] = file
        except DataError as error:
            days.problems.append(str(error))
            continue
        if edits is not None and _withhold_outdated(days.results[-1], edits):
            outdated.append(day)
    if files and not days.results:
        raise DataError("no day could be read:\n" + "\n".join(days.problems[:10]))
    if outdated:
        days.warnings.append(
            f"edits.csv has changed since the results of {some_days(outdated)} were made. The rows concerned "
            "are exported as undetermined, with the reason edited. Repeat `rsmh run`, then export again."
        )
    days.warnings += _differences(days)
    return days


def some_days(days: Sequence[date]) -> str:
    """A few of the days, and how many more there are."""
    return ", ".join(map(str, days[:3])) + (f" and {len(days) - 3} more" if len(days) > 3 else "")


def _read_day(file: Path, day: np.datetime64) -> xr.Dataset:
    result = open_result(file)
    times = np.concatenate([result.variables[name].values for name in ("time", "sonde_time")])
    inside = times.astype("datetime64[D]") == day
    if not inside.any():
        raise DataError(f"{file}: holds nothing of {day}, the day in its name. Rename or remove it.")
    return result if inside.all() else select_result(result, day, day + 1)


def _present_edits(folder: Path) -> list[Edit] | None:
    """What edits.csv says now; None if it is not where the folder's last run looked."""
    files = {file.resolve(): file for file in edit_places(folder) if os.path.isfile(file)}  # noqa: PTH113
    return [edit for file in files.values() for edit in read_edits(file)] if files else None


def _withhold_outdated(result: xr.Dataset, edits: Sequence[Edit]) -> bool:
    """Take out the rows on which the edits say something else than when the day was made, if there are any.

    Only a retrieval can give their new heights, and the old ones are what a person has objected to.
    """
    time, releases = result.time.values, result.sonde_time.values
    every = np.concatenate([time, releases])
    versions = [
        [edit for edit in listed if edit.start <= every.max() and edit.end > every.min()]
        for listed in (edits, edits_from_json(result.attrs.get("edits", "")))
    ]
    if not any(versions):
        return False

    kinds = dict(zip(result.source.values, result.source_kind.values, strict=True))

    def outdated(rows: Rows, times: Times, source: str) -> Mask:
        new, old = (Ruling.of(bearing(version, source, kinds), times, source) for version in versions)
        moved = ~np.isclose(new.bounds, old.bounds, equal_nan=True).all(axis=1)
        # A row whose raw data are gone outlasts a later run, and so never gets that run's edits.
        passed_over = new.touched & (flag_bits(rows["flags"]) & Flag.EDITED == 0)
        return ((new.rejected != old.rejected) | moved | passed_over) & (rows["status"] != "no_data")

    tables = {
        name: ({column: result[column].values[index] for column in (*COLUMNS, *EXTRAS)}, time)
        for index, name in enumerate(result.source.values)
    }
    tables["sonde"] = {column: result[f"sonde_{column}"].values for column in COLUMNS}, releases
    wrong = {name: outdated(*table, name) for name, table in tables.items()}
    wrong["combined"] = np.any([wrong[name] for name in result.source.values], axis=0)
    for name, (rows, times) in tables.items():
        if wrong[name].any():
            for column, values in Ruling(wrong[name], np.full((times.size, 2), np.nan)).on_rows(rows).items():
                rows[column][:] = values
    return any(where.any() for where in wrong.values())


def _differences(days: Days) -> list[str]:
    """Where the days were not all made alike, so that the series may have a seam."""
    said: dict[str, str] = {}
    latest: dict[str, object] = {}
    for day, result in zip(days.files, days.results, strict=True):
        made = {"version of rsmh": result.attrs["rsmh_version"], "step": result.attrs.get("step_seconds")}
        # By instrument, since one that is missing on some days is no change of settings.
        made |= {
            f"settings of {name}": own for name, own in json.loads(result.attrs.get("settings", "{}")).items()
        }
        for what, value in made.items():
            if latest.setdefault(what, value) != value:
                said.setdefault(what, f"the days differ in the {what}, first on {day}")
    return [f"{line}. To make them alike, repeat `rsmh run --force` on all." for line in said.values()]

"""Making one day: gather its data, retrieve, write. This is the task that workers run."""

import contextlib
import os
import threading
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from rsmh.archive.catalog import DAY, PLACE_NAMES, Entry, date_of, examine, moment
from rsmh.archive.planning import DayTask
from rsmh.archive.shelf import Shelf
from rsmh.data.arrays import as_times
from rsmh.data.intervals import interval_centres
from rsmh.data.result import (
    COLUMNS,
    Flag,
    Rows,
    blank_rows,
    flag_bits,
    flag_text,
    make_result,
    select_result,
)
from rsmh.data.site import Site, override
from rsmh.errors import RsmhError, UsageError
from rsmh.outputs.csv import write_csv
from rsmh.outputs.netcdf import write_result
from rsmh.retrieval.pipeline import retrieve

# Matplotlib is not thread-safe, and a Dask worker may have several threads.
_WRITING = threading.Lock()


class DayRecord(NamedTuple):
    """What was written for a day, and from what."""

    key: str
    sizes: dict[str, int]
    """Of the files written, by suffix."""
    start: int
    end: int
    records: dict[str, int]
    """By input file."""
    statuses: dict[str, dict[str, int]]
    """The number of rows, by source and status."""
    newest: dict[str, dict[str, Any]]
    """Each source's last row that has data."""
    problems: list[tuple[str, str]]


class DayOutcome(NamedTuple):
    """A day's record, the entries of the files that were decoded for it, and why it has no picture."""

    record: DayRecord
    entries: list[Entry]
    failure: str


class CannotWrite(RsmhError):
    """The output folder takes no more, so the other days would fail alike."""


def day_file(folder: Path, day: int, suffix: str) -> Path:
    """Where a day's result lies."""
    return folder / f"mh_{date_of(day).replace('-', '')}{suffix}"


class Retrieved(NamedTuple):
    """A day's retrieval, before it is cut to the day."""

    result: xr.Dataset | None
    """None if the day and its margin have no data."""
    datasets: list[xr.Dataset]
    problems: list[tuple[str, str]]
    """Files that the retrieval had to do without, each with the message."""
    site: Site
    task: DayTask
    """As it turned out: the files may hold more than the plan knew."""
    entries: list[Entry]
    """Of the files that had to be decoded."""


def retrieve_day(task: DayTask, shelf: Shelf) -> Retrieved:
    """Retrieve from the data within the margin of one day."""
    task, datasets, entries = _gather(task, shelf)
    site = override(task.job.site, **dict(zip(PLACE_NAMES, task.place, strict=True)))
    step = np.timedelta64(task.job.step, "s")
    options: dict[str, Any] = {"site": site, "step": step} | ({"edits": task.edits} if task.edits else {})
    result, datasets, problems = _retrieve_what_works(datasets, lambda d: retrieve(*d, **options))
    return Retrieved(result, datasets, problems, site, task, entries)


def make_day(task: DayTask, shelf: Shelf) -> DayOutcome:
    """Retrieve and write one day."""
    result, datasets, problems, site, task, entries = retrieve_day(task, shelf)
    result = _day_of(result, task, site)
    with _WRITING:
        sizes, failure = _write(result, datasets, task)
    statuses, newest = _summarise(result)
    record = DayRecord(task.key, sizes, task.start, task.end, task.records, statuses, newest, problems)
    return DayOutcome(record, entries, failure)


def _gather(task: DayTask, shelf: Shelf) -> tuple[DayTask, list[xr.Dataset], list[Entry]]:
    datasets, entries, inputs = [], [], []
    for file in task.inputs:
        piece = shelf.take(file.path, file.stamp, task.day)
        if piece is None:
            entry, pieces = examine(file.path, task.job.site)
            entries.append(entry)
            shelf.put(entry.path, entry.stamp, pieces, in_hand=task.day)
            piece = pieces.get(task.day, [])
        piece = [item for item in piece if item[0] < len(file.names)]  # the next plan names the others
        datasets += [data.assign_attrs(instrument_name=file.names[index]) for index, _, data in piece]
        if piece:
            inputs.append(file._replace(shares=tuple((index, share) for index, share, _ in piece)))
    return task._replace(inputs=tuple(inputs)), datasets, entries


def _retrieve_what_works(
    datasets: list[xr.Dataset], run: Callable[[list[xr.Dataset]], xr.Dataset]
) -> tuple[xr.Dataset | None, list[xr.Dataset], list[tuple[str, str]]]:
    """The result, the datasets behind it, and the files left out because the retrieval fails on them."""

    def failing(suspects: list[xr.Dataset], attribute: str) -> Iterable[tuple[list[xr.Dataset], Exception]]:
        groups = defaultdict(list)
        for dataset in suspects:
            groups[dataset.attrs[attribute]].append(dataset)
        for group in groups.values():
            try:
                run(group)
            except Exception as error:
                yield group, error

    try:
        return run(datasets) if datasets else None, datasets, []
    except (UsageError, MemoryError):
        raise
    except Exception:
        bad = {
            id(dataset): (dataset.attrs["source_file"], error)
            for source, source_error in failing(datasets, "instrument_name")
            for group, error in list(failing(source, "source_file")) or [(source, source_error)]
            for dataset in group
        }
        good = [dataset for dataset in datasets if id(dataset) not in bad]
        if not bad or not good:
            raise
    return run(good), good, [(path, f"{path}: left out: {describe(error)}") for path, error in bad.values()]


def describe(error: BaseException) -> str:
    """An error in words for the user."""
    if isinstance(error, RsmhError):
        return str(error)
    return f"unexpected {error!r}. Please report it, with the files."


def _day_of(result: xr.Dataset | None, task: DayTask, site: Site) -> xr.Dataset:
    """The result cut to the day, with rows of no data for the intervals and sensors that it lacks."""
    step = np.timedelta64(task.job.step, "s")
    if result is None:
        attrs: dict[str, Any] = dict(zip(PLACE_NAMES, task.place, strict=True))
        attrs |= {"site_name": site.name, "utc_offset": site.utc_offset, "settings": "{}", "inputs": ""}
        time = interval_centres(moment(task.start), moment(task.end), step)
        sources = {"combined": ("combined", blank_rows(time.size))}
        result = make_result(time, step, sources, as_times([]), blank_rows(0), attrs)
    result = select_result(result, moment(task.day * DAY), moment((task.day + 1) * DAY))
    ends = as_times(
        [moment(task.start), moment(task.end), *result.time.values[:: max(result.time.size - 1, 1)]]
    )
    time = interval_centres(ends.min(), ends.max(), step)

    kinds = dict(task.sources) | dict(zip(result.source.values, result.source_kind.values, strict=True))
    sources = {
        name: (kinds[name], blank_rows(time.size))
        for name in sorted(kinds, key=lambda name: kinds[name] == "combined")
    }
    known = np.searchsorted(time, result.time.values)
    for index, name in enumerate(result.source.values):
        for column, values in sources[name][1].items():
            values[known] = result[column].values[index]
    sonde = {column: result[f"sonde_{column}"].values for column in COLUMNS}
    if task.provisional_from is not None:
        for _, rows in sources.values():
            _mark_provisional(rows, time >= moment(task.provisional_from))
        _mark_provisional(sonde, result.sonde_time.values >= moment(task.provisional_from))
    return make_result(time, step, sources, result.sonde_time.values, sonde, result.attrs)


def _mark_provisional(rows: Rows, where: np.ndarray) -> None:
    if where.any():
        rows["flags"] = flag_text(flag_bits(rows["flags"]) | np.where(where, Flag.PROVISIONAL.value, 0))


def _write(result: xr.Dataset, datasets: list[xr.Dataset], task: DayTask) -> tuple[dict[str, int], str]:
    """The sizes of the files written, and why the picture is not among them although it was wanted."""
    files = {suffix: day_file(task.job.folder, task.day, suffix) for suffix in (".nc", ".csv", ".png")}
    failure = ""
    try:
        write_result(result, files[".nc"])
        write_csv(result, files[".csv"])
        if task.job.plot:
            failure = _draw(result, datasets, files[".png"])
    except RsmhError as error:
        if isinstance(error.__cause__, OSError) and not isinstance(error.__cause__, IsADirectoryError):
            raise CannotWrite(str(error)) from error
        raise
    if failure or not task.job.plot:
        files.pop(".png").unlink(missing_ok=True)  # it would show another result
    _flush_folder(task.job.folder)
    return {suffix: file.stat().st_size for suffix, file in files.items()}, failure


def _draw(result: xr.Dataset, datasets: list[xr.Dataset], file: Path) -> str:
    from rsmh.outputs.atomic import write_atomically
    from rsmh.outputs.figures import png_bytes
    from rsmh.retrieval.plotting import plot

    try:
        picture = png_bytes(plot(result, *datasets))
    except Exception as error:  # the numbers are written, and worth keeping
        return f"no picture: {describe(error)}"
    write_atomically(file, picture)
    return ""


def _flush_folder(folder: Path) -> None:
    """Make the new names outlast a power cut, before the ledger says that they are there."""
    with contextlib.suppress(OSError):  # Windows and some network file systems cannot
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _summarise(result: xr.Dataset) -> tuple[dict[str, dict[str, int]], dict[str, dict[str, Any]]]:
    tables = {
        str(name): {"time": result.time.values} | {column: result[column].values[index] for column in COLUMNS}
        for index, name in enumerate(result.source.values)
    }
    if result.sonde_time.size:
        tables["sonde"] = {column: result[f"sonde_{column}"].values for column in ("time", *COLUMNS)}
    newest = {}
    for name, table in tables.items():
        if (rows := np.flatnonzero(table["status"] != "no_data")).size:
            newest[name] = {column: _plain(values[rows[-1]]) for column, values in table.items()}
    return {name: dict(Counter(map(str, table["status"]))) for name, table in tables.items()}, newest


def _plain(value: Any) -> Any:
    if isinstance(value, np.datetime64):
        return int(value.astype("datetime64[s]").astype(np.int64))
    if isinstance(value, str):
        return str(value)
    return float(value) if np.isfinite(value) else None

"""Making one day: gather its data, retrieve, write. This is the task that workers run."""

import contextlib
import os
import threading
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from rsmh.archive import keeping
from rsmh.archive.catalog import DAY, MARGIN_SECONDS, PLACE_NAMES, Entry, date_of, examine, moment
from rsmh.archive.planning import DayTask
from rsmh.archive.record import DayRecord, summarise
from rsmh.archive.shelf import Shelf
from rsmh.data.arrays import as_times
from rsmh.data.intervals import interval_centres
from rsmh.data.result import (
    Flag,
    blank_rows,
    flag_bits,
    flag_text,
    make_result,
    select_result,
)
from rsmh.data.site import Site, override
from rsmh.data.sources import clashes, is_unconfigured, select
from rsmh.errors import DataError, RsmhError, UsageError
from rsmh.outputs.atomic import InUse, write_atomically
from rsmh.outputs.csv import write_csv
from rsmh.outputs.netcdf import open_result, write_result
from rsmh.retrieval.pipeline import retrieve
from rsmh.retrieval.reading import read_parts, wants_place
from rsmh.retrieval.rhythm import rhythms

# Matplotlib is not thread-safe, and a Dask worker may have several threads.
_WRITING = threading.Lock()
_CONTINUED = (
    "some of its input is gone, so its rows stay and only later ones are added. "
    "`rsmh run --force` would make it from what is left."
)


class DayOutcome(NamedTuple):
    """A day's record, the entries of the files that were decoded for it, and why a file of it is missing."""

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
    datasets, refused, remarks = _at_site(datasets, task, site)
    step = np.timedelta64(task.job.step, "s")
    result, datasets, problems = _retrieve_what_works(
        datasets, lambda some: retrieve(*some, site=site, step=step, edits=task.edits)
    )
    if result is not None and remarks:
        result.attrs["warnings"] = "\n".join([*result.attrs.get("warnings", "").splitlines(), *remarks])
    return Retrieved(result, datasets, refused + problems, site, task, entries)


def _at_site(
    datasets: list[xr.Dataset], task: DayTask, site: Site
) -> tuple[list[xr.Dataset], list[tuple[str, str]], list[str]]:
    """The datasets with models' grids read again at the day's position; the refusals and remarks on that."""
    found = [dataset for dataset in datasets if not wants_place(dataset, task.job.site)]
    grids = {d.attrs["source_file"]: d for d in datasets if wants_place(d, task.job.site)}
    refused, remarks = [], []
    span = moment(task.day * DAY - MARGIN_SECONDS), moment((task.day + 1) * DAY + MARGIN_SECONDS)
    for file in task.inputs if grids else ():
        if not any(PurePath(name).is_relative_to(file.path) for name in grids):
            continue
        try:
            parts = read_parts(Path(file.path), site)
        except DataError as error:
            refused.append((file.path, str(error)))
            continue
        for part in parts:
            if blind := grids.get(part.attrs["source_file"]):
                said = part.attrs.pop("warnings", "").splitlines()
                remarks += [f"{PurePath(part.attrs['source_file']).name}: {line}" for line in said]
                found.append(select(part, *span).assign_attrs(instrument_name=blind.instrument_name))
    return found, refused, remarks


def make_day(work: tuple[DayTask, DayRecord | None], shelf: Shelf, *, force: bool = False) -> DayOutcome:
    """Retrieve and write one day, given its last record. Only `force` replaces a result from more input."""
    task, before = work
    result, datasets, problems, site, task, entries = retrieve_day(task, shelf)
    remarks = [
        ("", line) for line in ("" if result is None else result.attrs.get("warnings", "")).splitlines()
    ]
    result = _day_of(result, task, site)
    record = DayRecord(
        task.key,
        {},
        task.start,
        task.end,
        task.records | {path: 0 for path, _ in problems},
        problems=problems,
        remarks=[*remarks, *clashes(datasets)],
        rhythms=rhythms(datasets, task.day),
        coverage=keeping.coverage(datasets, task.day),
        settings=task.job.settings,
        clocks=task.job.clocks,
        **summarise(result),
    )
    if not force and (richer := _richer(task, before, record, result)):
        before, old = richer
        later = keeping.has_later(before, record)
        if old is None or not (later or keeping.has_settled(before, task)):
            if old is not None and not (table := day_file(task.job.folder, task.day, ".csv")).exists():
                write_csv(old, table)
            return DayOutcome(before._replace(declined=task.key), entries, "")
        result = keeping.continued(old, result, task, renew=later)
        record = record._replace(
            records={
                **record.records,
                **{p: max(n, record.records.get(p, 0)) for p, n in before.records.items()},
            },
            remarks=[*record.remarks, ("", f"{date_of(task.day)}: {_CONTINUED}")],
            coverage=keeping.most(before.coverage, record.coverage),
        )
    result = _with_provisional(result, task)
    with _WRITING, warnings.catch_warnings(record=True) as caught:  # a worker has nobody to tell
        warnings.simplefilter("always", UserWarning)
        sizes, failure = _write(result, datasets, task)
    said = dict.fromkeys(("", str(one.message)) for one in caught if one.category is UserWarning)
    record = record._replace(remarks=[*record.remarks, *said])
    return DayOutcome(record._replace(sizes=sizes, **summarise(result)), entries, failure)


def _richer(
    task: DayTask, before: DayRecord | None, now: DayRecord, new: xr.Dataset
) -> tuple[DayRecord, xr.Dataset | None] | None:
    """The day's record and result as they are stored, if they come from input that the new ones lack.

    The result is None if only its CSV is left.
    """
    if before is not None and not keeping.may_have_less(before, now):
        return None
    files = {suffix: day_file(task.job.folder, task.day, suffix) for suffix in (".nc", ".csv", ".png")}
    try:
        old = open_result(files[".nc"]) if files[".nc"].is_file() else None
    except DataError as error:
        if before is not None or "Upgrade rsmh" in str(error) or getattr(error.__cause__, "errno", None):
            raise  # it may well be whole, or its CSV the last trace of the lost input
        old = None
    if old is None:
        return (before, None) if before and before.coverage is not None and files[".csv"].is_file() else None
    if before is None:
        sizes = {suffix: file.stat().st_size for suffix, file in files.items() if file.is_file()}
        before = DayRecord("", sizes, task.start, task.end, {}, problems=[], **summarise(old))
    return (before, old) if keeping.has_less(before, old, now, new) else None


def _gather(task: DayTask, shelf: Shelf) -> tuple[DayTask, list[xr.Dataset], list[Entry]]:
    datasets, entries, inputs = [], [], []
    for file in task.inputs:
        piece = shelf.take(file.path, file.stamp, task.day)
        if piece is None:
            entry, pieces = examine(file.path, task.job.site)
            entries += [entry] if any(entry.stamp) else []  # a file that is away may come back as it was
            shelf.put(entry.path, entry.stamp, pieces, in_hand=task.day)
            piece = pieces.get(task.day, [])
        piece = [item for item in piece if item[0] < len(file.names)]  # the next plan names the others
        datasets += [(data, file.names[index]) for index, _, data in piece]
        if piece:
            inputs.append(file._replace(shares=tuple((index, share) for index, share, _ in piece)))
    datasets.sort(key=lambda pair: is_unconfigured(pair[0]))
    named = [data.assign_attrs(instrument_name=name) for data, name in datasets]
    return task._replace(inputs=tuple(inputs)), named, entries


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

    sources = {name: (kind, blank_rows(time.size)) for name, kind in task.sources}
    sources |= keeping.rows_at(result, time)
    sources["combined"] = sources.pop("combined")
    attrs = result.attrs | {"inputs": _relative(result.attrs["inputs"], task)}
    return make_result(time, step, sources, result.sonde_time.values, keeping.sonde_rows(result), attrs)


def _relative(inputs: str, task: DayTask) -> str:
    """The files without the folder that holds them all, since the result may be served or passed on."""
    folders = {str(PurePath(file.path).parent) for file in task.inputs}
    with contextlib.suppress(ValueError):  # there are none, or they lie on different drives
        if len(PurePath(common := os.path.commonpath(list(folders))).parts) > 1:
            folders = {common}
    for folder in sorted(folders, reverse=True):
        inputs = f"\n{inputs}".replace(f"\n{folder.rstrip(os.sep)}{os.sep}", "\n")[1:]
    return inputs


def _with_provisional(result: xr.Dataset, task: DayTask) -> xr.Dataset:
    if task.provisional_from is None:
        return result
    for name, time in (("flags", result.time), ("sonde_flags", result.sonde_time)):
        if (late := time.values >= moment(task.provisional_from)).any():
            flags = flag_text(flag_bits(result[name].values) | np.where(late, Flag.PROVISIONAL.value, 0))
            result = result.assign({name: result[name].copy(data=flags)})
    return result


def _write(result: xr.Dataset, datasets: list[xr.Dataset], task: DayTask) -> tuple[dict[str, int], str]:
    """The sizes of the files written, and why others are not among them although they were wanted."""
    writers: dict[str, Callable[[Path], str | None]] = {
        ".nc": partial(write_result, result),
        ".csv": partial(write_csv, result),
    }
    if task.job.plot:
        writers[".png"] = partial(_draw, result, datasets)
    sizes, failures = {}, []
    for suffix, write in writers.items():
        file = day_file(task.job.folder, task.day, suffix)
        try:
            if failure := write(file):
                failures.append(failure)
            else:
                sizes[suffix] = file.stat().st_size
        except InUse as error:
            sizes[suffix] = -1
            failures.append(str(error))
        except RsmhError as error:
            if isinstance(error.__cause__, OSError) and not isinstance(error.__cause__, IsADirectoryError):
                raise CannotWrite(str(error)) from error
            raise
    if ".png" not in sizes:
        with contextlib.suppress(OSError):
            day_file(task.job.folder, task.day, ".png").unlink()  # it would show another result
    _flush_folder(task.job.folder)
    return sizes, " ".join(failures)


def _draw(result: xr.Dataset, datasets: list[xr.Dataset], file: Path) -> str:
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

"""The days under review, retrieved in memory with the edits as they stand.

The output folder is only read here, so `rsmh run`, `export` and `watch` can work on it meanwhile.
"""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeVar

import xarray as xr

from rsmh.archive.catalog import date_of
from rsmh.archive.day import retrieve_day
from rsmh.archive.ledger import Ledger
from rsmh.archive.planning import DayTask, Job, Planner
from rsmh.archive.shelf import Shelf
from rsmh.data.edits import Edit
from rsmh.data.records import PROFILE_KINDS, kind_of
from rsmh.data.sources import group_sources
from rsmh.errors import DataError
from rsmh.inputs.finding import STATE_FOLDER

_RESULTS, _SIGNALS = 64, 3  # kept in memory, so that undoing and turning back take no retrieval
_Key = TypeVar("_Key")
_Value = TypeVar("_Value")


class Day(NamedTuple):
    """A day's retrieval with its margins."""

    task: DayTask
    result: xr.Dataset | None
    """None if there are no data."""
    problems: list[str]


class Campaign:
    """For one thread at a time."""

    def __init__(self, job: Job, scratch: Path) -> None:
        self.job = job
        self.tasks: dict[int, DayTask] = {}
        self._shelf, self._planner = Shelf(scratch, job.settings), Planner()
        self._results: dict[tuple[int, str], Day] = {}
        self._signals: dict[int, dict[str, xr.Dataset]] = {}

    def plan(self, files: list[str]) -> None:
        """Find the days of those of the files that the output folder's catalog knows."""
        with contextlib.closing(
            Ledger(self.job.folder / STATE_FOLDER / "ledger.sqlite", self.job.settings)
        ) as ledger:
            entries = {path: ledger.entries[path] for path in files if path in ledger.entries}
        self.tasks = self._planner.plan(entries, self.job).tasks
        self._signals.clear()

    def day(self, day: int, edits: tuple[Edit, ...]) -> Day:
        """The day as `rsmh run` makes it with these edits."""
        task = self._task(day)._replace(job=replace(self.job, edits=edits))
        key = day, task.key
        return _recall(self._results, key, lambda: self._retrieve(task), _RESULTS)

    def profiles(self, day: int) -> dict[str, xr.Dataset]:
        """The profiles of each instrument."""
        if day not in self._signals:
            self._retrieve(self._task(day))
        return self._signals[day]

    def _task(self, day: int) -> DayTask:
        if day not in self.tasks:
            raise DataError(f"there are no data for {date_of(day)}.")
        return self.tasks[day]

    def _retrieve(self, task: DayTask) -> Day:
        self._shelf.keep_live(range(task.day - 1, task.day + 2))
        found = retrieve_day(task, self._shelf)
        self._shelf.clear({})
        profiles = [dataset for dataset in found.datasets if kind_of(dataset) in PROFILE_KINDS]
        _recall(self._signals, task.day, lambda: group_sources(profiles), _SIGNALS)
        refused = [entry.refusal for entry in found.entries if entry.refusal]
        return Day(task, found.result, [*refused, *(message for _, message in found.problems)])


def _recall(cache: dict[_Key, _Value], key: _Key, make: Callable[[], _Value], size: int) -> _Value:
    """The value of a key, made if need be. The cache keeps those that were asked for last."""
    cache[key] = cache.pop(key) if key in cache else make()
    for old in list(cache)[:-size]:
        del cache[old]
    return cache[key]

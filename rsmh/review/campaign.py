"""The days under review, retrieved in memory with the edits as they stand.

The output folder is only read here, so `rsmh run`, `export` and `watch` can work on it meanwhile.
"""

import contextlib
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from rsmh.archive.catalog import date_of
from rsmh.archive.day import retrieve_day
from rsmh.archive.ledger import Ledger
from rsmh.archive.locks import STATE_FOLDER
from rsmh.archive.planning import DayTask, Job, Planner
from rsmh.archive.shelf import Shelf
from rsmh.data.edits import Edit
from rsmh.data.records import PROFILE_KINDS, kind_of
from rsmh.data.sources import group_sources
from rsmh.errors import DataError

_RESULTS, _SIGNALS = 64, 3  # kept in memory, so that undoing and turning back take no retrieval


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
        self._shelf, self._planner = Shelf(scratch), Planner()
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
        self._results[key] = self._results.pop(key, None) or self._retrieve(task)
        _keep_last(self._results, _RESULTS)
        return self._results[key]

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
        self._shelf.clear()
        self._signals[task.day] = self._signals.pop(task.day, None) or group_sources(
            [dataset for dataset in found.datasets if kind_of(dataset) in PROFILE_KINDS]
        )
        _keep_last(self._signals, _SIGNALS)
        refused = [entry.refusal for entry in found.entries if entry.refusal]
        return Day(task, found.result, [*refused, *(message for _, message in found.problems)])


def _keep_last(cache: dict, count: int) -> None:
    for key in list(cache)[:-count]:
        del cache[key]

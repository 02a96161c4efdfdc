"""Bringing an output folder up to date with its inputs: the steps that `run` and `watch` share."""

import contextlib
import os
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from rsmh.archive.catalog import Entry, Stamp, examine
from rsmh.archive.day import CannotWrite, day_file, describe, make_day
from rsmh.archive.ledger import Ledger
from rsmh.archive.locks import hold_folder
from rsmh.archive.planning import DayTask, Job
from rsmh.archive.shelf import LASTING, LastingShelf, Shelf
from rsmh.archive.workers import Workers
from rsmh.data.site import Site
from rsmh.errors import UsageError

Progress = Callable[[int, int], None]

# Work below these is done before new processes would have started.
_FEW_FILES, _FEW_BYTES, _FEW_DAYS = 32, 100e6, 4
_WORTH_SKIMMING = 500e3  # bytes; a smaller file costs about as much to skim as to read
_BATCH = 16  # files in one task of the survey


@dataclass
class Archive:
    """An output folder, held for writing."""

    job: Job
    ledger: Ledger
    shelf: Shelf
    workers: Workers = field(default_factory=Workers)
    debug: bool = False
    """Raise the error of a day instead of going on."""

    def survey(self, files: Mapping[str, Stamp], progress: Progress) -> None:
        """Enter these files in the catalog.

        Where there are many, large new files are skimmed. A file that changed is read whole, to learn
        which of its days did.
        """
        small = len(files) < _FEW_FILES and sum(size for size, _, _ in files.values()) < _FEW_BYTES
        new = set() if small else files.keys() - self.ledger.entries.keys()
        items = [(path, path in new and files[path][0] > _WORTH_SKIMMING) for path in sorted(files)]
        size = max(1, min(_BATCH, len(items) // (4 * self.workers.width)))
        batches = [items[start : start + size] for start in range(0, len(items), size)]
        function, done = partial(_survey, site=self.job.site, shelf=self.shelf), 0
        while batches:
            started, batches = batches, []
            for batch, outcome in self.workers.run(function, started, small=small):
                if isinstance(outcome, UsageError):
                    raise outcome
                if isinstance(outcome, Exception):
                    if len(batch) > 1:
                        batches += [[item] for item in batch]
                        continue
                    path = batch[0][0]
                    outcome = [Entry(path, files[path], refusal=f"{path}: not read: {describe(outcome)}")]
                self.ledger.save(outcome)
                done += len(batch)
                progress(done, len(items))

    def is_done(self, task: DayTask) -> bool:
        """Whether the day's files are there, whole, and made from what the task would make them from."""
        record = self.ledger.days.get(task.day)
        if record is None or record.key != task.key or (task.job.plot and ".png" not in record.sizes):
            return False
        return all(
            _size(day_file(self.job.folder, task.day, suffix)) == size
            for suffix, size in record.sizes.items()
            if task.job.plot or suffix != ".png"
        )

    def is_kept(self, task: DayTask) -> bool:
        """Whether the task was found to have less input than the day's result, which therefore stays."""
        record = self.ledger.days.get(task.day)
        declined = record is not None and bool(record.declined) and record.declined == task.key
        return declined and day_file(self.job.folder, task.day, ".csv").exists()

    def make(self, tasks: Sequence[DayTask], *, force: bool = False) -> Iterator[tuple[DayTask, str]]:
        """Make these days. Yield each as it ends, with what went wrong if anything did.

        Without `force`, no result gives way to one from less input: see `is_kept`.
        """
        work = [(task, self.ledger.days.get(task.day)) for task in _in_lanes(tasks, self.workers.width)]
        self.ledger.reopen(task.day for task in tasks)
        function = partial(make_day, shelf=self.shelf, force=force)
        for (task, _), outcome in self.workers.run(function, work, small=len(tasks) < _FEW_DAYS):
            if isinstance(outcome, Exception):
                if self.debug or isinstance(outcome, UsageError | CannotWrite):
                    raise outcome
                yield task, describe(outcome)
            else:
                self.ledger.save(outcome.entries, {task.day: outcome.record})
                yield task, outcome.failure


@contextlib.contextmanager
def open_archive(
    job: Job, *, watching: bool = False, lasting: bool = False, notify: Callable[[str], None]
) -> Iterator[Archive]:
    """Hold the job's output folder, with its ledger. `lasting` keeps the live days' data for the next run."""
    with hold_folder(job.folder, watching=watching, notify=notify) as state:
        try:
            shelf = (LastingShelf if lasting else Shelf)(state, job.settings)
            if watching and not lasting:
                shutil.rmtree(state / LASTING, ignore_errors=True)
        except OSError as error:
            raise CannotWrite(f"{job.folder}: cannot be written: {error.strerror}.") from error
        with contextlib.closing(Ledger(state / "ledger.sqlite", job.settings)) as ledger:
            archive = Archive(job, ledger, shelf)
            try:
                yield archive
            finally:
                archive.workers.close()


def _survey(batch: Sequence[tuple[str, bool]], site: Site, shelf: Shelf) -> list[Entry]:
    entries = []
    for path, skim in batch:
        entry, pieces = examine(path, site, skim=skim)
        shelf.put(path, entry.stamp, pieces)
        entries.append(entry)
    return entries


def _in_lanes(tasks: Sequence[DayTask], lanes: int) -> list[DayTask]:
    """An order in which days that run at once lie far apart: neighbours would decode the same files."""
    length = -(-len(tasks) // lanes)
    return [task for offset in range(length) for task in tasks[offset::length]]


def _size(file: os.PathLike[str]) -> int | None:
    try:
        return os.stat(file).st_size  # noqa: PTH116
    except OSError:
        return None

"""`rsmh run`: one pass over the inputs, from a single file to an archive of years."""

import contextlib
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from rsmh.archive.catalog import DAY, Entry, stamp_of
from rsmh.archive.planning import Job, Plan, Planner
from rsmh.archive.record import DayRecord
from rsmh.archive.report import Note, day_notes, notes_of, sun_doubts, write_report
from rsmh.archive.update import Archive, Progress, open_archive
from rsmh.archive.workers import Cluster, Pool, usable_cores
from rsmh.data.records import PROFILE_KINDS
from rsmh.inputs.finding import find_files, no_data_files
from rsmh.retrieval.site_checks import doubtful_position, unused_edits, unused_tables

_FEW_ROWS = 3  # make no day
_ROUNDS = 3  # the second makes what skimming missed; a file that keeps growing must not keep the run going


class SourceRead(NamedTuple):
    """What was read of one source."""

    kind: str
    files: int
    records: int
    start: int
    end: int


@dataclass
class Summary:
    """What a run read, found and wrote."""

    read: dict[str, SourceRead] = field(default_factory=dict)
    found: defaultdict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    """Rows by source and status."""
    written: list[int] = field(default_factory=list)
    unchanged: list[int] = field(default_factory=list)
    kept: list[int] = field(default_factory=list)
    """Days left as they were, because some of their input is gone."""
    takers: dict[tuple[str, str], list[tuple[int, float]]] = field(default_factory=dict)
    """By instrument and reason, the days on which that reason took most of its rows, and the share."""
    notes: list[Note] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    """Signs that the site's settings do not fit these files."""
    span: tuple[int, int] | None = None
    """The first and last day of the input, whichever were asked for."""


def run_archive(
    paths: Sequence[str],
    job: Job,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    first: date | None = None,
    last: date | None = None,
    debug: bool = False,
    progress: Callable[[str], AbstractContextManager[Progress]] = lambda _: contextlib.nullcontext(
        _no_progress
    ),
    notify: Callable[[str], None] = lambda _: None,
) -> Summary:
    """Make the days from `first` to `last` that are not up to date, or with `force` all of them."""
    files = [os.path.abspath(file) for file in find_files(paths, exclude=job.folder)]  # noqa: PTH100
    if not files:
        raise no_data_files(paths)
    epoch = date(1970, 1, 1)
    wanted = range(((first or date.min) - epoch).days, ((last or date.max) - epoch).days + 1)
    with open_archive(job, notify=notify) as archive:
        archive.debug = debug
        if scheduler:
            archive.workers = Cluster(scheduler, archive.shelf.folder, notify)
        elif (jobs := jobs or usable_cores()) > 1:
            archive.workers = Pool(jobs)
        with progress("Reading") as advance:
            _survey(archive, files, advance)
        with progress("Retrieving") as advance:
            summary = _make_days(archive, files, wanted, force, advance)
        summary.doubts += filter(None, [write_report(job.folder, summary.notes, paths)])
    return summary


def _no_progress(done: int, total: int) -> None:
    pass


def _survey(archive: Archive, files: Sequence[str], progress: Progress) -> None:
    known = archive.ledger.entries
    archive.ledger.forget([path for path in known.keys() - files if not os.path.lexists(path)])
    # A refused file is always tried again: a reader or a permission may have been added.
    changed = {
        path: stamp
        for path, stamp in zip(files, map(stamp_of, files), strict=True)
        if path not in known or known[path].stamp != stamp or known[path].refusal
    }
    archive.survey(changed, progress)


def _make_days(
    archive: Archive, files: Sequence[str], wanted: range, force: bool, progress: Progress
) -> Summary:
    ledger, summary, planner = archive.ledger, Summary(), Planner()
    tried: dict[int, str] = {}
    failures: dict[int, str] = {}
    done = 0
    for remaining in range(_ROUNDS, -1, -1):
        entries = {path: ledger.entries[path] for path in files}
        plan = planner.plan(entries, archive.job)
        tasks = [task for day, task in plan.tasks.items() if day in wanted]
        due = [
            task
            for task in tasks
            if (force and task.day not in tried)
            or not (tried.get(task.day) == task.key or archive.is_done(task) or archive.is_kept(task))
        ]
        if not due or not remaining:
            break
        total = done + len(due)
        progress(done, total)
        for task, failure in archive.make(due, force=force):
            tried[task.day], failures[task.day] = task.key, failure
            done += 1
            progress(done, total)

    summary.kept = [task.day for task in tasks if archive.is_kept(task) and not archive.is_done(task)]
    records = {t.day: record for t in tasks if (record := ledger.days.get(t.day)) and record.key}
    for day in summary.kept:
        records.pop(day, None)
    summary.written = [day for day in records if day in tried]
    summary.unchanged = sorted(records.keys() - tried.keys())
    summary.span = (min(plan.tasks), max(plan.tasks)) if plan.tasks else None
    summary.read = _sources_read(plan, wanted)
    places = [p.place for parts in plan.sources.values() for p in parts if p.kind in PROFILE_KINDS]
    summary.doubts = [
        *doubtful_position(archive.job.site, places),
        *sun_doubts(tasks, records),
        *unused_tables(
            archive.job.site, [e.path + p.member for e in entries.values() for p in e.parts] + [*files]
        ),
        *unused_edits(archive.job.edits, plan.sources),
    ]
    summary.takers = _takers(records, plan)
    for record in records.values():
        for source, statuses in record.statuses.items():
            summary.found[source].update(statuses)
    notes = [note for entry in entries.values() if _concerns(entry, wanted) for note in notes_of(entry)]
    summary.notes = list(dict.fromkeys([*notes, *day_notes(records.values(), failures, archive.job.folder)]))
    return summary


def _takers(records: Mapping[int, DayRecord], plan: Plan) -> dict[tuple[str, str], list[tuple[int, float]]]:
    found = defaultdict(list)
    for day, record in sorted(records.items()):
        for name, reasons in (record.reasons or {}).items():
            if name in plan.sources and plan.sources[name][0].kind in PROFILE_KINDS:
                rows = sum(count for status, count in record.statuses[name].items() if status != "no_data")
                for reason, count in reasons.items():
                    if count > max(rows / 2, _FEW_ROWS):
                        found[name, reason].append((day, count / rows))
    return found


def _concerns(entry: Entry, days: range) -> bool:
    return not entry.parts or any(share.day in days for part in entry.parts for share in part.shares)


def _sources_read(plan: Plan, days: range) -> dict[str, SourceRead]:
    read = {}
    for name, parts in plan.sources.items():
        if parts := [p for p in parts if p.start // DAY < days.stop and p.end // DAY >= days.start]:
            start, end = min(part.start for part in parts), max(part.end for part in parts)
            read[name] = SourceRead(parts[0].kind, len(parts), sum(p.records for p in parts), start, end)
    return read

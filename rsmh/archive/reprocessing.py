"""`rsmh run`: one pass over the inputs, from a single file to an archive of years."""

import contextlib
import csv
import io
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import NamedTuple

from rsmh.archive.catalog import DAY, Entry, date_of, stamp_of
from rsmh.archive.day import day_file
from rsmh.archive.planning import DayTask, Job, Plan, Planner
from rsmh.archive.update import Archive, Progress, open_archive
from rsmh.archive.workers import Cluster, Pool, usable_cores
from rsmh.data.records import PROFILE_KINDS
from rsmh.inputs.finding import find_files, no_data_files
from rsmh.outputs.atomic import write_atomically
from rsmh.outputs.csv import safe_cell
from rsmh.retrieval.site_checks import doubtful_position, unused_tables

REPORT = "rsmh_report.csv"
_ROUNDS = 3  # the second makes what skimming missed; a file that keeps growing must not keep the run going
_FRINGE = 3600  # seconds


class Note(NamedTuple):
    """A line of the report."""

    file: str
    problem: str
    """refused, damaged, left_out, failed (a day) or warning."""
    message: str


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
    """Days left as they were, because the input now covers only a rest of them."""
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
        write_report(job.folder, summary.notes)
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
        due = [t for t in tasks if (force and t.day not in tried) or not archive.is_done(t)]
        summary.kept = [t.day for t in due if not force and t.day not in tried and _is_rest(archive, t, plan)]
        due = [task for task in due if task.day not in summary.kept and tried.get(task.day) != task.key]
        if not due or not remaining:
            break
        total = done + len(due)
        progress(done, total)
        for task, failure in archive.make(due):
            tried[task.day], failures[task.day] = task.key, failure
            done += 1
            progress(done, total)

    records = {t.day: record for t in tasks if (record := ledger.days.get(t.day)) and record.key}
    summary.written = [day for day in records if day in tried]
    summary.unchanged = sorted(records.keys() - tried.keys() - set(summary.kept))
    summary.span = (min(plan.tasks), max(plan.tasks)) if plan.tasks else None
    summary.read = _sources_read(plan, wanted)
    places = [p.place for parts in plan.sources.values() for p in parts if p.kind in PROFILE_KINDS]
    summary.doubts = [*doubtful_position(archive.job.site, places), *unused_tables(archive.job.site, files)]
    notes = [note for entry in entries.values() if _concerns(entry, wanted) for note in notes_of(entry)]
    for day in sorted([*summary.written, *summary.unchanged]):
        for source, statuses in records[day].statuses.items():
            summary.found[source].update(statuses)
        notes += [Note(path, "left_out", message) for path, message in records[day].problems]
    for day, failure in sorted(failures.items()):
        if failure:
            file = day_file(archive.job.folder, day, ".nc")
            notes.append(Note(str(file), "failed", f"{date_of(day)}: {failure}"))
    summary.notes = list(dict.fromkeys(notes))
    return summary


def _is_rest(archive: Archive, task: DayTask, plan: Plan) -> bool:
    """Whether the task would replace a result by what spills over from another day's files.

    That happens when each day's file is run by itself, or old files are moved away.
    """
    if len(plan.tasks) == 1 or not archive.has_result(task.day):
        return False
    before, step = archive.ledger.days[task.day], archive.job.step
    if (
        task.end - task.start >= before.end - before.start - step
        or before.records.keys() <= task.records.keys()
    ):
        return False
    return task.start > before.start + step or task.end - task.start < _FRINGE


def _concerns(entry: Entry, days: range) -> bool:
    return not entry.parts or any(share.day in days for part in entry.parts for share in part.shares)


def _sources_read(plan: Plan, days: range) -> dict[str, SourceRead]:
    read = {}
    for name, parts in plan.sources.items():
        if parts := [p for p in parts if p.start // DAY < days.stop and p.end // DAY >= days.start]:
            start, end = min(part.start for part in parts), max(part.end for part in parts)
            read[name] = SourceRead(parts[0].kind, len(parts), sum(p.records for p in parts), start, end)
    return read


def notes_of(entry: Entry) -> list[Note]:
    """What there is to say about a file."""
    messages: Mapping[str, Iterable[str]] = {
        "refused": filter(None, [entry.refusal]),
        "damaged": entry.damage,
        "warning": entry.warnings,
    }
    return [Note(entry.path, problem, message) for problem, said in messages.items() for message in said]


def write_report(folder: Path, notes: Sequence[Note]) -> None:
    """Keep the report in step with the notes. Without notes there is no report."""
    file, text = folder / REPORT, io.StringIO()
    if not notes:
        with contextlib.suppress(OSError):
            file.unlink()
        return
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["file", "problem", "reason"])
    for path, problem, message in notes:
        writer.writerow([safe_cell(path), problem, safe_cell(message.removeprefix(f"{path}: "))])
    content = text.getvalue().encode(errors="replace")
    if not file.is_file() or file.read_bytes() != content:
        write_atomically(file, content)

"""From the files of a campaign, day by day, to the few numbers that an audit needs."""

import contextlib
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from rsmh.archive.catalog import Entry, date_of, examine
from rsmh.archive.day import describe
from rsmh.archive.planning import DayTask, Job, Plan
from rsmh.archive.shelf import Shelf
from rsmh.archive.workers import Workers
from rsmh.audit.campaign import COMBINED, Campaign
from rsmh.audit.candidates import Series
from rsmh.audit.day import AuditedDay
from rsmh.audit.request import Request
from rsmh.data.records import PROFILE_KINDS
from rsmh.data.site import Site
from rsmh.errors import DataError, RsmhError, UsageError

_FEW_BYTES, _FEW_DAYS = 50e6, 4  # below which starting processes costs more than it saves
_NO_DAY = "no day with data to audit lies within --from and --to. `rsmh inspect` shows what the files cover."

Progress = Callable[[int, int], None]


@dataclass
class Notes:
    """Damaged or refused input, and other remarks."""

    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@contextlib.contextmanager
def scratch_shelf(folder: Path) -> Iterator[Shelf]:
    """Room for the decoded files, in the output folder: the system's temporary one may live in memory."""
    existed = folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(prefix=".audit-", dir=folder)
    except OSError as error:
        raise RsmhError(f"{folder}: cannot be written: {error.strerror}.") from error
    try:
        with scratch as name:
            yield Shelf(Path(name))
    finally:
        if not existed:
            with contextlib.suppress(OSError):
                folder.rmdir()


def _shelve(path: str, *, site: Site, shelf: Shelf, period: range | None) -> Entry | None:
    """The file's entry; None if it has nothing for the period, which a skim often shows."""

    def wanted(entry: Entry) -> bool:
        days = (share.day for part in entry.parts for share in part.shares)
        return period is None or not entry.parts or any(day in period for day in days)

    entry, pieces = examine(path, site, skim=period is not None)
    if entry.skimmed and wanted(entry):
        entry, pieces = examine(path, site)
    if not wanted(entry):
        return None
    shelf.put(entry.path, entry.stamp, {d: p for d, p in pieces.items() if period is None or d in period})
    return entry


def survey(
    files: Sequence[str],
    site: Site,
    request: Request,
    shelf: Shelf,
    workers: Workers,
    notes: Notes,
    progress: Progress,
) -> dict[str, Entry]:
    """Decode the files that bear on the period onto the shelf, and say what each holds."""
    small = sum(path.stat().st_size for path in map(Path, files) if path.is_file()) < _FEW_BYTES
    period = request.period if request.first or request.last else None
    outcomes = {}
    for path, outcome in workers.run(
        partial(_shelve, site=site, shelf=shelf, period=period), files, small=small
    ):
        if isinstance(outcome, UsageError):
            raise outcome
        if isinstance(outcome, Exception):
            outcome = Entry(path, (0, 0, 0), refusal=f"{path}: not read: {describe(outcome)}")
        outcomes[path] = outcome
        progress(len(outcomes), len(files))
    entries = {path: entry for path in files if (entry := outcomes[path])}
    for entry in entries.values():
        notes.problems += filter(None, [entry.refusal, *entry.damage])
        notes.warnings += entry.warnings
    if not any(entry.parts for entry in entries.values()):
        remedy = "None of the files could be used. A table of heights goes with --candidate."
        raise DataError("\n".join([*notes.problems[:10], remedy if len(entries) == len(files) else _NO_DAY]))
    return entries


def day_tasks(plan: Plan, tables: Sequence[Series], period: range) -> list[DayTask]:
    """The days with profiles or with a user's heights: years of soundings may lie beside a week of those."""
    parts = [part for own in plan.sources.values() for part in own]
    audited = [p for p in parts if p.kind in PROFILE_KINDS] or [p for p in parts if p.kind == "nwp"]
    wanted = {share.day for part in audited for share in part.shares if share.first is not None}
    for table in tables:
        wanted.update(np.unique(table.heights.index.to_numpy().astype("datetime64[D]").astype(int)).tolist())
    tasks = [task for day, task in plan.tasks.items() if day in wanted and day in period and task.inputs]
    if not tasks:
        apart = "the candidate and the soundings have no day in common. Check the dates."
        raise DataError(_NO_DAY if wanted & plan.tasks.keys() else apart)
    return tasks


def retrieve_days(
    tasks: Sequence[DayTask],
    function: Callable[[DayTask], AuditedDay | None],
    workers: Workers,
    notes: Notes,
    progress: Progress,
) -> dict[int, AuditedDay]:
    """What is kept of each day. A day that fails costs only itself."""
    outcomes = {}
    for task, outcome in workers.run(function, tasks, small=len(tasks) < _FEW_DAYS):
        if isinstance(outcome, UsageError):
            raise outcome
        outcomes[task.day] = outcome
        progress(len(outcomes), len(tasks))
    days = {}
    for day, outcome in sorted(outcomes.items()):
        if isinstance(outcome, Exception):
            notes.problems.append(f"{date_of(day)}: left out: {describe(outcome)}")
        elif outcome:
            days[day] = outcome
            notes.problems += outcome.problems
            notes.warnings += outcome.warnings
    if not days:
        cause = next((outcome for outcome in outcomes.values() if isinstance(outcome, Exception)), None)
        raise DataError("\n".join(["no day could be audited.", *notes.problems[-10:]])) from cause
    return days


def make_campaign(days: Sequence[AuditedDay], plan: Plan, job: Job, site: Site) -> Campaign:
    """The days end to end."""
    rows = {
        name: pd.concat(found)
        for name in (*plan.sources, COMBINED)
        if (found := [day.rows[name] for day in days if name in day.rows])
    }
    time, absent = rows[COMBINED].index, {"status": "no_data", "flags": ""}
    soundings = pd.concat([day.soundings for day in days if len(day.soundings)] or [days[0].soundings])
    aligned = {name: table.reindex(time).fillna(absent) for name, table in rows.items()}
    models = tuple(name for name, parts in plan.sources.items() if parts[0].kind == "nwp")
    return Campaign(aligned, soundings, job.step, site.longitude or 0.0, site.altitude, job.edits, models)

"""`rsmh audit`: from the files of a campaign, day by day, to audit.json and audit.html."""

import contextlib
import json
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rsmh.archive.catalog import PLACE_NAMES, Entry, date_of, examine
from rsmh.archive.day import describe
from rsmh.archive.planning import DayTask, Job, Plan, make_plan
from rsmh.archive.shelf import Shelf
from rsmh.archive.workers import Pool, Workers, usable_cores
from rsmh.audit.audit import Audit, audit
from rsmh.audit.campaign import COMBINED, Backdrop, Campaign, Candidate
from rsmh.audit.candidates import (
    Series,
    from_profiles,
    from_rsmh,
    from_series,
    read_series,
    rows_within,
)
from rsmh.audit.day import VENDOR, AuditedDay, audit_day
from rsmh.audit.html import render
from rsmh.audit.pictures import Pictures, day_picture, overview_picture
from rsmh.audit.references import from_user
from rsmh.audit.report import examples_of, summary
from rsmh.audit.routines.registry import ROUTINES, find_routines
from rsmh.data.records import REMOTE_SENSORS
from rsmh.data.site import Site, override
from rsmh.errors import DataError, RsmhError, UsageError, suggestion
from rsmh.inputs.finding import find_files, no_data_files
from rsmh.outputs.atomic import write_atomically
from rsmh.retrieval.site_checks import doubtful_position, unused_tables

PAGE, NUMBERS = "audit.html", "audit.json"
_FEW_BYTES, _FEW_DAYS = 50e6, 4  # below which starting processes costs more than it saves

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Request:
    """What is to be audited beside the vendors' heights and rsmh's own."""

    routines: Sequence[str] = ()
    candidates: Sequence[Path] = ()
    instrument: str | None = None
    """The sensor that the candidates' heights come from."""
    reference: Path | None = None
    day_first: bool | None = None


@dataclass
class Notes:
    """Damaged or refused input, and other remarks."""

    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def run_audit(
    paths: Sequence[str],
    job: Job,
    request: Request,
    *,
    jobs: int | None = None,
    progress: Callable[[str], contextlib.AbstractContextManager[Progress]],
) -> dict[str, Any]:
    """Write the report into the job's folder, and return the content of audit.json."""
    routines, notes = tuple(routine.name for routine in find_routines(request.routines)), Notes()
    if request.instrument and not request.candidates:
        raise UsageError("--source says where the heights of --candidate come from. Give that too.")
    named = [*request.candidates, *filter(None, [request.reference])]
    tables = {path: _table(path, job.site, request, notes) for path in named}
    files = _data_files(paths, job.folder, named)

    with _shelf(job.folder) as shelf, contextlib.closing(Pool(jobs or usable_cores())) as pool:
        workers = pool if pool.width > 1 else Workers()
        with progress("Reading") as advance:
            plan = make_plan(_survey(files, job.site, shelf, workers, notes, advance), job)
        instrument = _check_sensors(plan, request)
        places = [p.place for parts in plan.sources.values() for p in parts if p.kind != "surface"]
        notes.warnings += [*doubtful_position(job.site, places), *unused_tables(job.site, files)]
        tasks = _tasks(plan, [tables[path] for path in request.candidates])
        with progress("Retrieving") as advance:
            days = _retrieve(
                tasks, partial(audit_day, shelf=shelf, routines=routines), workers, notes, advance
            )

    site = override(job.site, **dict(zip(PLACE_NAMES, tasks[0].place, strict=True)))
    campaign = _campaign(list(days.values()), list(plan.sources), job.step, site)
    for table in tables.values():
        if outside := table.heights.size - rows_within(campaign, table):
            notes.warnings.append(
                f"{table.path}: {outside} of its {table.heights.size} rows lie outside the data."
            )
    candidates = list(_candidates(campaign, request, tables, instrument))
    _note_absences(campaign, days, candidates, notes)
    reference = (
        from_user(request.reference.name, tables[request.reference].heights) if request.reference else None
    )

    audits, pictures = [], []
    with progress("Auditing") as advance:
        for done, candidate in enumerate(candidates, 1):
            audits.append(audit(campaign, candidate, reference))
            pictures.append(_pictures(campaign, audits[-1], days))
            advance(done, len(candidates))
    report = summary(campaign, audits, site) | {"files": len(files)}
    report |= {name: list(dict.fromkeys(said)) for name, said in vars(notes).items()}
    page = render(report, pictures)
    write_atomically(
        job.folder / NUMBERS, json.dumps(report, indent=1, ensure_ascii=False, allow_nan=False) + "\n"
    )
    write_atomically(job.folder / PAGE, page)
    return report


def _table(path: Path, site: Site, request: Request, notes: Notes) -> Series:
    if not os.path.lexists(path):
        raise UsageError(f"{path}: no such file.")
    series = read_series(path, site, day_first=request.day_first)
    notes.problems += series.problems
    notes.warnings += series.warnings
    return series


def _data_files(paths: Sequence[str], folder: Path, tables: Sequence[Path]) -> list[str]:
    other = {path.resolve() for path in (*tables, folder / PAGE)}
    files = [str(file) for file in find_files(paths, exclude=folder) if file.resolve() not in other]
    if not files:
        raise no_data_files(paths)
    return files


@contextlib.contextmanager
def _shelf(folder: Path) -> Iterator[Shelf]:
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


def _shelve(path: str, *, site: Site, shelf: Shelf) -> Entry:
    entry, pieces = examine(path, site)
    shelf.put(entry.path, entry.stamp, pieces)
    return entry


def _survey(
    files: Sequence[str], site: Site, shelf: Shelf, workers: Workers, notes: Notes, progress: Progress
) -> dict[str, Entry]:
    small = sum(path.stat().st_size for path in map(Path, files) if path.is_file()) < _FEW_BYTES
    entries = {}
    for path, outcome in workers.run(partial(_shelve, site=site, shelf=shelf), files, small=small):
        if isinstance(outcome, UsageError):
            raise outcome
        if isinstance(outcome, Exception):
            outcome = Entry(path, (0, 0, 0), refusal=f"{path}: not read: {describe(outcome)}")
        entries[path] = outcome
        progress(len(entries), len(files))
    for entry in (entries[path] for path in files):
        notes.problems += filter(None, [entry.refusal, *entry.damage])
        notes.warnings += entry.warnings
    if not any(entry.parts for entry in entries.values()):
        remedy = "None of the files could be used. A table of heights goes with --candidate."
        raise DataError("\n".join([*notes.problems[:10], remedy]))
    return entries


def _check_sensors(plan: Plan, request: Request) -> str:
    """Say early what these sensors cannot do. Returns the source that the user's tables belong to."""
    kinds = {name: parts[0].kind for name, parts in plan.sources.items() if parts[0].kind in REMOTE_SENSORS}
    if not kinds and not (request.candidates and "sonde" in plan.sources):
        raise DataError(
            "there is nothing to audit: give the files of a remote sensor, or soundings and --candidate."
        )
    routines = find_routines(request.routines)
    for routine in routines if len(routines) < len(ROUTINES) else ():
        if routine.kind not in kinds.values():
            raise UsageError(f"the routine {routine.name} needs a {routine.kind}, and the files hold none.")
    if request.instrument is None:
        return COMBINED
    if request.instrument not in kinds:
        remedy = suggestion(request.instrument, kinds) if kinds else "they hold no remote sensor."
        raise UsageError(f"--source {request.instrument}: is not in the files; {remedy}")
    return request.instrument


def _tasks(plan: Plan, tables: Sequence[Series]) -> list[DayTask]:
    """The days with profiles or with a user's heights: years of soundings may lie beside a week of those."""
    wanted = {
        share.day
        for parts in plan.sources.values()
        for part in parts
        for share in part.shares
        if part.kind in REMOTE_SENSORS and share.first is not None
    }
    for table in tables:
        wanted.update(np.unique(table.heights.index.to_numpy().astype("datetime64[D]").astype(int)).tolist())
    tasks = [task for day, task in plan.tasks.items() if day in wanted and task.inputs]
    if not tasks:
        raise DataError("the candidate and the soundings have no day in common. Check the dates.")
    return tasks


def _retrieve(
    tasks: Sequence[DayTask],
    function: Callable[[DayTask], AuditedDay | None],
    workers: Workers,
    notes: Notes,
    progress: Progress,
) -> dict[int, AuditedDay]:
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
    if not days:
        cause = next((outcome for outcome in outcomes.values() if isinstance(outcome, Exception)), None)
        raise DataError("\n".join(["no day could be audited.", *notes.problems[-10:]])) from cause
    return days


def _campaign(days: Sequence[AuditedDay], order: Sequence[str], step: int, site: Site) -> Campaign:
    rows = {
        name: pd.concat(found)
        for name in (*order, COMBINED)
        if (found := [day.rows[name] for day in days if name in day.rows])
    }
    time, absent = rows[COMBINED].index, {"status": "no_data", "flags": ""}
    soundings = pd.concat([day.soundings for day in days if len(day.soundings)] or [days[0].soundings])
    aligned = {name: table.reindex(time).fillna(absent) for name, table in rows.items()}
    return Campaign(aligned, soundings, step, site.longitude or 0.0)


def _candidates(
    campaign: Campaign, request: Request, tables: dict[Path, Series], instrument: str
) -> Iterator[Candidate]:
    """Each sensor's candidates, then rsmh's rows beside them."""
    taken, paths = {"vendor", "vendor_best", "rsmh", *ROUTINES}, list(dict.fromkeys(request.candidates))
    for source in campaign.rows:
        if source != COMBINED:
            yield from from_profiles(campaign, source)
        for path in paths if source == instrument else ():
            name = next(n for n in (path.stem, path.name, str(path), f"./{path}") if n not in taken)
            taken.add(name)
            yield from_series(campaign, tables[path], source, name)
        # Only the user's reference is independent of the combined height.
        if source != COMBINED or (request.reference and campaign.sensors):
            yield from_rsmh(campaign, source)


def _note_absences(
    campaign: Campaign, days: dict[int, AuditedDay], candidates: Sequence[Candidate], notes: Notes
) -> None:
    for day in days.values():
        notes.warnings += [
            f"{sensor}: {name} cannot run: {why}." for (sensor, name), why in day.obstacles.items()
        ]
    for sensor in campaign.sensors:
        if VENDOR in campaign.rows[sensor] and campaign.rows[sensor][VENDOR].isna().all():
            notes.warnings.append(
                f"{sensor}: the files have a place for the vendor's height, but it is empty."
            )
    if all(candidate.name == "rsmh" for candidate in candidates):
        notes.warnings.append(
            "the files hold no vendor's height, so only rsmh's are audited. Add --routine or --candidate."
        )


def _pictures(campaign: Campaign, found: Audit, days: dict[int, AuditedDay]) -> Pictures:
    source, drawn = found.candidate.instrument, []
    for example in examples_of(found):
        backdrops: dict[str, Backdrop] = days[int(example.day.astype(int))].backdrops
        # For a series tied to no instrument, the one that reaches highest.
        tallest = max(backdrops, key=lambda name: backdrops[name].height[-1], default="")
        shown = tallest if source == COMBINED else source
        drawn.append((example, day_picture(campaign, found, example, backdrops.get(shown))))
    return Pictures(overview_picture(found), drawn)

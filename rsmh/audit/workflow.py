"""`rsmh audit`: from the files of a campaign to the report, its numbers and its pairs."""

import contextlib
import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from rsmh.archive.catalog import PLACE_NAMES
from rsmh.archive.planning import Job, make_plan
from rsmh.archive.workers import Pool, Workers, usable_cores
from rsmh.audit import gathering
from rsmh.audit.audit import Audit, audit
from rsmh.audit.campaign import COMBINED, WITHOUT_SOUNDINGS, Backdrop, Campaign, Candidate
from rsmh.audit.candidates import Series, from_profiles, from_rsmh, from_series, read_series, rows_within
from rsmh.audit.day import VENDOR, AuditedDay, audit_day
from rsmh.audit.gathering import Notes, Progress
from rsmh.audit.html import render
from rsmh.audit.pictures import Pictures, day_picture, overview_pictures
from rsmh.audit.provenance import provenance, without_folders
from rsmh.audit.references import from_user
from rsmh.audit.report import examples_of, pairs_table, summary
from rsmh.audit.request import Request, check_sources, chosen, narrowed
from rsmh.data.site import Site, coordinates, override
from rsmh.errors import DataError, UsageError
from rsmh.inputs.finding import find_files, no_data_files
from rsmh.outputs.atomic import write_atomically
from rsmh.retrieval.rhythm import misfits
from rsmh.retrieval.site_checks import doubtful_position, unused_edits, unused_tables

PAGE, NUMBERS, PAIRS = "audit.html", "audit.json", "audit_pairs.csv"


def run_audit(
    paths: Sequence[str],
    job: Job,
    request: Request,
    *,
    jobs: int | None = None,
    progress: Callable[[str], contextlib.AbstractContextManager[Progress]],
) -> tuple[dict[str, Any], Notes]:
    """Write the report into the job's folder. Returns the content of audit.json, and remarks for the user."""
    named = [*request.candidates, *filter(None, [request.reference])]
    request, notes = narrowed(request), Notes()
    # A table's mistakes are told before the long work, although its heights may need the files' altitude.
    _tables(request, override(job.site, altitude=job.site.altitude or 0.0))
    files = _data_files(paths, job.folder, named)

    with (
        gathering.scratch_shelf(job.folder) as shelf,
        contextlib.closing(Pool(jobs or usable_cores())) as pool,
    ):
        workers = pool if pool.width > 1 else Workers()
        with progress("Reading") as advance:
            entries = gathering.survey(files, job.site, request, shelf, workers, notes, advance)
        plan = make_plan(entries, job)
        instrument = check_sources(plan, request)
        places = [p.place for parts in plan.sources.values() for p in parts if p.kind != "surface"]
        notes.warnings += [*doubtful_position(job.site, places), *unused_tables(job.site, files)]
        notes.warnings += unused_edits(job.edits, plan.sources)
        site = override(
            job.site, **dict(zip(PLACE_NAMES, next(iter(plan.tasks.values())).place, strict=True))
        )
        tables = _tables(request, site)
        tasks = gathering.day_tasks(plan, [tables[path] for path in request.candidates], request.period)
        # With one source beside the soundings, the combined height without them is that source's own.
        blind = "sonde" in plan.sources and len(plan.sources) > 2
        blind = blind and (request.only or WITHOUT_SOUNDINGS).endswith(WITHOUT_SOUNDINGS)
        with progress("Retrieving") as advance:
            one_day = partial(audit_day, shelf=shelf, routines=request.routines, blind=blind)
            days = gathering.retrieve_days(tasks, one_day, workers, notes, advance)

    notes.warnings += misfits({number: day.rhythms for number, day in days.items()}, *coordinates(site))
    campaign = gathering.make_campaign(list(days.values()), plan, job, site)
    candidates = chosen(list(_candidates(campaign, request, tables, instrument)), request.only)
    _add_notes(campaign, days, tables, candidates, notes, alone=request.only is not None)
    if not any(candidate.recorded.any() for candidate in candidates):
        raise DataError("there is nothing to audit: no record is usable, or edits.csv rejects them all.")
    reference = (
        from_user(request.reference.name, tables[request.reference].heights) if request.reference else None
    )

    audits, pictures = [], []
    with progress("Auditing") as advance:
        for done, candidate in enumerate(candidates, 1):
            audits.append(audit(campaign, candidate, reference))
            pictures.append(_pictures(campaign, audits[-1], days))
            advance(done, len(candidates))
    report = summary(campaign, audits, site) | {"files": len(entries)}
    serials = {serial for day in days.values() for serial in day.serial_numbers}
    report |= provenance(entries, [task for task in tasks if task.day in days], serials, request, tables)
    for name, said in vars(notes).items():
        report[name] = without_folders(list(dict.fromkeys(said)), files, list(tables))
    page = render(report, pictures)
    write_atomically(job.folder / PAIRS, pairs_table(campaign, audits))
    write_atomically(
        job.folder / NUMBERS, json.dumps(report, indent=1, ensure_ascii=False, allow_nan=False) + "\n"
    )
    write_atomically(job.folder / PAGE, page)
    return report, notes


def _tables(request: Request, site: Site) -> dict[Path, Series]:
    paths = [*request.candidates, *filter(None, [request.reference])]
    for path in paths:
        if not os.path.lexists(path):
            raise UsageError(f"{path}: no such file.")
    return {
        path: read_series(path, site, day_first=request.day_first).within(request.period) for path in paths
    }


def _data_files(paths: Sequence[str], folder: Path, tables: Sequence[Path]) -> list[str]:
    other = {path.resolve() for path in (*tables, folder / PAGE, folder / PAIRS)}
    files = [str(file) for file in find_files(paths, exclude=folder) if file.resolve() not in other]
    if not files:
        raise no_data_files(paths)
    return files


def _candidates(
    campaign: Campaign, request: Request, tables: Mapping[Path, Series], instrument: str
) -> Iterator[Candidate]:
    """Each source's candidates, then rsmh's rows beside them."""
    for source, rows in campaign.rows.items():
        if source != COMBINED:
            yield from from_profiles(campaign, source)
        for name, path in request.tables.items() if source == instrument else ():
            yield from_series(campaign, tables[path], source, name)
        # Only the user's reference is independent of the combined height.
        if source != COMBINED or (request.reference and campaign.sensors):
            yield from_rsmh(campaign, source)
        if WITHOUT_SOUNDINGS in rows and campaign.sensors and len(campaign.soundings):
            yield from_rsmh(campaign, source, WITHOUT_SOUNDINGS)


def _add_notes(
    campaign: Campaign,
    days: Mapping[int, AuditedDay],
    tables: Mapping[Path, Series],
    candidates: Sequence[Candidate],
    notes: Notes,
    *,
    alone: bool,
) -> None:
    """What the tables have to say, and why a candidate is missing."""
    for table in tables.values():
        notes.problems += table.problems
        notes.warnings += table.warnings
        if outside := table.heights.size - rows_within(campaign, table):
            notes.warnings.append(
                f"{table.path}: {outside} of its {table.heights.size} rows lie outside the data."
            )
    if alone:
        return
    for day in days.values():
        notes.warnings += [
            f"{sensor}: {name} cannot run: {why}." for (sensor, name), why in day.obstacles.items()
        ]
    for source, rows in campaign.rows.items():
        if VENDOR in rows and rows[VENDOR].isna().all():
            notes.warnings.append(
                f"{source}: the files have a place for the vendor's height, but it is empty."
            )
    if all(candidate.own for candidate in candidates):
        notes.warnings.append(
            "the files hold no vendor's height, so only rsmh's are audited. Add --routine or --candidate."
        )


def _pictures(campaign: Campaign, found: Audit, days: dict[int, AuditedDay]) -> Pictures:
    source, drawn = found.candidate.instrument, []
    for example in examples_of(found):
        backdrops: dict[str, Backdrop] = days[int(example.day.astype(int))].backdrops
        # For a series without a signal of its own, the one that reaches highest.
        tallest = max(backdrops, key=lambda name: backdrops[name].height[-1], default="")
        shown = source if source in backdrops else tallest
        drawn.append((example, day_picture(campaign, found, example, backdrops.get(shown))))
    return Pictures(overview_pictures(found), drawn)

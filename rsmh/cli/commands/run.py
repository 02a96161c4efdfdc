"""`rsmh run`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rsmh.cli.console import (
    DAMAGED_INPUT,
    count,
    each_once,
    one_line,
    printable,
    progress_bar,
    warn,
    warn_some,
)
from rsmh.cli.options import (
    Altitude,
    FirstDay,
    Jobs,
    LastDay,
    Latitude,
    Longitude,
    NoPlot,
    OutputFolder,
    Paths,
    SiteFile,
    Step,
    UtcOffset,
    parse_days,
)
from rsmh.errors import DataError, UsageError

if TYPE_CHECKING:
    from rsmh.archive.reprocessing import Summary

_RECORDS = {"sonde": "ascent", "surface": "row", "nwp": "column"}


def run(
    paths: Paths,
    output: OutputFolder,
    site_file: SiteFile = None,
    latitude: Latitude = None,
    longitude: Longitude = None,
    altitude: Altitude = None,
    utc_offset: UtcOffset = None,
    step: Step = "10min",
    first: FirstDay = None,
    last: LastDay = None,
    force: Annotated[
        bool, typer.Option("--force", help="Make all days again, even from less input.")
    ] = False,
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Work on this Dask cluster.")
    ] = None,
    no_plot: NoPlot = False,
) -> None:
    """Find the mixing height: a netCDF file, a CSV and a quick-look for each UTC day.

    Run again, it makes only the days whose input or settings have changed.
    """
    from rsmh.archive.catalog import date_of
    from rsmh.archive.planning import Job
    from rsmh.archive.reprocessing import run_archive
    from rsmh.data.intervals import parse_step
    from rsmh.inputs.finding import find_edits, find_site, note_edit_places

    start, end = parse_days(first, last)
    if jobs and scheduler:
        raise UsageError(
            "--jobs is for this machine; on a cluster the workers decide. Leave one of them out."
        )
    site = find_site(
        paths, site_file, latitude=latitude, longitude=longitude, altitude=altitude, utc_offset=utc_offset
    )
    seconds, edits = int(parse_step(step).astype("int64")), find_edits(paths, site_file)
    summary = run_archive(
        paths,
        Job(output.absolute(), site, seconds, plot=not no_plot, edits=edits),
        jobs=jobs,
        scheduler=scheduler,
        force=force,
        first=start,
        last=end,
        debug="--debug" in sys.argv,
        progress=progress_bar,
        notify=lambda message: typer.echo(printable(message), err=True),
    )

    note_edit_places(output, paths, site_file)
    _print_notes(summary, output)
    problems = any(note.problem != "warning" for note in summary.notes)
    if summary.span is None:
        raise DataError("no result: none of the files could be used.")
    if not (summary.written or summary.unchanged or summary.kept):
        if any(note.problem == "failed" for note in summary.notes):
            raise DataError("no result: every day failed.")
        span = " to ".join(map(date_of, summary.span))
        raise DataError(f"no result: no data between --from and --to. The input covers {span}.")
    for line in (*_read(summary), *_found(summary), *_taken(summary), *_written(summary, output, no_plot)):
        typer.echo(one_line(line))
    if problems:
        raise typer.Exit(DAMAGED_INPUT)


def _print_notes(summary: "Summary", output: Path) -> None:
    from rsmh.archive.report import REPORT, kept_message

    # A remark that a reader makes on every file is said once, and does not crowd out the real problems.
    remarks = each_once(n.message for n in summary.notes if n.problem == "warning")
    messages = [n.message for n in summary.notes if n.problem == "failed"]
    messages += [n.message for n in summary.notes if n.problem not in ("failed", "warning")]
    warn_some([*messages, *remarks], f"see {output / REPORT}")
    for doubt in summary.doubts:
        warn(doubt)
    if summary.kept:
        warn(kept_message(summary.kept))


def _read(summary: "Summary") -> list[str]:
    from rsmh.archive.catalog import moment

    width = max(map(len, [*summary.read, *summary.found]), default=0)
    lines = ["Read"]
    for name, (kind, files, records, start, end) in summary.read.items():
        span = " to ".join(dict.fromkeys(str(moment(time))[:16].replace("T", " ") for time in (start, end)))
        amount = f"{count(records, _RECORDS.get(kind, 'profile'))} in {count(files, 'file')}"
        lines.append(f"  {name:{width}}  {amount}, {span} UTC")
    return lines


def _found(summary: "Summary") -> list[str]:
    from rsmh.data.result import STATUSES

    if not summary.found:
        return []
    width = max(map(len, [*summary.read, *summary.found]), default=0)
    lines = [" ".join([f"{'Found':{width + 2}}", *(f"{s.replace('_', ' '):>13}" for s in STATUSES)])]
    order = [*summary.read, *sorted(summary.found, reverse=True)]  # then `model` and `combined`
    for name in sorted(summary.found, key=order.index):
        rows = summary.found[name]
        # Without a range, a model's rows are undetermined wherever they give a height.
        if (summary.read[name].kind if name in summary.read else name) in ("model", "nwp"):
            share = _percent(rows["undetermined"] / rows.total())
            lines.append(f"  {name:{width}}  a modelled height in {share} of the intervals")
            continue
        shares = (f"{_percent(rows[status] / rows.total()):>13}" for status in STATUSES)
        lines.append(" ".join([f"  {name:{width}}", *shares]))
    return lines


def _taken(summary: "Summary") -> list[str]:
    from rsmh.archive.catalog import date_of
    from rsmh.data.result import REASONS
    from rsmh.retrieval.site_checks import governing

    lines = []
    for (name, reason), days in summary.takers.items():
        day, share = max(days, key=lambda pair: pair[1])
        others = f" and most of {count(len(days) - 1, 'more day')}" if days[1:] else ""
        kind = summary.read[name].kind if name in summary.read else ""
        taken = f"  {name}: `{reason}` takes {_percent(share)} of {date_of(day)}{others}"
        lines += [f"{taken}: {REASONS[reason]}.", *(f"    {line}" for line in governing(reason, kind))]
    return lines


def _percent(share: float) -> str:
    return "<1 %" if 0 < share < 0.01 else ">99 %" if 0.99 < share < 1 else f"{100 * share:.0f} %"


def _written(summary: "Summary", output: Path, no_plot: bool) -> list[str]:
    from rsmh.archive.day import day_file
    from rsmh.archive.report import REPORT

    if days := summary.written:
        names = " to ".join(dict.fromkeys(day_file(output, day, "").name for day in (days[0], days[-1])))
        text = (
            f"Wrote {count(len(days), 'day')} to {output}: {names} (.nc, .csv{'' if no_plot else ', .png'})"
        )
    else:
        text = f"Wrote nothing to {output}"
    if summary.unchanged:
        text += f"; {count(len(summary.unchanged), 'day')} up to date"
    if summary.kept:
        text += f"; {count(len(summary.kept), 'day')} kept"
    counts = [
        f"{count(len(files), noun)} {problem.replace('_', ' ')}"
        for problem, noun in (
            ("failed", "day"),
            ("refused", "file"),
            ("damaged", "file"),
            ("left_out", "file"),
        )
        if (files := {note.file for note in summary.notes if note.problem == problem})
    ]
    return [text, f"{', '.join(counts)}: see {output / REPORT}"] if counts else [text]

"""`rsmh run`."""

import sys
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rsmh.cli.console import DAMAGED_INPUT, printable, progress_bar, warn
from rsmh.cli.options import (
    Altitude,
    Latitude,
    Longitude,
    NoPlot,
    OutputFolder,
    Paths,
    SiteFile,
    Step,
    UtcOffset,
)
from rsmh.errors import DataError, UsageError

if TYPE_CHECKING:
    from rsmh.workflows.reprocessing import Summary

_MOST_MESSAGES = 20
_RECORDS = {"sonde": "ascent", "surface": "row"}


def run(
    paths: Paths,
    output: OutputFolder,
    site_file: SiteFile = None,
    latitude: Latitude = None,
    longitude: Longitude = None,
    altitude: Altitude = None,
    utc_offset: UtcOffset = None,
    step: Step = "10min",
    first: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="First UTC day to make.")
    ] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="DATE", help="Last UTC day to make.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Make days again that are up to date.")] = False,
    jobs: Annotated[
        int | None, typer.Option("--jobs", "-j", metavar="N", min=1, help="Processes. Default: all cores.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Work on this Dask cluster.")
    ] = None,
    no_plot: NoPlot = False,
) -> None:
    """Find the mixing height: a netCDF file, a CSV and a quick-look for each UTC day.

    Run again, it makes only the days whose input or settings have changed.
    """
    from rsmh.data.intervals import parse_step
    from rsmh.workflows.catalog import date_of
    from rsmh.workflows.inputs import find_site
    from rsmh.workflows.planning import Job
    from rsmh.workflows.reprocessing import run_archive

    start, end = _date("--from", first), _date("--to", last)
    if start and end and start > end:
        raise UsageError(f"--from {start} lies after --to {end}.")
    if jobs and scheduler:
        raise UsageError(
            "--jobs is for this machine; on a cluster the workers decide. Leave one of them out."
        )
    site = find_site(
        paths, site_file, latitude=latitude, longitude=longitude, altitude=altitude, utc_offset=utc_offset
    )
    summary = run_archive(
        paths,
        Job(output.absolute(), site, int(parse_step(step).astype(int)), plot=not no_plot),
        jobs=jobs,
        scheduler=scheduler,
        force=force,
        first=start,
        last=end,
        debug="--debug" in sys.argv,
        progress=progress_bar,
        notify=lambda message: typer.echo(printable(message), err=True),
    )

    _print_notes(summary, output)
    problems = any(note.problem != "warning" for note in summary.notes)
    if summary.span is None:
        raise DataError("no result: none of the files could be used.")
    if not (summary.written or summary.unchanged or summary.kept):
        if any(note.problem == "failed" for note in summary.notes):
            raise DataError("no result: every day failed.")
        span = " to ".join(map(date_of, summary.span))
        raise DataError(f"no result: no data between --from and --to. The input covers {span}.")
    typer.echo(printable("\n".join([*_read(summary), *_found(summary), _written(summary, output, no_plot)])))
    if problems:
        raise typer.Exit(DAMAGED_INPUT)


def _date(option: str, text: str | None) -> date | None:
    try:
        return None if text is None else date.fromisoformat(text.strip())
    except ValueError:
        raise UsageError(f"{option} {text}: is no date. Write it as YYYY-MM-DD.") from None


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _print_notes(summary: "Summary", output: Path) -> None:
    from rsmh.workflows.catalog import date_of
    from rsmh.workflows.reprocessing import REPORT

    # A remark that a reader makes on every file is said once, and does not crowd out the real problems.
    remarks: dict[str, list[str]] = {}
    for file, problem, message in summary.notes:
        if problem == "warning":
            remarks.setdefault(message.removeprefix(f"{file}: "), []).append(message)
    messages = [n.message for n in summary.notes if n.problem == "failed"]
    messages += [n.message for n in summary.notes if n.problem not in ("failed", "warning")]
    for first, *others in remarks.values():
        messages.append(f"{first} (and {_count(len(others), 'more file')})" if others else first)
    for message in messages[:_MOST_MESSAGES]:
        warn(message)
    if len(messages) > _MOST_MESSAGES:
        warn(f"and {len(messages) - _MOST_MESSAGES:,} more: see {output / REPORT}")
    for day in summary.kept:
        warn(f"{date_of(day)}: kept as it was, since the input now covers less of it. --force replaces it.")


def _read(summary: "Summary") -> list[str]:
    from rsmh.workflows.catalog import moment

    width = max(map(len, [*summary.read, *summary.found]), default=0)
    lines = ["Read"]
    for name, (kind, files, records, start, end) in summary.read.items():
        span = " to ".join(dict.fromkeys(str(moment(time))[:16].replace("T", " ") for time in (start, end)))
        amount = f"{_count(records, _RECORDS.get(kind, 'profile'))} in {_count(files, 'file')}"
        lines.append(f"  {name:{width}}  {amount}, {span} UTC")
    return lines


def _found(summary: "Summary") -> list[str]:
    from rsmh.data.result import STATUSES

    width = max(map(len, [*summary.read, *summary.found]), default=0)
    lines = [" ".join([f"{'Found':{width + 2}}", *(f"{s.replace('_', ' '):>13}" for s in STATUSES)])]
    order = [*summary.read, *sorted(summary.found, reverse=True)]  # then `model` and `combined`
    for name in sorted(summary.found, key=order.index):
        rows = summary.found[name]
        shares = (f"{_percent(rows[status] / rows.total()):>13}" for status in STATUSES)
        lines.append(" ".join([f"  {name:{width}}", *shares]))
    return lines


def _percent(share: float) -> str:
    return "<1 %" if 0 < share < 0.01 else ">99 %" if 0.99 < share < 1 else f"{100 * share:.0f} %"


def _written(summary: "Summary", output: Path, no_plot: bool) -> str:
    from rsmh.workflows.day import day_file
    from rsmh.workflows.reprocessing import REPORT

    if days := summary.written:
        names = " to ".join(dict.fromkeys(day_file(output, day, "").name for day in (days[0], days[-1])))
        text = (
            f"Wrote {_count(len(days), 'day')} to {output}: {names} (.nc, .csv{'' if no_plot else ', .png'})"
        )
    else:
        text = f"Wrote nothing to {output}"
    if summary.unchanged:
        text += f"; {_count(len(summary.unchanged), 'day')} up to date"
    counts = [
        f"{_count(len(files), noun)} {problem.replace('_', ' ')}"
        for problem, noun in (
            ("failed", "day"),
            ("refused", "file"),
            ("damaged", "file"),
            ("left_out", "file"),
        )
        if (files := {note.file for note in summary.notes if note.problem == problem})
    ]
    return f"{text}\n{', '.join(counts)}: see {output / REPORT}" if counts else text

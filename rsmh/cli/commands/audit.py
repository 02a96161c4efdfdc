"""`rsmh audit`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from rsmh.cli.console import DAMAGED_INPUT, each_once, printable, progress_bar, warn_some
from rsmh.cli.options import (
    Altitude,
    Jobs,
    Latitude,
    Longitude,
    OutputFolder,
    Paths,
    SiteFile,
    Step,
    UtcOffset,
)


def _list_routines(wanted: bool) -> None:
    if wanted:
        from rsmh.audit.routines.registry import ROUTINES

        for routine in ROUTINES.values():
            typer.echo(f"{routine.name:20} {routine.kind:9} {routine.description}")
        raise typer.Exit


def audit(
    paths: Paths,
    output: OutputFolder,
    routines: Annotated[
        list[str] | None,
        Option("--routine", metavar="NAME", help="Audit a textbook routine, or all. Repeatable."),
    ] = None,
    candidates: Annotated[
        list[Path] | None,
        Option("--candidate", metavar="CSV", help="Audit these times and heights. Repeatable."),
    ] = None,
    instrument: Annotated[
        str | None, Option("--source", metavar="NAME", help="The instrument that --candidate comes from.")
    ] = None,
    reference: Annotated[
        Path | None, Option("--reference", metavar="CSV", help="Judge by these times and heights.")
    ] = None,
    day_first: Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read 01/02/2024 in those tables.")
    ] = None,
    site_file: SiteFile = None,
    latitude: Latitude = None,
    longitude: Longitude = None,
    altitude: Altitude = None,
    utc_offset: UtcOffset = None,
    step: Step = "10min",
    jobs: Jobs = None,
    list_routines: Annotated[
        bool,
        Option("--list", help="Describe the textbook routines.", callback=_list_routines, is_eager=True),
    ] = False,
) -> None:
    """Check a vendor's or a textbook routine's mixing heights on your own site: audit.html and audit.json.

    The vendor's heights in the files are always audited, and rsmh's own beside them. The references are the
    soundings and the other instruments among the files, unless --reference gives one.
    """
    from rsmh.archive.planning import Job
    from rsmh.audit.workflow import NUMBERS, PAGE, Request, run_audit
    from rsmh.data.intervals import parse_step
    from rsmh.inputs.finding import find_site

    site = find_site(
        paths, site_file, latitude=latitude, longitude=longitude, altitude=altitude, utc_offset=utc_offset
    )
    job = Job(output, site, int(parse_step(step).astype(int)), plot=False)
    request = Request(routines or (), candidates or (), instrument, reference, day_first)
    report = run_audit(paths, job, request, jobs=jobs, progress=progress_bar)

    warn_some([*report["problems"], *each_once(report["warnings"])], f"see {output / NUMBERS}")
    lines = [*_table(report["audits"]), *report["limits"], f"Wrote {output / PAGE} and {output / NUMBERS}"]
    typer.echo(printable("\n".join(lines)))
    if report["problems"]:
        raise typer.Exit(DAMAGED_INPUT)


def _table(audits: list[dict[str, Any]]) -> list[str]:
    rows = [
        ["instrument", "candidate", "stable", "convective", "pairs", "bias", "gross", "commonest failure"]
    ]
    for found in audits:
        name, count = max(found["failures"].items(), key=lambda item: item[1])
        figures = (
            [f"{found['bias_m']:+z.0f} m", f"{100 * found['gross_share']:.0f} %"] if found["n"] else ["", ""]
        )
        words = [found["instrument"], found["candidate"], *found["verdict"].values()]
        rows.append([*words, str(found["n"]), *figures, f"{name} ({count})" if count else ""])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            f"{cell:{side}{width}}" for cell, side, width in zip(row, "<<<<>>><", widths, strict=True)
        ).rstrip()
        for row in rows
    ]

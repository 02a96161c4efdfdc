"""`rsmh audit`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from rsmh.cli.console import DAMAGED_INPUT, aligned, each_once, one_line, progress_bar, warn_some
from rsmh.cli.options import (
    Altitude,
    FirstDay,
    Jobs,
    LastDay,
    Latitude,
    Longitude,
    OutputFolder,
    Paths,
    SiteFile,
    Step,
    UtcOffset,
    parse_days,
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
    only: Annotated[
        str | None,
        Option("--only", metavar="NAME", help="Report on one candidate alone, such as sodar:vendor."),
    ] = None,
    first: FirstDay = None,
    last: LastDay = None,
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
    """Check a vendor's or a textbook routine's mixing heights on your own site, and write a report.

    The vendor's heights in the files are always audited, and rsmh's own beside them. The references are the
    soundings and the other instruments among the files, unless --reference gives one.
    """
    from rsmh.archive.planning import Job
    from rsmh.audit.html import without_hints
    from rsmh.audit.report import against_soundings
    from rsmh.audit.request import Request
    from rsmh.audit.workflow import NUMBERS, PAGE, PAIRS, run_audit
    from rsmh.data.intervals import parse_step
    from rsmh.inputs.finding import find_edits, find_site

    site = find_site(
        paths, site_file, latitude=latitude, longitude=longitude, altitude=altitude, utc_offset=utc_offset
    )
    job = Job(output, site, int(parse_step(step).astype(int)), plot=False, edits=find_edits(paths, site_file))
    period = parse_days(first, last)
    request = Request(routines or (), candidates or (), instrument, reference, day_first, *period, only)
    report, notes = run_audit(paths, job, request, jobs=jobs, progress=progress_bar)

    warn_some([*dict.fromkeys(notes.problems), *each_once(notes.warnings)], f"see {output / NUMBERS}")
    lines = _verdicts(report["audits"])
    if soundings := against_soundings(report):
        lines += ["", "Against the soundings alone:", *_soundings(soundings), ""]
    lines += [
        f"Check {found['instrument']} {found['candidate']}: {found['likely_slip']}"
        for found in report["audits"]
        if found["likely_slip"]
    ]
    lines += [without_hints(limit) if only else limit for limit in report["limits"]]
    lines.append(f"Wrote {output / PAGE}, and {NUMBERS} and {PAIRS} beside it")
    typer.echo("\n".join(map(one_line, lines)))
    if notes.problems:
        raise typer.Exit(DAMAGED_INPUT)


def _verdicts(audits: list[dict[str, Any]]) -> list[str]:
    """A row for each regime: a routine that is high by night and low by day has little bias overall."""
    rows = [["instrument", "candidate", "regime", "verdict", "pairs", "bias", "gross", "skill", "failure"]]
    for found in audits:
        for regime, word in found["verdict"].items():
            name, count = max(found["failures_by_regime"][regime].items(), key=lambda item: item[1])
            figures = found["by_regime"].get(regime, {"n": 0})
            skill = "" if figures.get("skill") is None else f"{figures['skill']:z.2f}"
            alone = 2 * found["failures_resting_on_rsmh"][name] > found["failures"][name]
            failure = f"{name} ({count})" + " on rsmh's word" * alone
            cells = [word, *_figures(figures), skill, failure if count else ""]
            rows.append([found["instrument"], found["candidate"], regime, *cells])
    return aligned(rows, "<<<<>>>><")


def _soundings(compared: list[tuple[dict[str, Any], dict[str, Any]]]) -> list[str]:
    rows = [["instrument", "candidate", "regime", "pairs", "bias", "gross"]]
    for found, reference in compared:
        for regime, figures in reference["by_regime"].items():
            if figures["n"]:
                rows.append([found["instrument"], found["candidate"], regime, *_figures(figures)])
    return aligned(rows, "<<<>>>")


def _figures(figures: dict[str, Any]) -> list[str]:
    if not figures["n"]:
        return ["0", "", ""]
    return [str(figures["n"]), f"{figures['bias_m']:+z.0f} m", f"{100 * figures['gross_share']:.0f} %"]

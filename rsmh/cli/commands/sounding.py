"""`rsmh sounding`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from rsmh.cli import options
from rsmh.cli.console import finish, printable, progress_bar, warn
from rsmh.errors import RsmhError, UsageError

_MOST_TABLES = 10


def sounding(
    paths: Annotated[
        list[str] | None, Argument(metavar="PATH...", help="Files, folders or globs.", show_default=False)
    ] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="DIR", help="Write soundings.csv and a plot of each ascent here."),
    ] = None,
    method: Annotated[
        list[str] | None, Option("--method", metavar="NAME", help="Only this method; may be repeated.")
    ] = None,
    constant: Annotated[
        list[str] | None,
        Option("--set", metavar="METHOD.NAME=VALUE", help="Change a constant; may be repeated."),
    ] = None,
    describe: Annotated[bool, Option("--list", help="Describe the methods and their constants.")] = False,
    as_csv: Annotated[bool, Option("--csv", help="Print CSV in place of the tables.")] = False,
    full: Annotated[
        bool | None,
        Option(
            "--full/--brief", help=f"A table or a line per ascent. Default: tables for up to {_MOST_TABLES}."
        ),
    ] = None,
    start: Annotated[
        str | None, Option("--start", metavar="TIME", help="First release, ISO 8601, UTC.")
    ] = None,
    end: Annotated[str | None, Option("--end", metavar="TIME", help="Only releases before this.")] = None,
    site_file: options.SiteFile = None,
    latitude: options.Latitude = None,
    longitude: options.Longitude = None,
    altitude: options.Altitude = None,
    utc_offset: options.UtcOffset = None,
    no_plot: options.NoPlot = False,
) -> None:
    """Mixing height of each radiosonde ascent, by every method.

    Surface files among the paths supply fluxes and temperatures, and sodar or profiler files low winds.
    """
    from rsmh.outputs.atomic import write_atomically
    from rsmh.outputs.sounding_table import brief_line, csv_text, full_table
    from rsmh.soundings.methods import choose, parse_constants
    from rsmh.workflows import sounding as workflow
    from rsmh.workflows.inputs import find_files, find_site, read_files

    names, constants = choose(method or []), parse_constants(constant or [])
    if describe:
        typer.echo(workflow.describe_methods(names, constants))
        return
    if not paths:
        raise UsageError("name the files or folders of the soundings, or give --list.")
    first, last = workflow.parse_time(start, "--start"), workflow.parse_time(end, "--end")
    site = find_site(
        paths, site_file, latitude=latitude, longitude=longitude, altitude=altitude, utc_offset=utc_offset
    )
    table = output / "soundings.csv" if output else None
    files = [f for f in find_files(paths, exclude=output) if not table or f.resolve() != table.resolve()]
    inputs = read_files(files, site)
    for message in inputs.warnings:
        warn(message)
    try:
        with progress_bar("ascents") as progress:
            analyses = workflow.analyse(
                inputs.datasets, site, names, constants, start=first, end=last, progress=progress
            )
    except RsmhError:
        for message in inputs.problems:
            warn(message)
        raise

    rows = [row for analysis in analyses for row in analysis.rows]
    if as_csv:
        typer.echo(printable(csv_text(rows)), nl=False)
    elif full or (full is None and len(analyses) <= _MOST_TABLES):
        typer.echo(printable("\n\n".join(full_table(analysis.rows) for analysis in analyses)))
    else:
        typer.echo(printable("\n".join(brief_line(analysis.rows[0]) for analysis in analyses)))
        if full is None:
            typer.echo("--full, --csv or -o DIR gives every method and the reasons.", err=True)
    if table:
        write_atomically(table, csv_text(rows))
        with progress_bar("plots") as progress:
            count = 0 if no_plot else len(workflow.write_plots(analyses, table.parent, progress))
        plots = f" and {count} plot{'s' * (count > 1)}" if count else ""
        typer.echo(printable(f"wrote {table}{plots}"), err=True)
    finish(inputs.problems)

"""`rsmh sounding`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from rsmh.cli import options
from rsmh.cli.console import DAMAGED_INPUT, count, each_once, printable, progress_bar, warn, warn_some
from rsmh.errors import UsageError

_MOST_TABLES = 10


def sounding(
    paths: options.OptionalPaths = None,
    output: Annotated[
        Path | None, options.output_folder("Write soundings.csv and a plot of each ascent here.")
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
    first: options.FirstDay = None,
    last: options.LastDay = None,
    site_file: options.SiteFile = None,
    latitude: options.Latitude = None,
    longitude: options.Longitude = None,
    altitude: options.Altitude = None,
    utc_offset: options.UtcOffset = None,
    no_plot: options.NoPlot = False,
) -> None:
    """Mixing height of each radiosonde ascent or model column, by every method.

    Surface files among the paths supply fluxes and temperatures, and sodar or profiler files low winds.
    """
    from rsmh.ascents import workflow
    from rsmh.ascents.table import brief_line, csv_text, full_table
    from rsmh.inputs.finding import find_files, find_site, read_files
    from rsmh.outputs.atomic import write_atomically
    from rsmh.soundings.methods import choose, parse_constants

    names, constants = choose(method or []), parse_constants(constant or [])
    if describe:
        typer.echo(workflow.describe_methods(names, constants))
        return
    if not paths:
        raise UsageError("name the files or folders of the soundings, or give --list.")
    first_day, last_day = options.parse_days(first, last)
    site = find_site(
        paths, site_file, latitude=latitude, longitude=longitude, altitude=altitude, utc_offset=utc_offset
    )
    table = output / "soundings.csv" if output else None
    files = [f for f in find_files(paths, exclude=output) if not table or f.resolve() != table.resolve()]
    inputs = read_files(files, site)
    warn_some([*inputs.problems, *each_once(inputs.warnings)])
    with progress_bar("Analysing") as progress:
        analyses = workflow.analyse(
            inputs.datasets,
            site,
            names,
            constants,
            first=first_day,
            last=last_day,
            progress=progress,
            warn=warn,
        )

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
        with progress_bar("Drawing") as progress:
            plots = [] if no_plot else workflow.write_plots(analyses, table.parent, progress)
        drawn = f" and {count(len(plots), 'plot')}" if plots else ""
        typer.echo(printable(f"Wrote {table}{drawn}"), err=True)
    if inputs.problems:
        raise typer.Exit(DAMAGED_INPUT)

"""`rsmh export`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from rsmh.cli.console import finish, one_line, progress_bar, warn
from rsmh.cli.options import FirstDay, LastDay, NoPlot, parse_days
from rsmh.errors import UsageError


def export(
    folder: Annotated[
        Path, Argument(metavar="DIR", help="The folder that `rsmh run` or `rsmh watch` wrote.")
    ],
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="The file to write: .csv, .nc, or for AERMET.")
    ],
    first: FirstDay = None,
    last: LastDay = None,
    no_plot: NoPlot = False,
    aermet: Annotated[
        Path | None,
        Option(
            "--aermet", metavar="FILE.SFC", help="Put the heights into a copy of this AERMET surface file."
        ),
    ] = None,
    onsite: Annotated[
        bool, Option("--onsite", help="Write hourly heights as AERMET on-site input (MHGT).")
    ] = False,
    utc_offset: Annotated[
        float | None,
        Option(
            "--utc-offset",
            metavar="H",
            help="Hours that local standard time is ahead of UTC, for AERMET and the daily cycle.",
        ),
    ] = None,
    source: Annotated[
        str | None,
        Option("--source", metavar="NAME", help="Only this one. Default: all; for AERMET, combined."),
    ] = None,
    by_month: Annotated[
        bool, Option("--by-month", help="Give the daily cycle by month, not by season.")
    ] = False,
    force: Annotated[
        bool, Option("--force", help="Replace an earlier export even if it holds more.")
    ] = False,
) -> None:
    """Join the days into one file with the campaign's figures, or hand the heights to AERMET."""
    from rsmh.campaign.aermet_export import export_onsite, export_surface_file
    from rsmh.campaign.days import Order
    from rsmh.campaign.export import export_campaign

    if aermet and onsite:
        raise UsageError(
            "--aermet and --onsite each write a file of their own. Run the command once for each."
        )
    if by_month and (aermet or onsite):
        raise UsageError("--by-month goes with a CSV or netCDF file: AERMET's files get no daily cycle.")
    with progress_bar("Reading days") as progress:
        order = Order(folder, *parse_days(first, last), source, utc_offset, force, progress)
        if aermet:
            done = export_surface_file(order, aermet, output)
        elif onsite:
            done = export_onsite(order, output)
        else:
            done = export_campaign(order, output, plot=not no_plot, by="month" if by_month else "season")
    for line in done.summary:
        typer.echo(one_line(line))
    for message in done.warnings:
        warn(message)
    finish(done.problems)

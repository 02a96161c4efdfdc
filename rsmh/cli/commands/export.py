"""`rsmh export`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from rsmh.cli.console import finish, printable, progress_bar, warn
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
            "--utc-offset", metavar="H", help="For AERMET: hours that local standard time is ahead of UTC."
        ),
    ] = None,
    source: Annotated[
        str | None, Option("--source", metavar="NAME", help="For AERMET: whose heights. Default: combined.")
    ] = None,
) -> None:
    """Join the days into one file and draw an overview, or hand the heights to AERMET."""
    from rsmh.campaign.aermet_export import export_onsite, export_surface_file
    from rsmh.campaign.export import export_campaign, find_days

    if aermet and onsite:
        raise UsageError(
            "--aermet and --onsite each write a file of their own. Run the command once for each."
        )
    if not (aermet or onsite) and (source is not None or utc_offset is not None):
        raise UsageError(
            "--source and --utc-offset go with --aermet or --onsite. CSV and netCDF hold all, in UTC."
        )
    files = find_days(folder, *parse_days(first, last))
    source = source or "combined"
    with progress_bar("Reading days") as progress:
        if aermet:
            done = export_surface_file(
                files, aermet, output, source=source, utc_offset=utc_offset, progress=progress
            )
        elif onsite:
            done = export_onsite(files, output, source=source, utc_offset=utc_offset, progress=progress)
        else:
            done = export_campaign(files, output, plot=not no_plot, progress=progress)
    for line in done.summary:
        typer.echo(printable(line))
    for message in done.warnings:
        warn(message)
    finish(done.problems)

"""`rsmh model`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from rsmh.cli import options
from rsmh.cli.console import DAMAGED_INPUT, NO_RESULT, each_once, printable, warn, warn_some
from rsmh.errors import UsageError


def model(
    paths: options.OptionalPaths = None,
    scheme: Annotated[
        list[str] | None,
        Option("--scheme", metavar="NAME", help="A scheme, or all; may be repeated. Default: recommended."),
    ] = None,
    output: Annotated[
        Path | None, options.output_folder("Write model.csv, .json and .png here. Default: print CSV.")
    ] = None,
    describe: Annotated[
        bool, Option("--list", help="List the schemes, or the constants of --scheme.")
    ] = False,
    constant: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="Change a constant; may be repeated.")
    ] = None,
    given: Annotated[
        list[str] | None,
        Option(
            "--given", metavar="NAME=VALUE", help="Fix a quantity, such as lapse_rate=0.004; may be repeated."
        ),
    ] = None,
    measured: Annotated[
        list[str] | None,
        Option("--measured", metavar="FILE", help="CSV of time and quantities that replace computed ones."),
    ] = None,
    observed: Annotated[
        list[str] | None,
        Option(
            "--reference", metavar="FILE", help="Heights to score against: a CSV, or a folder of results."
        ),
    ] = None,
    fit: Annotated[bool, Option("--fit", help="Fit the constants A and B to --reference.")] = False,
    step: Annotated[
        str | None,
        Option("--step", metavar="TIME", help="Time between rows, such as 1h. Default: that of the fluxes."),
    ] = None,
    site_file: options.SiteFile = None,
    latitude: options.Latitude = None,
    longitude: options.Longitude = None,
    altitude: options.Altitude = None,
    utc_offset: options.UtcOffset = None,
    no_plot: options.NoPlot = False,
) -> None:
    """Model the mixing height from surface fluxes and soundings.

    Routine weather or a mast can stand in for the fluxes, and a weather model for the morning's sounding.
    """
    import numpy as np

    from rsmh.inputs.finding import find_files, find_site, read_files
    from rsmh.modelling import workflow
    from rsmh.modelling.inputs import read_measured, read_reference, table_files
    from rsmh.soundings.constants import assignments
    from rsmh.surface.model import make_case

    constants, fixed = assignments(constant or [], "--set"), workflow.parse_given(given or [])
    schemes = workflow.choose_schemes(scheme or [], constants)
    if describe:
        details = (workflow.describe_constants(name, one) for name, one in schemes.items())
        typer.echo("\n\n".join(details) if scheme else workflow.describe_schemes())
        return
    if not paths:
        raise UsageError("name the files or folders of the fluxes and soundings, or give --list.")
    if fit and not observed:
        raise UsageError("--fit needs heights to fit to. Give them with --reference FILE.")
    site = find_site(
        paths, site_file, latitude=latitude, longitude=longitude, altitude=altitude, utc_offset=utc_offset
    )
    measured_files, observed_files = table_files(measured or []), table_files(observed or [])
    own = {file.resolve() for file in (*observed_files, *([output / workflow.FILES[0]] if output else []))}
    own |= {file.resolve() for file in measured_files}
    files = [file for file in find_files(paths, exclude=output) if file.resolve() not in own]
    inputs = read_files(files, site)
    try:
        series = read_measured(measured_files, site.utc_offset, inputs)
        heights = read_reference(observed_files, site, inputs)
    finally:
        warn_some([*inputs.problems, *each_once(inputs.warnings)])

    strays: list[str] = []
    case = make_case(inputs.datasets, site, series | fixed, step, warn, strays.append)
    warn_some(strays)
    heights = None if heights is None else workflow.observed_within(heights, case)
    runs = [
        workflow.run_scheme(name, one, case, heights, constants if fit else None)
        for name, one in schemes.items()
    ]
    warn_some(list(dict.fromkeys(remark for run in runs for remark in run.heights.remarks)))
    if output:
        used = [*files, *measured_files, *observed_files]
        written = workflow.write_runs(runs, case, heights, used, output, plot=not no_plot)
        typer.echo(printable(f"Wrote {', '.join(map(str, written))}"), err=True)
    else:
        typer.echo(workflow.table(runs), nl=False)
    typer.echo("\n".join(map(workflow.summary, runs)), err=not output)
    if all(np.isnan(run.heights.height).all() for run in runs):
        raise typer.Exit(NO_RESULT)
    if inputs.problems or strays:
        raise typer.Exit(DAMAGED_INPUT)

"""`rsmh convert`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated

import typer

from rsmh.cli.console import DAMAGED_INPUT, count, each_once, printable, progress_bar, warn, warn_some
from rsmh.cli.options import Altitude, Latitude, Longitude, Paths, SiteFile, UtcOffset
from rsmh.errors import UsageError


def convert(
    paths: Paths,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.nc", help="The file to write.")],
    source: Annotated[
        str | None,
        typer.Option("--source", metavar="NAME", help="The instrument to convert, if the input has several."),
    ] = None,
    site_file: SiteFile = None,
    latitude: Latitude = None,
    longitude: Longitude = None,
    altitude: Altitude = None,
    utc_offset: UtcOffset = None,
    force: Annotated[bool, typer.Option("--force", help="Replace a file made from more input.")] = False,
) -> None:
    """Turn one instrument's raw files into a standard profile file."""
    from rsmh.inputs.conversion import check_nothing_is_lost, converted, files_to_convert
    from rsmh.inputs.finding import find_site, read_files
    from rsmh.outputs.netcdf import write_profiles

    if output.is_dir():
        raise UsageError(f"{output}: is a folder. Give -o the name of a file, such as profiles.nc.")
    files = files_to_convert(paths, output)
    site = find_site(
        paths, site_file, latitude=latitude, longitude=longitude, altitude=altitude, utc_offset=utc_offset
    )
    inputs = read_files(_with_progress(files), site)
    warn_some([*inputs.problems, *each_once(inputs.warnings)])
    profiles = converted(inputs.datasets, site, source)
    if not force:
        check_nothing_is_lost(profiles, output)
    write_profiles(profiles, output)

    start, end = profiles.time.values[[0, -1]].astype("datetime64[s]")
    typer.echo(
        printable(
            f"{output}: {count(profiles.sizes['time'], profiles.attrs['instrument_kind'] + ' profile')} of "
            f"{count(profiles.sizes['height'], 'gate')}, {start}Z to {end}Z"
        )
    )
    if "latitude" not in profiles.attrs:
        warn(
            "the file holds no position, so `rsmh run` will need --lat and --lon. Give them here to store it."
        )
    if inputs.problems:
        raise typer.Exit(DAMAGED_INPUT)


def _with_progress(files: Sequence[Path]) -> Iterator[Path]:
    with progress_bar("Reading") as advance:
        for done, file in enumerate(files):
            advance(done, len(files))
            yield file

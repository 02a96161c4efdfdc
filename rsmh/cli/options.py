"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Paths = Annotated[list[str], Argument(metavar="PATH...", help="Files, folders or globs.", show_default=False)]
OutputFolder = Annotated[Path, Option("--output", "-o", metavar="DIR", help="Folder for the results.")]
SiteFile = Annotated[
    Path | None, Option("--site", metavar="FILE", help="Site file. Default: site.toml in an input folder.")
]
Latitude = Annotated[float | None, Option("--lat", metavar="DEG", help="Latitude, degrees north.")]
Longitude = Annotated[float | None, Option("--lon", metavar="DEG", help="Longitude, degrees east.")]
Altitude = Annotated[float | None, Option("--altitude", metavar="M", help="Ground above sea level, m.")]
UtcOffset = Annotated[
    float | None,
    Option(
        "--utc-offset", metavar="H", help="Hours that the clock is ahead of UTC in files that state no zone."
    ),
]
Step = Annotated[
    str, Option("--step", metavar="TIME", help="Length of a result interval, such as 10min or 1h.")
]
NoPlot = Annotated[bool, Option("--no-plot", help="Draw no pictures.")]

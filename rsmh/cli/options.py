"""Arguments and options that several commands share."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from rsmh.errors import UsageError


def _folder(path: Path | None) -> Path | None:
    if path and path.exists() and not path.is_dir():
        raise UsageError(f"{path}: is a file. Give -o the name of a folder.")
    return path


def output_folder(purpose: str) -> Any:
    """The option -o DIR, which refuses a file before any work is done."""
    return Option("--output", "-o", metavar="DIR", help=purpose, callback=_folder)


def parse_days(first: str | None, last: str | None) -> tuple[date | None, date | None]:
    """The dates behind --from and --to."""
    start, end = _day("--from", first), _day("--to", last)
    if start and end and start > end:
        raise UsageError(f"--from {start} lies after --to {end}. Swap them.")
    return start, end


def _day(option: str, text: str | None) -> date | None:
    try:
        return None if text is None else date.fromisoformat(text.strip())
    except ValueError:
        raise UsageError(f"{option} {text}: is no date. Write it as YYYY-MM-DD.") from None


_PATHS = Argument(metavar="PATH...", help="Files, folders or globs.", show_default=False)
Paths = Annotated[list[str], _PATHS]
OptionalPaths = Annotated[list[str] | None, _PATHS]
OutputFolder = Annotated[Path, output_folder("Folder for the results.")]
FirstDay = Annotated[str | None, Option("--from", metavar="DATE", help="First UTC day, YYYY-MM-DD.")]
LastDay = Annotated[str | None, Option("--to", metavar="DATE", help="Last UTC day, included.")]
Jobs = Annotated[
    int | None, Option("--jobs", "-j", metavar="N", min=1, help="Processes. Default: all cores.")
]
SiteFile = Annotated[
    Path | None, Option("--site", metavar="FILE", help="Site file. Default: site.toml in an input folder.")
]
Latitude = Annotated[
    float | None, Option("--lat", metavar="DEG", help="Latitude, degrees north; south is negative.")
]
Longitude = Annotated[
    float | None, Option("--lon", metavar="DEG", help="Longitude, degrees east; west is negative.")
]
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

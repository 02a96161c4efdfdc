"""`rsmh sample`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from rsmh.cli.console import printable


def sample(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Folder to write.", show_default=False)],
) -> None:
    """Write one simulated day in vendor formats, to try rsmh on.

    It holds a sodar, a 1290 MHz profiler, a ceilometer, radiosondes, surface fluxes and the true height.
    No file is overwritten, unless this command wrote it and it is unchanged.
    """
    from rsmh.testing.sample import write_sample

    files = write_sample(folder)
    size = sum(map(len, files.values())) / 1e6
    typer.echo(printable(f"Wrote one simulated day to {folder}: {len(files)} files, {size:.1f} MB"))
    typer.echo(printable(f"Next: rsmh run {shlex.quote(str(folder))} -o out"))

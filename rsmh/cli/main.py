"""The `rsmh` command."""

import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from rsmh.cli.console import NO_RESULT, WRONG_USAGE, printable
from rsmh.errors import RsmhError, UsageError
from rsmh.version import __version__

_COMMANDS = ("run", "inspect", "convert", "sounding", "model", "audit", "watch", "status", "export", "sample")

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for _name in _COMMANDS:
    app.command(_name)(getattr(import_module(f"rsmh.cli.commands.{_name}"), _name))


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"rsmh {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
    debug: Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")] = False,
) -> None:
    """Mixing height from sodar, wind profiler, lidar and radiosonde, with a flag for when it cannot be seen.

    To try it: rsmh sample demo && rsmh run demo -o out

    Exit codes: 0 done; 1 no result; 2 wrong usage; 3 done, but input was damaged or refused.
    """


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and turn every error into a message and an exit code."""
    # The matrices here are small: BLAS threads would only fight the worker processes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        app([argument for argument in arguments if argument != "--debug"], prog_name="rsmh")
    except Exception as error:
        if "--debug" in arguments:
            raise
        expected = isinstance(error, RsmhError)
        message = str(error) if expected else f"unexpected {error!r}. Run again with --debug, and report it."
        typer.echo(f"error: {printable(message)}", err=True)
        sys.exit(WRONG_USAGE if isinstance(error, UsageError) else NO_RESULT)

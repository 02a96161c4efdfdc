"""The `rsmh` command."""

import io
import os
import sys
import warnings
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from rsmh.cli import startup
from rsmh.cli.console import NO_RESULT, WRONG_USAGE, printable, warn
from rsmh.errors import RsmhError, UsageError
from rsmh.version import __version__

_COMMANDS = {
    "run": "Find the mixing height in raw files, day by day.",
    "review": "Look through the days in a browser, and correct them.",
    "inspect": "Say what each file is and holds.",
    "convert": "Turn one instrument's raw files into a standard profile file.",
    "sounding": "Find the mixing height of radiosonde ascents, by every method.",
    "model": "Model the mixing height from surface fluxes and soundings.",
    "audit": "Check a vendor's or a textbook routine on your own site.",
    "watch": "Keep a station's results and web page current.",
    "status": "Check that a station is well.",
    "export": "Join the days into one file, or hand the heights to AERMET.",
    "sample": "Write one simulated day in vendor formats, to try rsmh on.",
}


class _Command(TyperCommand):
    """A command whose help writes PATH... plainly; typer has {PATH...}... and adds its Python type."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(str(p.metavar) for p in self.params if p.param_type_name == "argument")]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        records = [(p, record) for p in self.get_params(ctx) if (record := p.get_help_record(ctx))]
        with formatter.section("Arguments"):
            formatter.write_dl([(p.metavar, r[1]) for p, r in records if p.param_type_name == "argument"])
        with formatter.section("Options"):
            formatter.write_dl([r for p, r in records if p.param_type_name == "option"])


app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for _name, _job in _COMMANDS.items():
    _function = getattr(import_module(f"rsmh.cli.commands.{_name}"), _name)
    app.command(_name, cls=_Command, short_help=_job)(_function)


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


def _message(error: Exception) -> str:
    if isinstance(error, RsmhError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory. Give fewer files or days at a time."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return f"unexpected {error!r}. Run again with --debug, and report it."


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and turn every error into a message and an exit code."""
    # The matrices here are small: BLAS threads would only fight the worker processes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="replace")  # a pipe on Windows has a code page without Greek letters
    if arguments is None:  # the process is ours
        arguments = sys.argv[1:]
        startup.shorten(arguments)
        if "--debug" not in arguments:
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
    try:
        app([argument for argument in arguments if argument != "--debug"], prog_name="rsmh")
    except Exception as error:
        if "--debug" in arguments:
            raise
        typer.echo(f"error: {printable(_message(error))}", err=True)
        sys.exit(WRONG_USAGE if isinstance(error, UsageError) else NO_RESULT)

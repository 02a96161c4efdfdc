"""What the commands print beside their results, and how they end."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import typer

NO_RESULT, WRONG_USAGE, DAMAGED_INPUT = 1, 2, 3


def printable(text: str) -> str:
    """Text from a file, without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)


def warn(message: str) -> None:
    """Print a warning to stderr."""
    typer.echo(f"warning: {printable(message)}", err=True)


def finish(problems: Sequence[str]) -> None:
    """Report damaged or refused input, and exit with the code that says there was some."""
    for problem in problems:
        warn(problem)
    if problems:
        raise typer.Exit(DAMAGED_INPUT)


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on stderr, if that is a terminal. Call what it yields with the work done and the total."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
    ) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)

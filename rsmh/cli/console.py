"""What the commands print beside their results, and how they end."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import typer

NO_RESULT, WRONG_USAGE, DAMAGED_INPUT = 1, 2, 3
_MOST_MESSAGES = 20


def printable(text: str) -> str:
    """Text from a file, without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)


def one_line(text: str) -> str:
    """Printable text that stays on its line of a table or a log, whatever names it holds."""
    return printable(text).replace("\n", " ")


def warn(message: str) -> None:
    """Print a warning to stderr."""
    typer.echo(f"warning: {printable(message)}", err=True)


def warn_some(messages: Sequence[str], rest: str = "`rsmh inspect` lists them") -> None:
    """Print a screenful of warnings at most, and then where the others are."""
    for message in messages[:_MOST_MESSAGES]:
        warn(message)
    if len(messages) > _MOST_MESSAGES:
        warn(f"and {len(messages) - _MOST_MESSAGES:,} more: {rest}")


def each_once(remarks: Iterable[str]) -> list[str]:
    """Of the messages "FILE: remark", the first with each remark, and how many more files share it."""
    alike: dict[str, list[str]] = {}
    for message in dict.fromkeys(remarks):
        alike.setdefault(message.split(": ", 1)[-1], []).append(message)
    return [
        f"{first} (and {count(len(others), 'more file')})" if others else first
        for first, *others in alike.values()
    ]


def count(number: int, noun: str) -> str:
    """A number with its noun, in the plural if need be."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def aligned(rows: list[list[str]], sides: str) -> list[str]:
    """The lines of a table. `sides` has < or > for each column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True)
        ).rstrip()
        for row in rows
    ]


def finish(problems: Sequence[str]) -> None:
    """Report damaged or refused input, and exit with the code that says there was some."""
    for problem in problems:
        warn(problem)
    if problems:
        raise typer.Exit(DAMAGED_INPUT)


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on stderr, if that is a terminal. Call what it yields with the work done and the total."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)

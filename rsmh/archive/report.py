"""`rsmh_report.csv`: what is wrong with files and days."""

# ruff: noqa: PTH100, PTH111, PTH112

import contextlib
import csv
import io
import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from rsmh.archive.catalog import Entry, date_of
from rsmh.archive.day import day_file
from rsmh.archive.planning import DayTask
from rsmh.archive.record import DayRecord
from rsmh.outputs.atomic import InUse, write_atomically
from rsmh.outputs.csv import safe_cell
from rsmh.retrieval.rhythm import misfits

REPORT = "rsmh_report.csv"


class Note(NamedTuple):
    """A line of the report."""

    file: str
    problem: str
    """refused, damaged, left_out, failed (a day) or warning."""
    message: str


def notes_of(entry: Entry) -> list[Note]:
    """What there is to say about a file."""
    messages: Mapping[str, Iterable[str]] = {
        "refused": filter(None, [entry.refusal]),
        "damaged": entry.damage,
        "warning": entry.warnings,
    }
    return [Note(entry.path, problem, message) for problem, said in messages.items() for message in said]


def day_notes(records: Iterable[DayRecord], failures: Mapping[int, str], folder: Path) -> list[Note]:
    """What there is to say about the days that were made, and those that failed."""
    notes = []
    for record in records:
        notes += [Note(path, "left_out", message) for path, message in record.problems]
        notes += [Note(path, "warning", f"{path}: {said}" if path else said) for path, said in record.remarks]
    for day, failure in sorted(failures.items()):
        if failure:
            notes.append(Note(str(day_file(folder, day, ".nc")), "failed", f"{date_of(day)}: {failure}"))
    return notes


def sun_doubts(tasks: Sequence[DayTask], records: Mapping[int, DayRecord]) -> list[str]:
    """The warnings that the daily cycle of these days does not fit the sun."""
    days = {task.day: records[task.day].rhythms or {} for task in tasks if task.day in records}
    latitude, longitude, _ = tasks[-1].place if tasks else (None, None, None)
    return [] if latitude is None or longitude is None else misfits(days, latitude, longitude)


def kept_message(days: Collection[int]) -> str:
    """The warning for days that were left alone."""
    span = " to ".join(dict.fromkeys(map(date_of, (min(days), max(days)))))
    which = f"kept {len(days)} days as they were" if len(days) > 1 else "kept as it was"
    return f"{span}: {which}, since input is gone. `rsmh run --force` would use what is left."


def write_report(folder: Path, notes: Sequence[Note], paths: Sequence[str]) -> str:
    """Keep the report in step with the notes; without notes there is none. Returns why that failed, if so.

    The folder may be served, so files are named from the input `paths` down.
    """
    file, text = folder / REPORT, io.StringIO()
    if not notes:
        with contextlib.suppress(OSError):
            file.unlink()
        return ""
    writer, short = csv.writer(text, lineterminator="\n"), _shortener(paths, folder)
    writer.writerow(["file", "problem", "reason"])
    for path, problem, message in notes:
        cells = (short(cell) for cell in (path, problem, message.removeprefix(f"{path}: ")))
        writer.writerow(safe_cell(re.sub(r"[\r\n]+", " ", cell)) for cell in cells)
    content = text.getvalue().encode(errors="replace")
    try:
        if not _holds(file, content):
            write_atomically(file, content)
    except InUse as error:
        return str(error)
    return ""


def _holds(file: Path, content: bytes) -> bool:
    try:
        return file.read_bytes() == content
    except OSError:
        return False


def _shortener(paths: Sequence[str], output: Path) -> Callable[[str], str]:
    """A function that takes from a text the folders above the inputs and the output."""
    given = (Path(os.path.abspath(os.path.expanduser(path))) for path in paths)
    tops = {
        next(folder for folder in (path, *path.parents) if os.path.isdir(folder) or not folder.name)
        for path in given
    }
    with contextlib.suppress(ValueError):  # they lie on different drives
        if len((common := Path(os.path.commonpath(list(tops)))).parts) > 2:
            tops = {common}
    names = {str(top): top.name for top in (*tops, output.absolute()) if top.name}
    pattern = re.compile(rf"(?<![\w/\\])(?:{'|'.join(map(re.escape, sorted(names, reverse=True)))})")
    return lambda text: pattern.sub(lambda match: names.get(match[0], ""), text)

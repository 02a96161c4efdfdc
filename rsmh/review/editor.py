"""Changing edits.csv one edit at a time. Every other line stays as its author left it."""

import codecs
import contextlib
import csv
import io
import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rsmh.data.edits import Edit
from rsmh.data.encoding import decode, wide_encoding
from rsmh.data.site import SITE_FILE
from rsmh.errors import DataError
from rsmh.inputs.finding import beside, edit_files
from rsmh.outputs.atomic import write_atomically
from rsmh.outputs.csv import safe_cell
from rsmh.readers.edits import COLUMNS, EDITS_FILE, EditsText, make_edit, parse_edits, read_edits
from rsmh.readers.text.table import split_row

Cells = dict[str, str]


def cells_of(edit: Edit) -> Cells:
    """An edit as the cells of its line. The page names an edit by these, since line numbers shift."""
    times = (str(np.datetime_as_string(time, "s")).removesuffix(":00") for time in (edit.start, edit.end))
    start, end = (f"{time}Z" for time in times)
    low, high = ("" if np.isnan(height) else f"{height:g}" for height in (edit.low_m, edit.high_m))
    return dict(zip(COLUMNS, (start, end, edit.source, edit.action, low, high, edit.note), strict=True))


class _Line(NamedTuple):
    """An edit and its text."""

    cells: Cells
    text: str | None = None
    """None until it has been in the file."""


class _Change(NamedTuple):
    file: Path
    old: _Line | None
    new: _Line | None
    rank: int | None = None
    """How many edits stand above a new one, if it is not to be the last. Of two, the later one holds."""


class Editor:
    """Reads the file anew for each change, so that a person may type in it meanwhile."""

    def __init__(self, paths: Sequence[str], site_file: Path | None) -> None:
        self._paths, self._site_file = paths, site_file
        self._undoing: list[_Change] = []

    @property
    def file(self) -> Path:
        """Where new edits go: into the last file that can be written, or a new one beside the site file."""
        if files := [file for file in edit_files(self._paths, self._site_file) if not _obstacle(file)]:
            return files[-1]
        if self._site_file:
            return self._site_file.expanduser().with_name(EDITS_FILE)
        places = beside(self._paths, EDITS_FILE)
        return next((place for place in places if place.with_name(SITE_FILE).is_file()), places[0])

    @property
    def obstacle(self) -> str:
        """Why no edit can be saved, if that is so."""
        return _obstacle(self.file)

    @property
    def can_undo(self) -> bool:
        """Whether this editor has made a change that still stands."""
        return bool(self._undoing)

    def change(self, old: Cells | None, new: Cells | None) -> None:
        """Add an edit, remove one, or put one in another's place."""
        if new is not None:
            new = {**new, "note": safe_cell(" ".join(new.get("note", "").split()))}
            new = cells_of(make_edit(new))
        file = self.file
        if old is not None:
            files = edit_files(self._paths, self._site_file)
            file = next((f for f in files if old in map(cells_of, read_edits(f))), file)
        change = _Change(file, _Line(old) if old else None, _Line(new) if new else None)
        self._undoing.append(_apply(change))

    def undo(self) -> Cells:
        """Take back the last change, and return the edit that it concerned."""
        if not self._undoing:
            raise DataError("there is nothing to undo.")
        change = self._undoing[-1]
        edits = read_edits(change.file) if change.file.exists() else ()
        if change.old and change.old.cells not in map(cells_of, edits):
            self._undoing.pop()  # or it would bar the way to the changes before it
            raise _gone(change.file)
        _apply(change)
        self._undoing.pop()
        return next(line.cells for line in (change.old, change.new) if line)


def _gone(file: Path) -> DataError:
    return DataError(f"{file}: that edit has been changed or removed in the meantime.")


def _obstacle(file: Path) -> str:
    file = file.resolve()
    if os.access(file.parent, os.W_OK) and (os.access(file, os.W_OK) or not file.exists()):
        return ""
    return f"{file}: cannot be written. With --site FILE, edits are kept beside that file."


def _apply(change: _Change) -> _Change:
    """Make a change, and return the one that takes it back."""
    file, old, new, rank = change
    if obstacle := _obstacle(file):
        raise DataError(obstacle)
    content = file.read_bytes() if file.exists() else b""
    try:
        lines, found = _opened(decode(content), new.cells if new else {})
    except DataError as error:
        raise DataError(f"{file}: {error}") from None
    edits = list(map(cells_of, found.edits))
    if old:
        if old.cells not in edits:
            raise _gone(file)
        rank = len(edits) - 1 - edits[::-1].index(old.cells)
        first, last = found.places[rank].start, found.places[rank].stop
        old = _Line(edits.pop(rank), "\n".join(lines[first:last]))
    elif rank is not None and rank < len(edits):
        first = last = found.places[rank].start
    else:
        rank, first, last = len(edits), len(lines), len(lines)
    if new:
        edits.insert(rank, new.cells)
    lines[first:last] = [new.text or _line(new.cells, found, old)] if new else []

    text = "\n".join(lines) + "\n"
    # The meaning of a line may rest on another: 15/07/2024 shows how to read 01/07/2024.
    with contextlib.suppress(DataError):
        if list(map(cells_of, parse_edits(text).edits)) == edits:
            _write(file.resolve(), text, content)
            return _Change(file, new, old, rank)
    raise DataError(f"{file}: this would change how its other lines are read. Make the change by hand.")


def _opened(text: str, cells: Cells) -> tuple[list[str], EditsText]:
    """The lines under a header that has a column for each of these cells, and the edits in them."""
    lines, found = text.removesuffix("\n").split("\n") if text else [], parse_edits(text)
    if found.header is None:
        lines.append(",".join(COLUMNS))
    elif missing := [name for name, cell in cells.items() if cell and name not in found.columns]:
        lines[found.header] = found.separator.join([lines[found.header], *missing])
    else:
        return lines, found
    return lines, parse_edits("\n".join(lines))


def _line(cells: Cells, found: EditsText, old: _Line | None) -> str:
    """The line for an edit in the file's own layout. Of the `old` line, the user's own columns stay."""
    own = dict(enumerate(split_row(old.text.replace("\n", " "), found.separator))) if old and old.text else {}
    line = io.StringIO()
    csv.writer(line, delimiter=found.separator, lineterminator="").writerow(
        cells[name] if name else own.get(number, "") for number, name in enumerate(found.columns)
    )
    return line.getvalue()


def _write(file: Path, text: str, before: bytes) -> None:
    """Write with the line ends and the rights of the file before, in an encoding that spreadsheets see."""
    wide = wide_encoding(before)
    if "\r\n" in before.decode(wide or "latin-1", errors="replace"):
        text = text.replace("\n", "\r\n")
    marked = before.startswith(codecs.BOM_UTF8) or not (text.isascii() or _is_utf8_beyond_ascii(before))
    mode = file.stat().st_mode if file.exists() else None
    write_atomically(file, text.encode(wide or ("utf-8-sig" if marked else "utf-8"), errors="replace"))
    if mode is not None:
        with contextlib.suppress(OSError):
            file.chmod(mode)


def _is_utf8_beyond_ascii(content: bytes) -> bool:
    return not content.isascii() and content.decode(errors="replace").encode() == content

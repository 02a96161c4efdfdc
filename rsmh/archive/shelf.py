"""Decoded data waiting for its day, so that a file that serves several days is decoded once.

A piece is stored as a checksum, a line of JSON and the bare arrays. Unlike a pickle that can hold no code, so
it may outlast the run in a folder that others can write to.
"""

import contextlib
import hashlib
import json
import shutil
import tempfile
import uuid
import zlib
from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from rsmh.archive.catalog import Piece, Share, Stamp

LASTING = "live"
_MOST_BYTES = 20 * 1024**3
_MOST_OF_FREE_SPACE = 0.25


class Shelf:
    """Pieces in a scratch folder that all workers share; those of the `live` days in memory.

    Whatever finds no room or is damaged is decoded again when it is needed, so no failure here is an error.
    """

    def __init__(self, parent: Path, settings: str = "") -> None:
        self.settings = settings
        """A digest of those that the files are read with."""
        self.folder = Path(tempfile.mkdtemp(prefix="shelf-", dir=parent))
        free = shutil.disk_usage(self.folder).free
        self._reserve = free - min(_MOST_BYTES, _MOST_OF_FREE_SPACE * free)
        self._live: dict[int, dict[str, bytes]] = {}

    def keep_live(self, days: range) -> None:
        """Hold these days from now on, and no others: a station makes them again and again."""
        self._live = {day: self._live.get(day, {}) for day in days}

    def holds(self, path: str, day: int | None = None) -> bool:
        """Whether this file's data for a live day, or for any of them, is here."""
        return any(path in pieces for live, pieces in self._live.items() if day in (live, None))

    def put(
        self, path: str, stamp: Stamp, pieces: Mapping[int, Piece], *, in_hand: int | None = None
    ) -> None:
        """Keep a file's pieces. The day `in_hand` is being made, and needs its own no more."""
        for day, piece in pieces.items():
            if day in self._live:
                self._hold(path, day, _encode(piece, stamp))
            elif day != in_hand:
                self._write(self._file(path, stamp, day), _encode(piece, stamp))

    def take(self, path: str, stamp: Stamp, day: int) -> Piece | None:
        """The piece for this day of the file as it was at `stamp`, if it is here."""
        if (piece := _decode(self._held(path, day), stamp)) is not None:
            return piece
        file = self._file(path, stamp, day)
        try:
            content = file.read_bytes()
            file.unlink()
        except OSError:
            return None
        if day in self._live:
            self._hold(path, day, content)
        return _decode(content, stamp)

    def clear(self, stamps: Mapping[str, Stamp]) -> None:
        """Empty the scratch folder, but for what these files hold of a live day that is yet to be made."""
        with contextlib.suppress(OSError):
            left = {file.name for file in self.folder.iterdir()}
            for (path, stamp), day in product(stamps.items() if left else (), self._live):
                if (file := self._file(path, stamp, day)).name in left:
                    self._hold(path, day, file.read_bytes())
            for file in self.folder.iterdir():
                file.unlink()

    def _hold(self, path: str, day: int, content: bytes) -> None:
        self._live[day][path] = content

    def _held(self, path: str, day: int) -> bytes:
        return self._live.get(day, {}).get(path, b"")

    def _file(self, path: str, stamp: Stamp, day: int) -> Path:
        return self.folder / _name(path, stamp, day)

    def _write(self, file: Path, content: bytes) -> None:
        temporary = self.folder / uuid.uuid4().hex
        try:
            if shutil.disk_usage(self.folder).free > self._reserve:
                temporary.write_bytes(content)
                temporary.replace(file)
        except OSError:
            with contextlib.suppress(OSError):
                temporary.unlink()


class LastingShelf(Shelf):
    """Holds the live days on disk, for a station whose every pass is a new process."""

    def __init__(self, parent: Path, settings: str) -> None:
        super().__init__(parent, settings)
        self._root = parent / LASTING
        with contextlib.suppress(OSError):
            self._live = {day: {} for file in self._root.iterdir() if (day := _day_of(file)) is not None}

    def keep_live(self, days: range) -> None:
        super().keep_live(days)
        wanted = {self._day_folder(day) for day in days}
        with contextlib.suppress(OSError):
            for folder in wanted:
                folder.mkdir(parents=True, exist_ok=True)
            for folder in set(self._root.iterdir()) - wanted:
                shutil.rmtree(folder, ignore_errors=True)

    def holds(self, path: str, day: int | None = None) -> bool:
        return any(self._kept(path, live).is_file() for live in self._live if day in (live, None))

    def _hold(self, path: str, day: int, content: bytes) -> None:
        with contextlib.suppress(OSError):
            self._day_folder(day).mkdir(exist_ok=True)
            self._write(self._kept(path, day), content)

    def _held(self, path: str, day: int) -> bytes:
        try:
            return self._kept(path, day).read_bytes()
        except OSError:
            return b""

    def _day_folder(self, day: int) -> Path:
        return self._root / f"{day}_{self.settings}"

    def _kept(self, path: str, day: int) -> Path:
        return self._day_folder(day) / _name(path)


def _day_of(folder: Path) -> int | None:
    day = folder.name.partition("_")[0]
    return int(day) if day.isdecimal() else None


def _name(*key: object) -> str:
    return hashlib.sha256(ascii(key).encode()).hexdigest()[:32]


def _encode(piece: Piece, stamp: Stamp) -> bytes:
    parts, arrays = [], []
    for index, share, dataset in piece:
        variables = {}
        for name, variable in dataset.variables.items():
            values = variable.values.astype(str) if variable.dtype.hasobject else variable.values
            variables[name] = variable.dims, values.dtype.str, values.shape, variable.attrs
            arrays.append(values.tobytes())
        parts.append((index, share, variables, list(dataset.coords), dataset.attrs))
    head = json.dumps([stamp, parts], default=lambda value: np.asarray(value).tolist())
    content = b"".join([head.encode(), b"\n", *arrays])
    return zlib.crc32(content).to_bytes(4, "little") + content


def _decode(content: bytes, stamp: Stamp) -> Piece | None:
    if len(content) < 5 or zlib.crc32(memoryview(content)[4:]) != int.from_bytes(content[:4], "little"):
        return None
    piece, at = [], content.find(b"\n", 4) + 1
    try:
        kept_stamp, parts = json.loads(content[4:at])
        if tuple(kept_stamp) != stamp:
            return None
        for index, share, layout, coords, attrs in parts:
            variables: dict[str, Any] = {}
            for name, (dims, dtype, shape, own) in layout.items():
                values = np.frombuffer(content, dtype, int(np.prod(shape)), at).reshape(shape).copy()
                variables[name], at = xr.Variable(dims, values, own), at + values.nbytes
            axes = {name: variables.pop(name) for name in coords}
            piece.append((index, Share._make(share), xr.Dataset(variables, axes, attrs)))
    except (ValueError, TypeError, LookupError):
        return None
    return piece

"""Decoded data waiting for its day, so that a file that serves several days is decoded once."""

import contextlib
import hashlib
import pickle
import shutil
import tempfile
import uuid
from collections.abc import Mapping
from pathlib import Path

from rsmh.archive.catalog import Piece, Stamp

_MOST_BYTES = 20 * 1024**3
_MOST_OF_FREE_SPACE = 0.25


class Shelf:
    """Pieces in a scratch folder that all workers share; those of the `live` days in memory.

    Whatever finds no room is decoded again when it is needed, so no failure here is an error. Only the run
    that made the folder reads from it, and no other user can write to it, which makes pickle safe.
    """

    def __init__(self, parent: Path) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="shelf-", dir=parent))
        free = shutil.disk_usage(self.folder).free
        self._reserve = free - min(_MOST_BYTES, _MOST_OF_FREE_SPACE * free)
        self._live: dict[int, dict[str, tuple[Stamp, bytes]]] = {}

    def keep_live(self, days: range) -> None:
        """Hold these days in memory from now on, and no others: a station makes them again and again."""
        self._live = {day: self._live.get(day, {}) for day in days}

    def holds(self, path: str, day: int | None = None) -> bool:
        """Whether this file's data for a day, or for any day, is in memory."""
        return any(path in pieces for live, pieces in self._live.items() if day in (live, None))

    def put(
        self, path: str, stamp: Stamp, pieces: Mapping[int, Piece], *, in_hand: int | None = None
    ) -> None:
        """Keep a file's pieces. The day `in_hand` is being made, and needs its own no more."""
        for day, piece in pieces.items():
            if day in self._live:
                self._live[day][path] = stamp, pickle.dumps(piece, pickle.HIGHEST_PROTOCOL)
            elif day != in_hand:
                self._write(self._file(path, stamp, day), piece)

    def take(self, path: str, stamp: Stamp, day: int) -> Piece | None:
        """The piece for this day of the file as it was at `stamp`, if it is here."""
        kept_stamp, content = self._live.get(day, {}).get(path, (None, b""))
        if kept_stamp != stamp:
            file = self._file(path, stamp, day)
            try:
                content = file.read_bytes()
                file.unlink()
            except OSError:
                return None
            if day in self._live:
                self._live[day][path] = stamp, content
        return pickle.loads(content)

    def clear(self) -> None:
        """Empty the scratch folder."""
        with contextlib.suppress(OSError):
            for file in self.folder.iterdir():
                file.unlink()

    def _file(self, path: str, stamp: Stamp, day: int) -> Path:
        return self.folder / hashlib.sha256(ascii((path, stamp, day)).encode()).hexdigest()[:32]

    def _write(self, file: Path, piece: Piece) -> None:
        temporary = file.with_name(uuid.uuid4().hex)
        try:
            if shutil.disk_usage(self.folder).free > self._reserve:
                with temporary.open("xb") as stream:
                    pickle.dump(piece, stream, pickle.HIGHEST_PROTOCOL)
                temporary.replace(file)
        except OSError:
            with contextlib.suppress(OSError):
                temporary.unlink()

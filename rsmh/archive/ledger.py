"""What an output folder remembers between runs: the catalog of files, and the days that are done.

It holds nothing that cannot be worked out again from the inputs and the results, so
 a damaged ledger is started anew.
"""

import contextlib
import json
import os
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from rsmh.archive.catalog import Entry, entry_from_json
from rsmh.archive.day import CannotWrite
from rsmh.archive.record import DayRecord
from rsmh.errors import RsmhError

VERSION = 1
_TABLES = f"""
BEGIN;
CREATE TABLE IF NOT EXISTS files (path BLOB PRIMARY KEY, settings TEXT, entry TEXT);
CREATE TABLE IF NOT EXISTS days (day INTEGER PRIMARY KEY, record TEXT);
PRAGMA user_version = {VERSION};
COMMIT;
"""


class Ledger:
    """An SQLite file, used only by the process that holds the folder's lock."""

    def __init__(self, path: Path, settings: str) -> None:
        self._path = path
        self._settings = settings
        self.entries: dict[str, Entry] = {}
        self.days: dict[int, DayRecord] = {}
        with self._errors():
            try:
                self._load()
            except sqlite3.OperationalError:  # the disk's fault, not the file's
                raise
            except (sqlite3.DatabaseError, ValueError, TypeError, IndexError):
                self.close()
                path.unlink()
                self._load()

    def _load(self) -> None:
        self._connection = connection = sqlite3.connect(self._path)
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        if version > VERSION:
            self.close()
            raise RsmhError(
                f"{self._path}: was written by a later rsmh. Upgrade, or delete it to make all days anew."
            )
        if not version:
            connection.executescript(_TABLES)
        self._load_entries()
        days = connection.execute("SELECT day, record FROM days")
        self.days = {day: DayRecord(**json.loads(text)) for day, text in days}

    def _load_entries(self) -> None:
        files = self._connection.execute("SELECT entry FROM files WHERE settings = ?", (self._settings,))
        self.entries = {entry.path: entry for entry in (entry_from_json(json.loads(t)) for (t,) in files)}

    def use_settings(self, settings: str) -> None:
        """Count only the entries that were made with these settings."""
        self._settings = settings
        with self._errors():
            self._load_entries()

    def save(self, entries: Iterable[Entry] = (), days: Mapping[int, DayRecord] | None = None) -> None:
        """Store all of these or none."""
        changed = {entry.path: entry for entry in entries if self.entries.get(entry.path) != entry}
        with self._errors(), self._connection as connection:
            connection.executemany(
                "REPLACE INTO files VALUES (?, ?, ?)",
                ((os.fsencode(path), self._settings, json.dumps(entry)) for path, entry in changed.items()),
            )
            connection.executemany(
                "REPLACE INTO days VALUES (?, ?)",
                ((day, json.dumps(record._asdict())) for day, record in (days or {}).items()),
            )
        self.entries |= changed
        self.days |= days or {}

    def reopen(self, days: Iterable[int]) -> None:
        """Mark days as unfinished before their files are touched, so that a kill cannot leave them mixed."""
        self.save(
            days={d: self.days[d]._replace(key="") for d in days if d in self.days and self.days[d].key}
        )

    def forget(self, paths: Iterable[str]) -> None:
        """Drop the entries of files that are gone."""
        paths = list(paths)
        with self._errors(), self._connection as connection:
            connection.executemany("DELETE FROM files WHERE path = ?", ((os.fsencode(p),) for p in paths))
        for path in paths:
            self.entries.pop(path, None)

    def close(self) -> None:
        """Close the file."""
        self._connection.close()

    @contextlib.contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise CannotWrite(f"{self._path}: cannot be written: {error}.") from error

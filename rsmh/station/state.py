"""What a watcher remembers beside the ledger, and its log."""

import json
import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rsmh.errors import RsmhError
from rsmh.inputs.finding import STATE_FOLDER
from rsmh.outputs.atomic import write_atomically

VERSION = 1
log = logging.getLogger("rsmh.watch")


class StationState:
    """Kept in a file, so that a watcher started by cron knows as much as one that never stops."""

    def __init__(self, folder: Path) -> None:
        self._file = folder / STATE_FOLDER / "station.json"
        self.site_file = ""
        """Where the site's settings were last found."""
        self.edit_files: list[str] = []
        self.instruments: dict[str, dict[str, Any]] = {}
        """Kind, last data and fault of each. A silent instrument stays here when its files are gone."""
        self._said: dict[str, list[str]] = {}
        self._saved = ""
        try:
            values = json.loads(self._file.read_bytes())
            if values["version"] > VERSION:
                raise RsmhError(f"{self._file}: was written by a later rsmh. Upgrade, or delete it.")
            stored = str(values["site_file"]), dict(values["instruments"]), dict(values["said"])
            self.edit_files = list(map(str, values.get("edit_files", ())))
        except (OSError, ValueError, LookupError, TypeError):
            return  # the worst that follows is a warning said twice
        self.site_file, self.instruments, self._said = stored
        self._saved = self._text()

    def say(self, topic: str, conditions: Mapping[str, str], *, ended: str = "") -> None:
        """Log the message of each condition that is new, and `ended` for each that holds no more."""
        before = set(self._said.get(topic, ()))
        for key, message in conditions.items():
            if key not in before:
                log.warning(message)
        for key in sorted(before - conditions.keys()) if ended else ():
            log.info("%s: %s", ended, key)
        self._said[topic] = list(conditions)

    def note_instruments(self, current: Mapping[str, dict[str, Any]]) -> None:
        """Take in the instruments that have files now. A new name replaces a lost one of its kind."""
        renamed = {facts["kind"] for name, facts in current.items() if name not in self.instruments}
        lost = {n: f for n, f in self.instruments.items() if n not in current and f["kind"] not in renamed}
        self.instruments = {**current, **lost}

    def save(self) -> None:
        """Write the state, if it has changed."""
        if (text := self._text()) != self._saved:
            write_atomically(self._file, text)
            self._saved = text

    def _text(self) -> str:
        values = {"site_file": self.site_file, "instruments": self.instruments, "said": self._said}
        return json.dumps({"version": VERSION, **values, "edit_files": self.edit_files}, indent=1)

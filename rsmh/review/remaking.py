"""Keeping the output folder in step with the edits, by `rsmh run` in a process of its own.

So the page never waits for a quick-look, and a day that is being written outlasts the review.
"""

import re
import subprocess
import sys
import threading
from collections.abc import Sequence
from pathlib import Path

from rsmh.archive.locks import is_watched

_PAUSE = 1.5  # seconds; the redraw goes first, and edits in quick succession share a run
_OF_A_DAY = re.compile(r"^warning: (\d{4}-\d\d-\d\d\b.*)", re.MULTILINE)  # it failed, or was kept as it was


class Remaker:
    """Runs `rsmh run` with these arguments whenever it is asked to, one run at a time."""

    def __init__(self, folder: Path, arguments: Sequence[str]) -> None:
        self._folder, self._arguments = folder, arguments
        self._asked = self._served = 0
        self._closing = False
        self._changed = threading.Condition()
        self.problem = ""
        """What the last run could not do."""
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    @property
    def busy(self) -> bool:
        """Whether a run is due or under way."""
        return self._served < self._asked

    def ask(self) -> None:
        """Have the days remade whose edits have changed."""
        with self._changed:
            self._asked += 1
            self._changed.notify()

    def close(self) -> None:
        """Finish what was asked for."""
        with self._changed:
            self._closing = True
            self._changed.notify()
        self._thread.join()

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self.busy or self._closing)
                if not self.busy:
                    return
                while not self._closing and self._changed.wait(_PAUSE):
                    pass
                asked = self._asked
            self.problem = "" if is_watched(self._folder) else self._run()  # a watcher sees edits itself
            self._served = asked

    def _run(self) -> str:
        command = [sys.executable, "-P", "-m", "rsmh", "run", "--jobs", "1", *self._arguments]
        try:
            # In a session of its own, so that Ctrl-C in the terminal ends the review but not this.
            done = subprocess.run(command, capture_output=True, errors="replace", start_new_session=True)
        except OSError as error:
            return f"`rsmh run` cannot be started: {error.strerror}."
        if done.returncode in (0, 3):
            return " ".join(_OF_A_DAY.findall(done.stderr)[:3])
        return (done.stderr.strip().splitlines() or ["`rsmh run` was stopped."])[-1].removeprefix("error: ")

"""A watcher that is killed at a chosen point of its work."""

import os
import signal
import sys

from rsmh.cli.main import main


def watch_until(operations, arguments):
    """Run the command, and kill -9 this process as it is about to open, rename or remove its nth file."""
    folder = os.path.dirname(arguments[1])  # noqa: PTH120

    def count(event, details):
        nonlocal operations
        if event in ("open", "os.rename", "os.remove", "sqlite3.connect") and str(details[0]).startswith(
            folder
        ):
            operations -= 1
            if not operations:
                os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(count)
    main(arguments)

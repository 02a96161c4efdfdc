"""Writing a file so that it is either whole or absent."""

import contextlib
import os
import time
import uuid
from pathlib import Path

from rsmh.errors import RsmhError

_PAUSES = (0.05, 0.15, 0.4, 0.9)  # seconds; a virus scanner or a web server soon lets go of a file


class InUse(RsmhError):
    """This one file cannot be replaced. On Windows none can that another program has open."""


def write_atomically(path: Path, content: bytes | str) -> None:
    """Replace `path` in one step, after the content has reached the disk. Text is written as UTF-8."""
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("xb") as stream:
            stream.write(content.encode(errors="replace") if isinstance(content, str) else content)
            stream.flush()
            os.fsync(stream.fileno())
        _replace(path, temporary)
    except OSError as error:
        blocked = isinstance(error, FileExistsError | NotADirectoryError)
        cause = "a folder in its path is a file" if blocked else error.strerror
        raise RsmhError(f"{path}: cannot be written: {cause}.") from error
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def _replace(path: Path, temporary: Path) -> None:
    for pause in (0, *_PAUSES):
        if pause:
            time.sleep(pause)
        with contextlib.suppress(PermissionError):
            temporary.replace(path)
            return
    raise InUse(f"{path}: cannot be replaced. Close the program that has it open, such as a spreadsheet.")

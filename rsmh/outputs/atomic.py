"""Writing a file so that it is either whole or absent."""

import contextlib
import os
import uuid
from pathlib import Path

from rsmh.errors import RsmhError


def write_atomically(path: Path, content: bytes | str) -> None:
    """Replace `path` in one step, after the content has reached the disk. Text is written as UTF-8."""
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("xb") as stream:
            stream.write(content.encode(errors="replace") if isinstance(content, str) else content)
            stream.flush()
            os.fsync(stream.fileno())
        temporary.replace(path)
    except OSError as error:
        blocked = isinstance(error, FileExistsError | NotADirectoryError)
        cause = "a folder in its path is a file" if blocked else error.strerror
        raise RsmhError(f"{path}: cannot be written: {cause}.") from error
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()

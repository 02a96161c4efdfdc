"""Who may write to an output folder. The system frees these locks when their process dies."""

import contextlib
import errno
import shutil
import stat
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from rsmh.errors import RsmhError, UsageError
from rsmh.inputs.finding import STATE_FOLDER

_PATIENCE = 1.0  # seconds; whoever only looks at the watcher's lock holds it for an instant


def is_watched(folder: Path) -> bool | None:
    """Whether a watcher runs on this folder; None if that cannot be seen from here."""
    try:
        if not _has_locks(folder / STATE_FOLDER):
            return None
        with FileLock(folder / STATE_FOLDER / "watch.lock", timeout=0.1):
            return False
    except Timeout:
        return True
    except OSError:
        return None


@contextlib.contextmanager
def hold_folder(folder: Path, *, watching: bool, notify: Callable[[str], None]) -> Iterator[Path]:
    """Be the only writer, and yield the folder for state. A run is waited for; a watcher never ends."""
    state = folder / STATE_FOLDER
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder}: is a file. Give -o the name of a folder.")
    watched = f"{folder}: `rsmh watch` is already running on this folder. Stop it, or choose another folder."
    with contextlib.ExitStack() as stack:
        try:
            state.mkdir(parents=True, exist_ok=True)
            with contextlib.suppress(OSError):  # it holds paths and raw data, which a web server must not see
                state.chmod(stat.S_IMODE(state.stat().st_mode) & ~stat.S_IRWXO)
            if not _has_locks(state):
                raise RsmhError(
                    f"{folder}: its file system has no locks. Mount it with flock, or choose another."
                )
            if watching:
                stack.enter_context(FileLock(state / "watch.lock", timeout=_PATIENCE))
            lock, said = FileLock(state / "write.lock"), False
            while not _acquire(lock):
                if not watching and is_watched(folder):
                    raise UsageError(watched)
                if not said:
                    notify(f"{folder}: waiting for another run on this folder to end")
                said = True
            stack.callback(lock.release)
        except Timeout:
            raise UsageError(watched) from None
        except OSError as error:
            raise RsmhError(f"{folder}: cannot be written: {error.strerror}.") from error
        _sweep(folder)
        stack.callback(_sweep, folder)
        yield state


def _has_locks(state: Path) -> bool:
    """Asks the system: without locks, filelock makes do with a marker that outlives its process."""
    with (state / "probe.lock").open("a") as file:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                return error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
    return True


def _acquire(lock: FileLock) -> bool:
    try:
        lock.acquire(timeout=0.5)
    except Timeout:
        return False
    return True


def _sweep(folder: Path) -> None:
    """Remove scratch data, and what killed processes had half written."""
    for shelf in (folder / STATE_FOLDER).glob("shelf-*"):
        shutil.rmtree(shelf, ignore_errors=True)
    for place in (folder, folder / STATE_FOLDER):
        for name in (
            "mh_*",
            "rsmh*",
            "latest.json",
            "index.html",
            "days.html",
            "metrics.prom",
            "station.json",
            "edits.json",
        ):
            for file in place.glob(f".{name}.{'[0-9a-f]' * 8}.tmp"):
                with contextlib.suppress(OSError):
                    file.unlink()

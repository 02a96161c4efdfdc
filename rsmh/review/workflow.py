"""`rsmh review`: bring the output folder up to date, and serve the page."""

import contextlib
import logging
import os
import socket
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from rsmh.archive.locks import is_watched
from rsmh.archive.planning import Job
from rsmh.errors import DataError, UsageError
from rsmh.inputs.finding import find_edits, find_files
from rsmh.outputs.netcdf import open_result
from rsmh.review.campaign import Campaign
from rsmh.review.editor import Editor
from rsmh.review.remaking import Remaker


def check_extra() -> None:
    """Say how to get the libraries that the page needs, if one is missing."""
    if missing := [name for name in ("flask", "waitress", "plotly") if not find_spec(name)]:
        raise UsageError(f"review needs {', '.join(missing)}. In rsmh's folder, run: pip install '.[review]'")


def made_with(folder: Path) -> dict[str, Any]:
    """The attributes of the newest result in a folder, and `plot`; empty if there is none."""
    for file in sorted(folder.glob(f"mh_{'[0-9]' * 8}.nc"), reverse=True):
        with contextlib.suppress(DataError):
            return {**open_result(file).attrs, "plot": any(folder.glob("mh_*.png"))}
    return {}


def listen(port: int) -> socket.socket:
    """A socket on this computer's loopback address; port 0 is any that is free."""
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise UsageError(f"--port {port}: {os.strerror(error.errno or 0)}. Choose another.") from error


@contextlib.contextmanager
def open_review(
    paths: Sequence[str],
    site_file: Path | None,
    job: Job,
    run_arguments: Sequence[str],
    listener: socket.socket,
    notify: Callable[[str], None],
) -> Iterator[Callable[[], None]]:
    """Yield the function that serves until Ctrl-C. On leaving, the days that were edited are finished.

    `run_arguments` are those with which `rsmh run` does this job.
    """
    import waitress

    from rsmh.review.server import make_app

    def files() -> list[str]:
        return [os.path.abspath(file) for file in find_files(paths, exclude=job.folder)]  # noqa: PTH100

    with tempfile.TemporaryDirectory(prefix="rsmh-review-") as scratch:
        campaign = Campaign(job, Path(scratch))
        campaign.plan(files())
        if not campaign.tasks and is_watched(job.folder):
            raise UsageError(f"{job.folder}: give the paths and site options of the watcher that runs on it.")
        if not campaign.tasks:
            raise DataError("no result: none of the files could be used.")
        editor, remaker = Editor(paths, site_file), Remaker(job.folder, run_arguments)
        if editor.obstacle:
            notify(f"warning: {editor.obstacle}")
        edits = partial(find_edits, paths, site_file)
        app = make_app(campaign, editor, remaker, find_edits=edits, find_files=files)
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # requests do wait for a retrieval
        server = waitress.create_server(app, sockets=[listener], threads=6, max_request_body_size=2**20)
        try:
            yield server.run
        finally:
            server.close()
            if remaker.busy:
                notify("Writing the edited days.")
            remaker.close()
            if remaker.problem:
                notify(f"warning: the days are not up to date, so use `rsmh run`: {remaker.problem}")

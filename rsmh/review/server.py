"""The review page's server. It answers this computer alone, and no page but its own."""

import math
import re
import threading
from collections.abc import Callable
from datetime import date
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import flask
from flask import Response, abort, request
from werkzeug.exceptions import HTTPException

from rsmh.archive.catalog import date_of
from rsmh.archive.day import day_file, describe
from rsmh.data.edits import Edit
from rsmh.data.result import REASONS
from rsmh.errors import RsmhError
from rsmh.readers.edits import COLUMNS
from rsmh.review import calendar, views
from rsmh.review.campaign import Campaign
from rsmh.review.editor import Cells, Editor, cells_of
from rsmh.review.remaking import Remaker

# Any port, so that an SSH tunnel works. A foreign name that resolves to this computer does not.
_LOOPBACK = re.compile(r"(?:127\.0\.0\.1|localhost|\[::1\])(?::\d+)?")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}
_LONGEST_NOTE = 500


def make_app(
    campaign: Campaign,
    editor: Editor,
    remaker: Remaker,
    *,
    find_edits: Callable[[], tuple[Edit, ...]],
    find_files: Callable[[], list[str]],
) -> flask.Flask:
    """The page and the requests that it makes."""
    app = flask.Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = 64 * 1024
    app.before_request(_admit)
    app.after_request(_with_headers)
    app.register_error_handler(Exception, _as_message)
    job, retrieving, editing = campaign.job, threading.Lock(), threading.RLock()
    known = job.edits

    def current_edits() -> tuple[Edit, ...]:
        """Those in the file now, whoever wrote them. The output folder follows."""
        nonlocal known
        with editing:
            edits = find_edits()
            if list(map(cells_of, edits)) != list(map(cells_of, known)):
                known = edits
                remaker.ask()
            return edits

    @app.get("/")
    def page() -> Response:
        return app.send_static_file("index.html")

    @app.get("/plotly.js")
    def plotly() -> Response:
        spec = find_spec("plotly")
        return flask.send_from_directory(Path(str(spec and spec.origin)).parent, "package_data/plotly.min.js")

    @app.get("/api/campaign")
    def about() -> dict[str, Any]:
        with retrieving:
            campaign.plan(find_files())
        days = list(map(date_of, campaign.tasks))
        return {"site": job.site.name, "days": days, "reasons": REASONS, "file": str(editor.file)}

    @app.get("/api/state")
    def state() -> dict[str, Any]:
        problems = [editor.obstacle, remaker.problem and f"The files are not up to date: {remaker.problem}"]
        try:
            edits = current_edits()
        except RsmhError as error:
            edits, problems = known, [str(error)]
        return {
            "edits": list(map(cells_of, edits)),
            "saving": remaker.busy,
            "can_undo": editor.can_undo,
            "problems": list(filter(None, problems)),
        }

    @app.get("/api/calendar/<int:year>")
    def year_of_days(year: int) -> dict[str, Any]:
        days = {date_of(day): day for day in campaign.tasks if date_of(day).startswith(f"{year}-")}
        return {
            name: calendar.summary(day_file(job.folder, day, ".csv"), job.step) for name, day in days.items()
        }

    @app.get("/api/day/<name>")
    def day(name: str) -> dict[str, Any]:
        with retrieving:
            return views.day_view(campaign.day(_number(name), known), campaign.profiles(_number(name)))

    @app.get("/api/signal/<name>")
    def signal(name: str) -> dict[str, Any]:
        start, end, top, reach = (
            request.args.get(n, math.nan, float) for n in ("start", "end", "top", "reach")
        )
        if not (0 < end - start < 3e8 and abs(start / 864e5 - _number(name)) < 2 and 1 <= top < 1e5):
            abort(400, "The view must lie near the day, and above the ground.")
        with retrieving:
            profiles = campaign.profiles(_number(name)).get(request.args.get("source", ""))
        if profiles is None:
            abort(404, "The day has no such instrument.")
        return views.signal_view(profiles, start, end, top, job.step, reach)

    @app.post("/api/edit")
    def edit() -> dict[str, Any]:
        body = request.get_json()
        old, new = (_cells(body.get(side)) if isinstance(body, dict) else None for side in ("old", "new"))
        if old is None and new is None:
            abort(400, "Give an edit to add or to remove.")
        if new and len(new["note"]) > _LONGEST_NOTE:
            abort(400, f"A note may have {_LONGEST_NOTE} characters.")
        with editing:
            editor.change(old, new)
            return state()

    @app.post("/api/undo")
    def undo() -> dict[str, Any]:
        request.get_json()  # a form on another site cannot send JSON
        with editing:
            return {"undone": editor.undo(), **state()}

    return app


def _admit() -> None:
    host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
    if not _LOOPBACK.fullmatch(host.lower()):
        abort(403, "Open the address that `rsmh review` printed.")
    # A link may lead to the page, as from a notebook's terminal. Whoever set the link sees nothing of it.
    link = (request.method, request.path, request.headers.get("Sec-Fetch-Dest")) == ("GET", "/", "document")
    foreign = request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin") and not link
    if foreign or origin not in (None, f"http://{host}"):
        abort(403, "Requests from other sites are refused.")


def _with_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    return response


def _as_message(error: Exception) -> tuple[dict[str, str], int]:
    if isinstance(error, HTTPException):
        return {"error": str(error.description)}, error.code or 500
    if isinstance(error, OSError) and error.strerror:
        return {"error": f"{error.filename}: {error.strerror}."}, 500
    return {"error": describe(error)}, 409 if isinstance(error, RsmhError) else 500


def _number(name: str) -> int:
    try:
        return (date.fromisoformat(name) - date(1970, 1, 1)).days
    except ValueError:
        abort(404, "Name a day like 2024-07-15.")


def _cells(given: Any) -> Cells | None:
    if given is None:
        return None
    if not isinstance(given, dict) or not all(isinstance(given.get(name, ""), str) for name in COLUMNS):
        abort(400, f"An edit has the texts {', '.join(COLUMNS)}.")
    return {name: given.get(name, "") for name in COLUMNS}

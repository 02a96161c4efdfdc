"""`rsmh review`."""

import contextlib
import os
import signal
import sys
import webbrowser
from typing import Annotated

import typer

from rsmh.cli.console import printable, progress_bar, warn_some
from rsmh.cli.options import Altitude, Jobs, Latitude, Longitude, OutputFolder, Paths, SiteFile, UtcOffset
from rsmh.errors import UsageError


def review(
    paths: Paths,
    output: OutputFolder,
    port: Annotated[
        int, typer.Option("--port", metavar="N", min=0, max=65535, help="Port; 0 is any that is free.")
    ] = 0,
    site_file: SiteFile = None,
    latitude: Latitude = None,
    longitude: Longitude = None,
    altitude: Altitude = None,
    utc_offset: UtcOffset = None,
    step: Annotated[
        str | None,
        typer.Option("--step", metavar="TIME", help="Length of an interval. Default: as in DIR, or 10min."),
    ] = None,
    jobs: Jobs = None,
    no_plot: Annotated[
        bool, typer.Option("--no-plot", help="Draw no pictures. Default if the results in DIR have none.")
    ] = False,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Look through the days in a browser, reject periods and choose layers.

    The edits go into edits.csv beside site.toml, and hold in every later run. Give the paths and site
    options that you give `rsmh run`; days that are missing in DIR are made first.
    """
    from rsmh.archive.locks import is_watched
    from rsmh.archive.planning import Job
    from rsmh.archive.report import REPORT, kept_message
    from rsmh.archive.reprocessing import run_archive
    from rsmh.data.intervals import parse_step
    from rsmh.inputs.finding import find_edits, find_site, note_edit_places
    from rsmh.review.workflow import check_extra, listen, made_with, open_review

    check_extra()
    site = find_site(
        paths, site_file, latitude=latitude, longitude=longitude, altitude=altitude, utc_offset=utc_offset
    )
    before = made_with(output)
    if site.utc_offset is None and before.get("utc_offset"):  # all days would be made again, hours off
        raise UsageError(f"{output}: was made with --utc-offset {before['utc_offset']:g}. Give that again.")
    step = step or f"{before.get('step_seconds', 600)}s"
    plot = not no_plot and before.get("plot", True)
    job = Job(
        output.absolute(),
        site,
        int(parse_step(step).astype("int64")),
        plot,
        edits=find_edits(paths, site_file),
    )
    options = {
        "--output": output,
        "--step": step,
        "--site": site_file,
        "--lat": latitude,
        "--lon": longitude,
        "--altitude": altitude,
        "--utc-offset": utc_offset,
    }
    arguments = [f"{name}={value}" for name, value in options.items() if value is not None]
    arguments += [*([] if plot else ["--no-plot"]), "--", *paths]

    with listen(port) as listener:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}/"
        if not is_watched(output):
            summary = run_archive(paths, job, jobs=jobs, progress=progress_bar, notify=_notify)
            note_edit_places(output, paths, site_file)
            warn_some([n.message for n in summary.notes if n.problem != "warning"], f"see {output / REPORT}")
            warn_some([*summary.doubts, *([kept_message(summary.kept)] if summary.kept else [])])
        with open_review(paths, site_file, job, arguments, listener, _notify) as serve:
            handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
            try:
                with contextlib.suppress(KeyboardInterrupt):
                    typer.echo(address)
                    _notify("Open this address in a browser. Ctrl-C ends the review.")
                    if not no_browser and _has_desktop():
                        webbrowser.open(address)
                    serve()
            finally:
                signal.signal(signal.SIGTERM, handler)


def _notify(message: str) -> None:
    typer.echo(printable(message), err=True)


def _has_desktop() -> bool:
    """Whether a person sits here with a screen. Without one, Python would open a browser in the terminal."""
    screen = sys.platform in ("darwin", "win32") or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    return bool(screen) and sys.stdout.isatty()

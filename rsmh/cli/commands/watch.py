"""`rsmh watch`."""

import contextlib
import logging
import signal
import time
from collections.abc import Callable, Iterator
from typing import Annotated

import typer

from rsmh.cli.console import DAMAGED_INPUT, NO_RESULT, one_line
from rsmh.cli.options import (
    Altitude,
    Latitude,
    Longitude,
    NoPlot,
    OutputFolder,
    Paths,
    SiteFile,
    Step,
    UtcOffset,
)


def watch(
    paths: Paths,
    output: OutputFolder,
    site_file: SiteFile = None,
    latitude: Latitude = None,
    longitude: Longitude = None,
    altitude: Altitude = None,
    utc_offset: UtcOffset = None,
    step: Step = "10min",
    once: Annotated[bool, typer.Option("--once", help="Make one pass and exit, for cron.")] = False,
    interval: Annotated[
        str, typer.Option("--interval", metavar="TIME", help="Time between passes; with --once, cron's.")
    ] = "30s",
    silent_after: Annotated[
        list[str] | None,
        typer.Option(
            "--silent-after",
            metavar="[NAME=]TIME",
            help="How long an instrument may give no data, or `never`. Repeatable. "
            "Default: 1h; for sonde and nwp, never.",
        ),
    ] = None,
    no_plot: NoPlot = False,
) -> None:
    """Follow a station's files as they grow, and keep its results, web page and metrics current."""
    stops: list[int] = []
    with _on_signals(stops.append), _log_to_stderr():
        from rsmh.data.intervals import parse_step
        from rsmh.station.health import parse_duration, parse_limits
        from rsmh.station.settings import Station
        from rsmh.station.watcher import open_watcher

        station = Station(
            paths,
            output,
            site_file,
            {"latitude": latitude, "longitude": longitude, "altitude": altitude, "utc_offset": utc_offset},
            step=int(parse_step(step).astype("int64")),
            plot=not no_plot,
            interval=parse_duration(interval),
            silent_after=parse_limits(silent_after or []),
            once=once,
        )
        with open_watcher(station, should_stop=lambda: bool(stops)) as watcher:
            watcher.run()
    if once and not stops:
        if watcher.errors or not watcher.has_results:
            raise typer.Exit(NO_RESULT)
        if any(note.problem != "warning" for note in watcher.notes):
            raise typer.Exit(DAMAGED_INPUT)


@contextlib.contextmanager
def _on_signals(note: Callable[[int], None]) -> Iterator[None]:
    """Note SIGTERM and Ctrl-C, so that the day in hand is finished. A second one ends the process."""

    def handle(number: int, frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        note(number)

    before = {number: signal.signal(number, handle) for number in (signal.SIGTERM, signal.SIGINT)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


class _OneLine(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        when = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(record.created))
        return f"{when} {record.levelname.lower()}: {one_line(record.getMessage())}"


@contextlib.contextmanager
def _log_to_stderr() -> Iterator[None]:
    log, handler = logging.getLogger("rsmh.watch"), logging.StreamHandler()
    handler.setFormatter(_OneLine())
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)

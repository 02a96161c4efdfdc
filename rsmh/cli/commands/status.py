"""`rsmh status`."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from rsmh.cli.console import NO_RESULT, one_line


def status(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The output folder of `rsmh watch`.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print latest.json as judged now.")] = False,
) -> None:
    """Check a station. Exit 1, with the reason, if an instrument or the watcher is not well."""
    from rsmh.station.health import station_status

    latest = station_status(folder)
    if as_json:
        typer.echo(json.dumps(latest, indent=2))
    else:
        for line in _lines(latest):
            typer.echo(one_line(line))
    if not latest["healthy"]:
        raise typer.Exit(NO_RESULT)


def _lines(latest: Mapping[str, Any]) -> list[str]:
    lines = [f"PROBLEM: {problem}" for problem in latest["problems"]] or ["OK"]
    if latest["stale"]:
        since = f"; the last result is of {latest['time']}" if latest["time"] else ""
        lines.append(f"no current mixing height{since}")
    else:
        words = [latest["status"].replace("_", " ")]
        if latest["height_m"] is not None:
            words = [f"{latest['height_m']:.0f} m"]
        if latest["confidence"] is not None:
            words.append(f"confidence {latest['confidence']:.2f}")
        lines.append(
            f"mixing height at {latest['time']}: {', '.join(filter(None, [*words, latest['flags']]))}"
        )
    width = max(map(len, latest["instruments"]), default=0)
    for name, instrument in latest["instruments"].items():
        lines.append(f"  {name:{width}}  {instrument['health']:6}  last data {instrument['last_data']}")
    return lines

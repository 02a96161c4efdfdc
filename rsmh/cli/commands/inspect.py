"""`rsmh inspect`."""

import json
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import typer

from rsmh.cli.console import (
    DAMAGED_INPUT,
    NO_RESULT,
    aligned,
    count,
    each_once,
    one_line,
    printable,
    progress_bar,
    warn,
)
from rsmh.cli.options import Altitude, Latitude, Longitude, Paths, SiteFile, UtcOffset

_HEADS = ("file", "format", "kind", "records", "skipped", "start (UTC)", "end (UTC)", "heights (m)")
_NUMBERS = ("records", "skipped")


def inspect(
    paths: Paths,
    as_json: Annotated[bool, typer.Option("--json", help="Print a line of JSON for each file.")] = False,
    site_file: SiteFile = None,
    latitude: Latitude = None,
    longitude: Longitude = None,
    altitude: Altitude = None,
    utc_offset: UtcOffset = None,
) -> None:
    """Say what each file is and holds."""
    from rsmh.inputs.finding import find_files, find_site, no_data_files
    from rsmh.inputs.inspection import inspect_file

    files = find_files(paths)
    if not files:
        raise no_data_files(paths)
    site = find_site(
        paths, site_file, latitude=latitude, longitude=longitude, altitude=altitude, utc_offset=utc_offset
    )
    found = []
    if as_json:
        for file in files:
            found.append(inspect_file(file, site))
            typer.echo(json.dumps(found[-1].facts))
    else:
        with progress_bar("Reading") as advance:
            for file in files:
                found.append(inspect_file(file, site))
                advance(len(found), len(files))
        for line in _table([one.facts for one in found]):
            typer.echo(line)

    problems = [message for one in found for message in one.problems]
    for message in (*problems, *each_once(message for one in found for message in one.warnings)):
        warn(message)
    if (unzoned := [one.facts["file"] for one in found if one.facts.get("utc_assumed")]) and not as_json:
        others = f" and {count(len(unzoned) - 1, 'more file')}" if unzoned[1:] else ""
        note = f"{unzoned[0]}{others}: no time zone is stated, so UTC is assumed. If not, give --utc-offset."
        typer.echo(printable(f"note: {note}"), err=True)
    if all("error" in one.facts for one in found):
        raise typer.Exit(NO_RESULT)
    if problems:
        raise typer.Exit(DAMAGED_INPUT)


def _table(files: Sequence[Mapping[str, Any]]) -> list[str]:
    rows = [list(_HEADS)] + [
        [one_line(cell) for cell in (facts["file"], *_cells(instrument))]
        for facts in files
        for instrument in facts.get("instruments", [facts])
    ]
    return aligned(rows, "".join(">" if head in _NUMBERS else "<" for head in _HEADS))


def _cells(facts: Mapping[str, Any]) -> list[str]:
    if "error" in facts:
        return ["not read", *[""] * (len(_HEADS) - 2)]
    span = [(facts[key] or "unknown").replace("T", " ").removesuffix("Z") for key in ("start", "end")]
    heights = f"{facts['lowest_m']:.0f} to {facts['highest_m']:.0f}" if "lowest_m" in facts else ""
    return [*(str(facts[key]) for key in ("format", "kind", *_NUMBERS)), *span, heights]

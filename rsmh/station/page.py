"""A station's current state for programs, people and monitoring: JSON, a web page and Prometheus metrics."""

import contextlib
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
from markupsafe import Markup, escape

from rsmh.archive.report import Note
from rsmh.data.result import REASONS, STATUSES
from rsmh.outputs.atomic import write_atomically
from rsmh.station.chart import chart_until
from rsmh.station.health import seconds_of

_HEALTH = ("ok", "idle", "silent", "fault", "ahead")
_DAY_FILE = re.compile(r"mh_(\d{8})\.(png|csv|nc)")
_TIME = re.compile(r"(\d{4}-\d\d-\d\d)T(\d\d:\d\d):\d\dZ")
# A folder's name may hold blanks, but one before a slash begins the next path.
_FOLDERS = re.compile(
    r"""(?<![^\s('"`=])(?:[A-Za-z]:|~)?[/\\]+(?=\S)(?:[^/\\\n]*?[^/\\\s('"`=][/\\]+(?=[^\s:,]))*"""
)

Sample = tuple[Mapping[str, str], float | None]


class _Day(NamedTuple):
    date: date
    files: dict[str, str]
    """Their names, by ending."""


def write_station_files(latest: Mapping[str, Any], folder: Path, notes: Sequence[Note] = ()) -> None:
    """Write latest.json, the pages and metrics.prom. Anyone may see them, so they name no folder."""
    watcher = {**latest["watcher"], "errors": list(map(without_folders, latest["watcher"]["errors"]))}
    latest = {**latest, "problems": list(map(without_folders, latest["problems"])), "watcher": watcher}
    write_atomically(folder / "latest.json", json.dumps(latest, indent=2, allow_nan=False) + "\n")

    days, step, now = _days(folder), latest["step_seconds"], seconds_of(latest["updated"])
    recent = chart = chart_until(now, folder, step)
    if not recent and latest["last_known"]:
        chart = chart_until(seconds_of(latest["last_known"]["time"]) + step / 2, folder, step)
    bad = {
        note.file: (
            Path(note.file).name,
            note.problem,
            without_folders(note.message.removeprefix(f"{note.file}: ")),
        )
        for note in notes
        if note.problem not in ("warning", "failed")
    }
    facts = {"chart": chart, "recent": bool(recent), "days": days, "bad": list(bad.values())}
    write_atomically(folder / "index.html", _template("station.html").render(latest | facts))

    listing = _template("days.html").render(site=latest["site"], days=days).encode(errors="replace")
    with contextlib.suppress(OSError):
        listing = b"" if (folder / "days.html").read_bytes() == listing else listing
    if listing:
        write_atomically(folder / "days.html", listing)
    write_atomically(folder / "metrics.prom", metrics(latest))


def without_folders(text: str) -> str:
    """A message with each absolute path cut to its last name."""
    return _FOLDERS.sub("", text)


def _days(folder: Path) -> list[_Day]:
    """The days that have files, the newest first."""
    found: dict[date, dict[str, str]] = {}
    with contextlib.suppress(OSError):
        for match in filter(None, (_DAY_FILE.fullmatch(file.name) for file in folder.iterdir())):
            with contextlib.suppress(ValueError):
                found.setdefault(date.fromisoformat(match[1]), {})[match[2]] = match[0]
    return [_Day(day, found[day]) for day in sorted(found, reverse=True)]


def _with_times(text: str) -> Markup:
    """Text whose times the page's script can turn into the viewer's."""
    return Markup(_TIME.sub(r'<time datetime="\g<0>">\1 \2 UTC</time>', str(escape(text))))


@cache
def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("rsmh.station", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["local"] = _with_times
    return environment.get_template(name, globals={"REASONS": REASONS})


def metrics(latest: Mapping[str, Any]) -> str:
    """Prometheus' text format. A stale height has no sample, so that no graph shows it as current."""
    instruments, watcher = latest["instruments"], latest["watcher"]
    families: list[tuple[str, str, Iterable[Sample]]] = [
        (
            "mixing_height_meters",
            "Newest mixing height, if current and within range.",
            [({}, latest["height_m"])],
        ),
        ("mixing_height_lower_meters", "Lower end of its 90 % interval.", [({}, latest["lower_m"])]),
        ("mixing_height_upper_meters", "Upper end of its 90 % interval.", [({}, latest["upper_m"])]),
        ("confidence_ratio", "Probability that the height lies within range.", [({}, latest["confidence"])]),
        ("status", "1 for the newest status.", [({"status": s}, s == latest["status"]) for s in STATUSES]),
        ("result_timestamp_seconds", "Time of the newest row with data.", [({}, _seconds(latest["time"]))]),
        ("stale", "1 if that row is too old to be current.", [({}, latest["stale"])]),
        ("healthy", "1 if nothing was wrong at the last pass.", [({}, latest["healthy"])]),
        (
            "last_pass_timestamp_seconds",
            "Time of the watcher's last pass.",
            [({}, _seconds(latest["updated"]))],
        ),
        ("bad_files", "Input files that are refused or damaged.", [({}, watcher["bad_files"])]),
        (
            "instrument_last_data_timestamp_seconds",
            "Time of the instrument's last record.",
            [({"instrument": name}, _seconds(facts["last_data"])) for name, facts in instruments.items()],
        ),
        (
            "instrument_health",
            "1 for the instrument's health.",
            [
                ({"instrument": name, "health": health}, health == facts["health"])
                for name, facts in instruments.items()
                for health in _HEALTH
            ],
        ),
    ]
    lines = []
    for name, meaning, samples in families:
        lines += [f"# HELP rsmh_{name} {meaning}", f"# TYPE rsmh_{name} gauge"]
        for labels, value in samples:
            if value is not None:
                pairs = {"site": latest["site"] or "", **labels}.items()
                text = ",".join(f'{label}="{_escaped(word)}"' for label, word in pairs)
                lines.append(f"rsmh_{name}{{{text}}} {value:.12g}")
    return "\n".join(lines) + "\n"


def _escaped(text: str) -> str:
    text = text.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")
    return "".join(c if c.isprintable() else " " for c in text)


def _seconds(time: str | None) -> float | None:
    return None if time is None else datetime.fromisoformat(time).timestamp()

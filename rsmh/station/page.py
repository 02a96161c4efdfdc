"""A station's current state for programs, people and monitoring: JSON, a web page and Prometheus metrics."""

import json
from collections.abc import Iterable, Mapping
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from rsmh.data.result import STATUSES
from rsmh.outputs.atomic import write_atomically

_HEALTH = ("ok", "idle", "silent", "fault", "ahead")

Sample = tuple[Mapping[str, str], float | None]


def write_station_files(latest: Mapping[str, Any], folder: Path) -> None:
    """Write latest.json, index.html and metrics.prom."""
    write_atomically(folder / "latest.json", json.dumps(latest, indent=2, allow_nan=False) + "\n")
    write_atomically(folder / "index.html", _template().render(latest))
    write_atomically(folder / "metrics.prom", metrics(latest))


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("rsmh.station", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["utc"] = lambda time: f"{time[:10]} {time[11:16]} UTC"
    return environment.get_template("station.html")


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

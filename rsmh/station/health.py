"""Whether a station is well and its newest height still current: the content of `latest.json`.

The watcher judges its facts at every pass, and `rsmh status` judges the same facts again by its own clock.
"""

import json
import re
import time
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from rsmh.archive.locks import is_watched
from rsmh.errors import DataError, UsageError

FORMAT_VERSION = 1
LATEST = "latest.json"
SILENT_AFTER = 3600.0
"""Seconds without data after which an instrument counts as silent, unless the user says otherwise."""
CLOCK_TOLERANCE = 900.0

_UNITS = {"": 1, "s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_NO_ROW = {
    "status": "no_data",
    **dict.fromkeys(("height_m", "lower_m", "upper_m", "confidence", "range_min_m", "range_max_m", "regime")),
    "method": "",
    "flags": "",
    "reason": "",
}

Latest = dict[str, Any]


def parse_duration(text: str) -> float:
    """Seconds, from text such as 30s, 5min, 2h or 1d."""
    match = re.fullmatch(r"(\d+(?:\.\d+)?) *([a-z]*)", text.strip().lower())
    if not match or match[2] not in _UNITS or not 0 < (length := float(match[1]) * _UNITS[match[2]]) < 1e9:
        raise UsageError(f"'{text}' is no length of time. Write it like 30s, 5min, 2h or 1d.")
    return length


def parse_limits(texts: Sequence[str]) -> dict[str, float | None]:
    """How long each instrument may be silent, from TIME or NAME=TIME; the name "" stands for all others."""
    # Soundings and forecasts keep no timetable that could be known here.
    limits: dict[str, float | None] = {"": SILENT_AFTER, "sonde": None, "nwp": None}
    for text in texts:
        name, _, length = text.rpartition("=")
        limits[name.strip()] = None if length.strip().lower() == "never" else parse_duration(length)
    return limits


def limit_for(limits: Mapping[str, float | None], name: str, kind: str) -> float | None:
    """One instrument's limit: by its name, else by its kind, else the common one."""
    # The default for model columns is not meant for an instrument that bears their name.
    if name in limits and (name != "nwp" or limits[name] is not None):
        return limits[name]
    return limits.get(kind, limits[""])


def iso(seconds: float) -> str:
    """Seconds since 1970 as ISO 8601."""
    return datetime.fromtimestamp(int(seconds), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def seconds_of(text: str) -> float:
    """The inverse of `iso`."""
    return datetime.fromisoformat(text).timestamp()


def judge(facts: Mapping[str, Any], now: float, *, watched: bool | None = None) -> Latest:
    """The facts with what follows from them at `now`. `watched` says whether the watcher's lock is held."""
    watcher = facts["watcher"]
    problems = [*filter(None, [_watcher_problem(facts, now, watched)]), *watcher["errors"]]
    instruments = {}
    for name, instrument in facts["instruments"].items():
        health, reason = _health(instrument, now)
        instruments[name] = {**instrument, "health": health}
        if reason:
            problems.append(f"{name} {reason}")
    if not instruments:
        problems.append("no instrument has given any data yet")

    row, valid_until = facts["last_known"], seconds_of(watcher["next_pass_by"])
    limit = facts["stale_after_seconds"]
    current = (
        row is not None and -CLOCK_TOLERANCE - facts["step_seconds"] <= now - seconds_of(row["time"]) <= limit
    )
    if current:
        valid_until = min(valid_until, seconds_of(row["time"]) + limit)
    shown = row if current else {"time": row and row["time"], **_NO_ROW}
    verdict = {
        **shown,
        "provisional": "provisional" in shown["flags"].split("+"),
        "stale": not current,
        "valid_until": iso(valid_until),
        "healthy": not problems,
        "problems": problems,
    }
    return verdict | dict(facts) | verdict | {"instruments": instruments}


def _watcher_problem(facts: Mapping[str, Any], now: float, watched: bool | None) -> str:
    watcher, updated = facts["watcher"], facts["updated"]
    if watcher["state"] == "stopped":
        return f"the watcher was stopped at {updated}"
    if watcher["state"] == "running" and watched is False:
        return f"the watcher has stopped: its process is gone, and its last pass was at {updated}"
    if now > seconds_of(watcher["next_pass_by"]):
        return f"the watcher has stopped, hangs or cannot write: its last pass was at {updated}"
    if now < seconds_of(updated) - CLOCK_TOLERANCE:
        return f"the watcher's last pass, at {updated}, lies in the future. Check the clock"
    return ""


def _health(instrument: Mapping[str, Any], now: float) -> tuple[str, str]:
    """The word for an instrument's health, and the reason if that is a problem."""
    last, limit = instrument["last_data"], instrument["silent_after_seconds"]
    age = now - seconds_of(last)
    if age < -CLOCK_TOLERANCE and instrument["kind"] != "nwp":  # a forecast is meant to be ahead
        return "ahead", f"has data from the future, up to {last}. Check the clocks and utc_offset"
    if age > (limit or SILENT_AFTER):
        return ("silent", f"has gone silent: no data since {last}") if limit else ("idle", "")
    if instrument["fault"]:
        return "fault", f"reports a fault in its data of {last}"
    return "ok", ""


def station_status(folder: Path) -> Latest:
    """The state of the station that writes to this folder, as of now."""
    file = folder / LATEST
    try:
        facts = json.loads(file.read_bytes())
        if facts["format_version"] > FORMAT_VERSION:
            raise DataError(f"{file}: was written by a later rsmh. Upgrade rsmh.")
        return judge(facts, time.time(), watched=is_watched(folder))
    except FileNotFoundError:
        raise DataError(f"{folder}: no watcher has finished a pass here. Start `rsmh watch`.") from None
    except OSError as error:
        raise DataError(f"{file}: cannot be opened: {error.strerror}.") from error
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise DataError(f"{file}: is damaged. The watcher's next pass writes it anew.") from error

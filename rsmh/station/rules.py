"""A station's judgements on its data: what is provisional, and what to report."""

import re
from collections.abc import Mapping
from typing import Any

from rsmh.archive.catalog import DAY, MARGIN_SECONDS, Entry, Part
from rsmh.archive.planning import DayTask
from rsmh.archive.record import DayRecord
from rsmh.archive.report import Note, notes_of
from rsmh.data.records import PROFILE_KINDS
from rsmh.station.health import iso

_NEAR_MIDNIGHT = 1800  # seconds; the centre of the day's last average, however long that is
_STILL_WRITTEN = 900  # seconds since a file last changed


def last_record(parts: list[Part], now: float) -> tuple[int, Part]:
    """The time of a source's last record, and its part.

    Records days ahead of the clock count only if there are no others: one bad date must not become "now".
    """
    part = max(parts, key=lambda part: part.end)
    if part.end <= now + DAY:
        return part.end, part
    believable = [(s.last, p) for p in parts for s in p.shares if s.last is not None and s.last <= now + DAY]
    return max(believable, key=lambda pair: pair[0], default=(part.end, part))


def newest_day(lasts: Mapping[str, tuple[int, Part]]) -> int:
    """The day of the newest observation; of the newest forecast if there is nothing else."""
    observed = [last for last, part in lasts.values() if part.kind != "nwp"]
    return max(observed or [last for last, _ in lasts.values()], default=0) // DAY


def provisional_from(lasts: Mapping[str, tuple[int, Part]], delivered: float, now: float) -> int | None:
    """The time from which data still to come may change the rows; None if no more is expected.

    More is expected while the newest data is recent. It is also while old data is being `delivered`,
    unless that ends with a whole day. The slowest remote sensor that is still alive holds the others back.
    """
    sensors = [last for last, part in lasts.values() if part.kind in PROFILE_KINDS]
    times = sensors or [last for last, part in lasts.values() if part.kind != "nwp"]
    if not times:
        return None
    newest = max(times)
    whole_day = (newest + _NEAR_MIDNIGHT) % DAY <= 2 * _NEAR_MIDNIGHT
    if now > newest + MARGIN_SECONDS and (whole_day or now > delivered + MARGIN_SECONDS):
        return None
    return min(last for last in times if last > newest - DAY) - MARGIN_SECONDS


def with_provisional(task: DayTask, start: int | None) -> DayTask:
    """The task with its rows flagged from `start` on."""
    if start is None or start >= (task.day + 1) * DAY:
        return task
    return task._replace(provisional_from=max(start - start % task.job.step, task.day * DAY))


def is_being_written(entry: Entry, now: float) -> bool:
    """Whether all that is wrong with a file is what a logger leaves between two writes."""
    size, changed, _ = entry.stamp
    unfinished = not size or (len(entry.damage) == 1 and ": skipped 1 record:" in entry.damage[0])
    return unfinished and abs(now - changed / 1e9) < _STILL_WRITTEN


def file_notes(entries: Mapping[str, Entry], now: float) -> tuple[list[Note], bool]:
    """What to report about the files, and whether something was held back that may need reporting later."""
    noted = [e for e in entries.values() if e.refusal or e.damage or e.warnings]
    early = {entry.path for entry in noted if is_being_written(entry, now)}
    notes = [n for e in sorted(noted) for n in notes_of(e) if n.problem == "warning" or e.path not in early]
    return notes, bool(early)


def topic_of(note: Note) -> str:
    """What makes a note the same as an earlier one, although its counts have grown."""
    if note.problem == "warning":
        return re.sub(r"\d+", "#", note.message.removeprefix(f"{note.file}: "))
    return f"{note.problem} {note.file}"


def newest_rows(days: Mapping[int, DayRecord], now: float) -> dict[str, dict[str, Any]]:
    """Each source's newest row with data, among the days that the clock allows."""
    rows: dict[str, dict[str, Any]] = {}
    for day in sorted([day for day in days if day * DAY <= now + DAY] or days):
        rows |= days[day].newest
    return {name: {"reason": "", **row, "time": iso(row["time"])} for name, row in rows.items()}

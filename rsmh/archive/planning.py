"""From the catalog to a task for each day: its files, its rows, and a key that changes when they do."""

import hashlib
import json
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise
from pathlib import Path
from typing import Any, NamedTuple

from rsmh.archive.catalog import DAY, LONGEST_GAP, PLACE_NAMES, Entry, Part, Place, Share, Stamp, moment
from rsmh.data.edits import Edit
from rsmh.data.identity import Signature
from rsmh.data.records import PROFILE_KINDS, SOURCE_ORDER
from rsmh.data.site import Site, coordinates, locate
from rsmh.data.sources import name_sources
from rsmh.version import __version__

Candidates = tuple[tuple[str, Place], ...]
"""Positions that files state, each with the kind of instrument."""

_EDIT_REACH = 3 * 3600
"""Seconds from a day within which an edit bears on it. The tracker forgets sooner, so no seam shows."""


@dataclass(frozen=True)
class Job:
    """What the user asked for."""

    folder: Path
    site: Site
    step: int
    """Seconds."""
    plot: bool
    version: str = __version__
    edits: tuple[Edit, ...] = ()

    @cached_property
    def settings(self) -> str:
        """A digest of all that decides how a file is read, the user's own instrument files included."""
        tables = [table.settings() for table in self.site.instrument]
        return _digest([self.version, self.site.model_dump(), tables, Part._fields])

    @cached_property
    def clocks(self) -> str:
        """A digest of the settings that move records in time."""
        tables = [(t.files, t.utc_offset) for t in self.site.instrument if t.utc_offset is not None]
        return _digest([self.site.utc_offset or 0.0, tables])


class Input(NamedTuple):
    """A file that a day needs."""

    path: str
    stamp: Stamp
    names: tuple[str, ...]
    """The source that each part belongs to."""
    shares: tuple[tuple[int, Share], ...]
    """The parts with records for this day, by index."""


class DayTask(NamedTuple):
    """All that a worker needs to make one day."""

    job: Job
    day: int
    start: int
    """Times in the first and the last row."""
    end: int
    place: Place
    sources: tuple[tuple[str, str], ...]
    """Name and kind of each remote sensor that gets rows, with data or without."""
    inputs: tuple[Input, ...]
    provisional_from: int | None = None

    @property
    def edits(self) -> tuple[Edit, ...]:
        """Those that bear on this day."""
        start, end = moment(self.day * DAY - _EDIT_REACH), moment((self.day + 1) * DAY + _EDIT_REACH)
        return tuple(edit for edit in self.job.edits if edit.start < end and edit.end > start)

    @property
    def key(self) -> str:
        """Equal for two tasks only if they give equal results."""
        job = self.job
        inputs = [
            (i.path, i.names, [(index, share.digest) for index, share in i.shares]) for i in self.inputs
        ]
        rows = (job.step, self.start // job.step, self.end // job.step, self.provisional_from)
        return _digest([job.settings, rows, self.place, self.sources, inputs, self.edits])

    @property
    def records(self) -> dict[str, int]:
        """How many records each file gives; 0 for one that was only skimmed."""
        return {i.path: sum(share.records for _, share in i.shares) for i in self.inputs}


@dataclass
class Plan:
    """The days of an archive, and the parts of each of its sources."""

    tasks: dict[int, DayTask]
    sources: dict[str, list[Part]]


def make_plan(entries: Mapping[str, Entry], job: Job) -> Plan:
    """Plan every day."""
    return Planner().plan(entries, job)


class _Gathered(NamedTuple):
    """What the files say about one day."""

    inputs: tuple[Input, ...] = ()
    spans: tuple[tuple[str, int, int], ...] = ()
    """Each source with records on the day itself, and its first and last."""
    places: Candidates = ()


class Planner:
    """Plans again and again, and works out anew only the days whose files have changed."""

    def __init__(self) -> None:
        self._signatures: dict[str, tuple[Entry, list[Signature]]] = {}
        self._entered: dict[str, tuple[Entry, tuple[str, ...]]] = {}
        self._inputs: defaultdict[int, dict[str, Input]] = defaultdict(dict)
        self._days: dict[int, _Gathered] = {}

    def plan(self, entries: Mapping[str, Entry], job: Job, *, away: Container[str] = ()) -> Plan:
        """Plan every day. Files that are `away` keep their instrument's name, but give no data."""
        for path in self._signatures.keys() - entries.keys():
            del self._signatures[path]
        paths = sorted(entries)
        names = iter(name_sources([s for path in paths for s in self._signatures_of(entries[path])]))
        found: defaultdict[str, list[Part]] = defaultdict(list)
        changed: set[int] = set()
        for path in paths:
            entry = entries[path]
            own = tuple(islice(names, len(entry.parts)))
            for name, part in zip(own, entry.parts, strict=True):
                found[name].append(part)
            if path not in away and self._entered.get(path) != (entry, own):
                changed |= self._remove(path) | self._enter(entry, own)
        for path in [path for path in self._entered if path not in entries or path in away]:
            changed |= self._remove(path)
        for day in changed:
            self._gather(day)
        sources = {
            name: found[name]
            for name in sorted(found, key=lambda n: (SOURCE_ORDER.index(found[n][0].kind), n))
        }
        return Plan(_tasks(job, sources, self._days) if self._days else {}, sources)

    def _signatures_of(self, entry: Entry) -> list[Signature]:
        known = self._signatures.get(entry.path)
        if known is None or known[0] is not entry:
            signatures = [
                Signature(p.kind, p.start, p.end, p.name, p.model, p.id, entry.path + p.member, p.marks)
                for p in entry.parts
            ]
            known = self._signatures[entry.path] = entry, signatures
        return known[1]

    def _enter(self, entry: Entry, names: tuple[str, ...]) -> set[int]:
        self._entered[entry.path] = entry, names
        shares: defaultdict[int, list[tuple[int, Share]]] = defaultdict(list)
        for index, part in enumerate(entry.parts):
            for share in part.shares:
                shares[share.day].append((index, share))
        for day, own in shares.items():
            self._inputs[day][entry.path] = Input(entry.path, entry.stamp, names, tuple(own))
        return set(shares)

    def _remove(self, path: str) -> set[int]:
        if path not in self._entered:
            return set()
        entry, _ = self._entered.pop(path)
        days = {share.day for part in entry.parts for share in part.shares}
        for day in days:
            del self._inputs[day][path]
        return days

    def _gather(self, day: int) -> None:
        files = tuple(file for _, file in sorted(self._inputs[day].items()))
        if not files:
            del self._inputs[day], self._days[day]
            return
        times: defaultdict[str, list[int]] = defaultdict(list)
        for file in files:
            for index, share in file.shares:
                if share.first is not None and share.last is not None:
                    times[file.names[index]] += share.first, share.last
        spans = tuple((name, min(own), max(own)) for name, own in times.items())
        parts = (self._entered[file.path][0].parts[index] for file in files for index, _ in file.shares)
        self._days[day] = _Gathered(files, spans, _candidates(parts))


def _tasks(job: Job, sources: Mapping[str, list[Part]], days: Mapping[int, _Gathered]) -> dict[int, DayTask]:
    # Years of fluxes or forecasts beside a week of profiles are meant to serve that week.
    spanning = {n for n, parts in sources.items() if parts[0].kind not in ("surface", "nwp")} or set(sources)
    spans: dict[int, tuple[int, int]] = {}
    days_of: defaultdict[str, list[int]] = defaultdict(list)
    for day in sorted(days):
        for name, start, end in days[day].spans:
            if name in spanning:
                days_of[name].append(day)
                first, last = spans.get(day, (start, end))
                spans[day] = min(first, start), max(last, end)
    for earlier, later in pairwise(sorted(spans)):
        if later - earlier <= LONGEST_GAP + 1:
            spans[earlier] = spans[earlier][0], (earlier + 1) * DAY - 1
            spans |= {day: (day * DAY, (day + 1) * DAY - 1) for day in range(earlier + 1, later)}
            spans[later] = later * DAY, spans[later][1]

    # A day's own files come before the archive's, so that a position that wanders from file to file does not
    # tie every day to the archive's first file.
    archive = _candidates(part for parts in sources.values() for part in parts)
    coordinates(_located(job.site, archive))  # an unknown position is said once, before any work
    sites: dict[Candidates, Site] = {}
    sensors = [(name, parts[0].kind) for name, parts in sources.items() if parts[0].kind in PROFILE_KINDS]
    tasks = {}
    for day in sorted(spans):
        inputs, _, places = days.get(day, _Gathered())
        if places not in sites:
            sites[places] = _located(job.site, (*places, *archive))
        place = sites[places].latitude, sites[places].longitude, sites[places].altitude
        present = tuple(sensor for sensor in sensors if _near(days_of[sensor[0]], day))
        tasks[day] = DayTask(job, day, *spans[day], place, present, inputs)
    return tasks


def _near(days: list[int], day: int) -> bool:
    index = bisect_left(days, day - LONGEST_GAP)
    return index < len(days) and days[index] <= day + LONGEST_GAP


def _candidates(parts: Iterable[Part]) -> Candidates:
    """The first position of each kind and completeness: no other can be chosen."""
    first: dict[tuple[str, bool, bool], tuple[str, Place]] = {}
    for kind, place in dict.fromkeys((part.kind, part.place) for part in parts):
        first.setdefault((kind, place[0] is None, place[2] is None), (kind, place))
    return tuple(first.values())


def _located(site: Site, candidates: Candidates) -> Site:
    attributes = ({"instrument_kind": k, **dict(zip(PLACE_NAMES, p, strict=True))} for k, p in candidates)
    return locate(site, attributes)


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:32]

"""From the catalog to a task for each day: its files, its rows, and a key that changes when they do."""

import hashlib
import json
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from rsmh.data.records import KINDS, REMOTE_SENSORS
from rsmh.data.site import Site, coordinates, locate
from rsmh.data.sources import Signature, name_sources
from rsmh.version import __version__
from rsmh.workflows.catalog import DAY, LONGEST_GAP, PLACE_NAMES, Entry, Part, Place, Share, Stamp, moment


@dataclass(frozen=True)
class Job:
    """What the user asked for."""

    folder: Path
    site: Site
    step: int
    """Seconds."""
    plot: bool
    version: str = __version__

    @cached_property
    def settings(self) -> str:
        """A digest of all that decides how a file is read, the user's own instrument files included."""
        tables = [table.settings() for table in self.site.instrument]
        return _digest([self.version, self.site.model_dump(), tables])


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
    def key(self) -> str:
        """Equal for two tasks only if they give equal results."""
        job = self.job
        inputs = [
            (i.path, i.names, [(index, share.digest) for index, share in i.shares]) for i in self.inputs
        ]
        rows = (job.step, self.start // job.step, self.end // job.step, self.provisional_from)
        return _digest([job.settings, rows, self.place, self.sources, inputs])

    @property
    def records(self) -> dict[str, int]:
        """How many records each file gives; 0 for one that was only skimmed."""
        return {i.path: sum(share.records for _, share in i.shares) for i in self.inputs}


@dataclass
class Plan:
    """The days of an archive, and the parts of each of its sources."""

    tasks: dict[int, DayTask]
    sources: dict[str, list[Part]]


def make_plan(entries: Mapping[str, Entry], job: Job, *, away: Container[str] = ()) -> Plan:
    """Plan every day. Files that are `away` keep their instrument's name, but give no data."""
    parts = [(path, part) for path in sorted(entries) for part in entries[path].parts]
    signatures = [
        Signature(p.kind, moment(p.start), moment(p.end), p.name, p.model, p.id, path) for path, p in parts
    ]
    sources: defaultdict[str, list[Part]] = defaultdict(list)
    names: defaultdict[str, list[str]] = defaultdict(list)
    for (path, part), name in zip(parts, name_sources(signatures), strict=True):
        sources[name].append(part)
        names[path].append(name)

    inputs: defaultdict[int, list[Input]] = defaultdict(list)
    for path, own_names in names.items():
        if path in away:
            continue
        shares: defaultdict[int, list[tuple[int, Share]]] = defaultdict(list)
        for index, part in enumerate(entries[path].parts):
            for share in part.shares:
                shares[share.day].append((index, share))
        for day, own in shares.items():
            inputs[day].append(Input(path, entries[path].stamp, tuple(own_names), tuple(own)))

    order = sorted(sources, key=lambda name: (KINDS.index(sources[name][0].kind), name))
    plan = Plan({}, {name: sources[name] for name in order})
    if inputs:
        plan.tasks = _tasks(job, entries, plan.sources, inputs)
    return plan


def _tasks(
    job: Job,
    entries: Mapping[str, Entry],
    sources: Mapping[str, list[Part]],
    inputs: Mapping[int, list[Input]],
) -> dict[int, DayTask]:
    # Years of fluxes beside a week of profiles are meant to serve that week.
    spanning = set(sources) - {"surface"} or {"surface"}
    spans: dict[int, tuple[int, int]] = {}
    days_of: defaultdict[str, set[int]] = defaultdict(set)
    for day, files in inputs.items():
        for file in files:
            for index, share in file.shares:
                if share.first is not None and share.last is not None and file.names[index] in spanning:
                    days_of[file.names[index]].add(day)
                    first, last = spans.get(day, (share.first, share.last))
                    spans[day] = min(first, share.first), max(last, share.last)
    for earlier, later in pairwise(sorted(spans)):
        if later - earlier <= LONGEST_GAP + 1:
            spans[earlier] = spans[earlier][0], (earlier + 1) * DAY - 1
            spans |= {day: (day * DAY, (day + 1) * DAY - 1) for day in range(earlier + 1, later)}
            spans[later] = later * DAY, spans[later][1]

    sensors = {
        (name, parts[0].kind): sorted(days_of[name])
        for name, parts in sources.items()
        if parts[0].kind in REMOTE_SENSORS
    }
    places = _Places(job.site, (part for parts in sources.values() for part in parts))
    tasks = {}
    for day in sorted(spans):
        files = inputs.get(day, [])
        place = places.of(entries[file.path].parts[index] for file in files for index, _ in file.shares)
        present = tuple(source for source, days in sensors.items() if _near(days, day))
        tasks[day] = DayTask(job, day, *spans[day], place, present, tuple(files))
    return tasks


def _near(days: list[int], day: int) -> bool:
    index = bisect_left(days, day - LONGEST_GAP)
    return index < len(days) and days[index] <= day + LONGEST_GAP


class _Places:
    """The position on each day: the user's, or else that of the day's own files, or else the archive's.

    So a position that wanders from file to file does not tie every day to the archive's first file.
    """

    def __init__(self, site: Site, parts: Iterable[Part]) -> None:
        self._site = site
        self._known: dict[tuple[tuple[str, Place], ...], Place] = {}
        self._archive = self._candidates(parts)
        coordinates(self._locate(self._archive))  # an unknown position is said once, before any work

    def of(self, parts: Iterable[Part]) -> Place:
        candidates = self._candidates(parts)
        if candidates not in self._known:
            site = self._locate((*candidates, *self._archive))
            self._known[candidates] = site.latitude, site.longitude, site.altitude
        return self._known[candidates]

    @staticmethod
    def _candidates(parts: Iterable[Part]) -> tuple[tuple[str, Place], ...]:
        """The first position of each kind and completeness: no other can be chosen."""
        first: dict[tuple[str, bool, bool], tuple[str, Place]] = {}
        for part in parts:
            first.setdefault(
                (part.kind, part.place[0] is None, part.place[2] is None), (part.kind, part.place)
            )
        return tuple(first.values())

    def _locate(self, candidates: Iterable[tuple[str, Place]]) -> Site:
        attributes = (
            {"instrument_kind": kind, **dict(zip(PLACE_NAMES, place, strict=True))}
            for kind, place in candidates
        )
        return locate(self._site, attributes)


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:32]

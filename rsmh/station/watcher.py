"""`rsmh watch`: pass after pass over a station's files, with the steps of `rsmh run`."""

import contextlib
import os
import re
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

from rsmh.archive.catalog import DAY, Part, date_of
from rsmh.archive.day import day_file, describe
from rsmh.archive.planning import DayTask, Planner
from rsmh.archive.report import Note, day_notes, kept_message, sun_doubts, write_report
from rsmh.archive.update import Archive, open_archive
from rsmh.data.records import PROFILE_KINDS
from rsmh.data.site import Site
from rsmh.errors import RsmhError, UsageError
from rsmh.inputs.finding import note_edit_places
from rsmh.retrieval.site_checks import unused_edits
from rsmh.station import rules
from rsmh.station.files import Scanner
from rsmh.station.health import FORMAT_VERSION, SILENT_AFTER, Latest, iso, judge, limit_for
from rsmh.station.page import write_station_files
from rsmh.station.settings import SiteAway, Station, current_job
from rsmh.station.state import StationState, log
from rsmh.version import __version__

_RETRY = 600.0  # seconds before a day that failed is tried again with the same input
_RECENT_DAYS = 7  # whose daily cycle is held against the sun
_LEAST_PATIENCE = {"running": 600.0, "once": 1800.0, "stopped": 0.0}  # seconds before a pass is overdue


class _Stopped(BaseException):
    """Leaves a pass at a point where nothing is half done."""


class Watcher:
    """Keeps a station's folder current. Waiting is by the monotonic clock, which no clock step moves."""

    def __init__(
        self,
        station: Station,
        archive: Archive,
        state: StationState,
        *,
        has_site: bool,
        should_stop: Callable[[], bool],
    ) -> None:
        self.station, self._archive, self._state = station, archive, state
        self._should_stop = should_stop
        self.notes: list[Note] = []
        """What is wrong with files and days, as in the report."""
        self.errors: list[str] = []
        """What kept the last pass from its work."""
        self._has_site, self._next_settings = has_site, ""
        self._scanner = Scanner(station.paths, station.folder)
        self._planner = Planner()
        self._done: dict[int, DayTask] = {}
        self._touched = set(archive.ledger.entries)  # files whose entries may be out of date
        self._in_use: set[str] = set()
        self._unreadable: dict[str, Any] = {}
        self._lasts: dict[str, tuple[int, Part]] = {}
        self._delivered = 0.0
        self._planned_for: object = None
        self._backlog = True
        self._look_again: float | None = None
        self._failures: dict[int, tuple[str, float, str]] = {}  # the task's key, when, and why
        self._published = time.monotonic()
        self._started = False

    @property
    def has_results(self) -> bool:
        """Whether any day has been made, now or before."""
        return bool(self._archive.ledger.days)

    def run(self) -> None:
        """Make passes until a stop is requested; with `once`, until nothing is left to do."""
        if not self.station.once:
            log.info("watching %s, every %g s", ", ".join(self.station.paths), self.station.interval)
        with contextlib.suppress(_Stopped):
            while not self._should_stop():
                end = time.monotonic() + self.station.interval
                if self.make_pass():
                    continue
                if self.station.once:
                    return
                while not self._should_stop() and (left := end - time.monotonic()) > 0:
                    time.sleep(min(left, 0.2))
        if not self.station.once:
            self._publish("stopped")
        log.info("stopped")

    def make_pass(self) -> bool:
        """Take in what is new, make the days it changes, and publish. True if older days still wait."""
        errors, more = [], False
        try:
            errors += self._follow_site()
            self._touched |= self._scanner.scan(self._in_use)
            errors += [f"{path}: holds no data files, or is out of reach" for path in self._scanner.empty]
            self.errors = errors
            if self._has_site and (self._take_in() | self._is_due()):
                self._backlog = True  # until the work is seen to be done
                more = self._backlog = self._make_days()
        except Exception as error:
            if isinstance(error, UsageError) and not self._started:
                raise  # somebody is still there to read it
            errors.append(describe(error))
        self.errors, self._started = errors, True
        self._publish()
        return more

    def _follow_site(self) -> list[str]:
        """Take up new edits, and a changed site file once two passes in a row have found it alike."""
        try:
            job = current_job(self.station, self._state)
        except RsmhError as error:
            return [str(error)]
        if job.settings != self._archive.job.settings and (
            job.settings == self._next_settings or not self._has_site
        ):
            log.info("the site's settings have changed")
            self._archive.ledger.use_settings(job.settings)
            self._archive.shelf.settings = job.settings
            self._archive.job, self._backlog = job, True
            self._touched |= {*self._scanner.stamps, *self._archive.ledger.entries}
        elif repr(job.edits) != repr(self._archive.job.edits):  # as text, since NaN equals nothing
            log.info("the edits have changed")
            self._archive.job, self._backlog = replace(self._archive.job, edits=job.edits), True
        self._has_site, self._next_settings = True, job.settings
        return []

    def _take_in(self) -> bool:
        """Bring the catalog up to date with the files that were touched. True if there were any."""
        ledger, stamps = self._archive.ledger, self._scanner.stamps
        if not self._touched:
            return False
        before = {path: ledger.entries.get(path) for path in self._touched if path in stamps}
        changed = {
            path: stamps[path]
            for path, entry in before.items()
            if entry is None or entry.stamp != stamps[path] or entry.refusal or path in self._unreadable
        }
        self._archive.survey(changed, lambda done, total: self._breathe())
        # A file that is rewritten in place is unreadable for a moment. Its data stays until it has settled.
        settled, self._unreadable = self._unreadable, {}
        for path in changed:
            old, new = before[path], ledger.entries[path]
            held = old and not self.station.once and self._archive.shelf.holds(path)
            if new.refusal and old and held and settled.get(path) != new.stamp:
                self._unreadable[path] = new.stamp
                ledger.save([old])

        # Files that went with their whole folder may come back, unless they have just turned up elsewhere.
        arrived = {_beginning(part) for path in changed for part in ledger.entries[path].parts}
        ledger.forget(
            path
            for path in ledger.entries.keys() - stamps.keys()
            if not self._scanner.is_away(path)
            or os.path.lexists(path)
            or not ledger.entries[path].parts
            or any(_beginning(part) in arrived for part in ledger.entries[path].parts)
        )
        self._touched = set(self._unreadable)
        return True

    def _is_due(self) -> bool:
        """Whether there is work although no file has changed."""
        again = self._look_again is not None and time.monotonic() > self._look_again
        return self._backlog or again or self._planned_for != self._clock_view()

    def _clock_view(self) -> tuple[int | None, int]:
        """All that the plan takes from the wall clock."""
        now = time.time()
        return rules.provisional_from(self._lasts, self._delivered, now), int(now // DAY)

    def _make_days(self) -> bool:
        """Make the days that are due, newest first, for one interval at most. True if some may be left."""
        archive, deadline = self._archive, time.monotonic() + self.station.interval
        tasks = self._plan()
        # A day found done is not looked at again while its task stays the same, which spares a year of keys.
        done = {t.day: t for t in tasks if self._done.get(t.day) == t or archive.is_done(t)}
        self._done, due = done, [task for task in reversed(tasks) if task.day not in done]
        entries = archive.ledger.entries
        keys = {task.day: task.key for task in due if not archive.is_kept(task)}
        self._failures = {day: failure for day, failure in self._failures.items() if day in keys}
        more = False
        for count, task in enumerate(t for t in due if t.day in keys and not self._failed_lately(t)):
            if count and time.monotonic() > deadline:
                return True
            if count == 1:
                self._publish()  # the newest day need not wait for the older ones
            self._breathe()
            skimmed = [file.path for file in task.inputs if entries[file.path].skimmed]
            ((_, failure),) = archive.make([task])
            self._failures.pop(task.day, None)
            if failure:
                self._failures[task.day] = task.key, time.monotonic(), failure
            elif not archive.is_kept(task):
                log.info("wrote %s", day_file(self.station.folder, task.day, "").name)
            # Reading a file whole may have shown records that the plan did not know of.
            more |= any(not entries[path].skimmed for path in skimmed)
        if not more:
            archive.shelf.clear({path: entries[path].stamp for path in self._in_use if path in entries})
            self._report(tasks, {task.day for task in due if archive.is_kept(task)})
        return more

    def _plan(self) -> list[DayTask]:
        archive, stamps, now = self._archive, self._scanner.stamps, time.time()
        entries = archive.ledger.entries
        away = {path for path in entries.keys() - stamps.keys() if not archive.shelf.holds(path)}
        plan = self._planner.plan(entries, archive.job, away=away)
        self._lasts = {name: rules.last_record(parts, now) for name, parts in plan.sources.items()}
        self._state.note_instruments(
            {
                name: {"kind": part.kind, "last_data": iso(last), "fault": part.alarm}
                for name, (last, part) in self._lasts.items()
            }
        )
        today = rules.newest_day(self._lasts)
        live = range(today - 1, today + 2)
        archive.shelf.keep_live(live)
        files = [file for day in live if day in plan.tasks for file in plan.tasks[day].inputs]
        self._delivered = max((file.stamp[1] / 1e9 for file in files), default=0.0)
        young = (e.path for e in entries.values() if e.refusal and abs(now - e.stamp[1] / 1e9) < DAY)
        self._in_use = {*(file.path for file in files), *young}
        self._planned_for = start, _ = self._clock_view()
        return [rules.with_provisional(task, start) for task in plan.tasks.values()]

    def _failed_lately(self, task: DayTask) -> bool:
        key, when, _ = self._failures.get(task.day, ("", 0.0, ""))
        return key == task.key and time.monotonic() < when + _RETRY

    def _report(self, tasks: Sequence[DayTask], kept: Collection[int]) -> None:
        ledger, folder = self._archive.ledger, self.station.folder
        notes, held_back = rules.file_notes(ledger.entries, time.time())
        records = (ledger.days[t.day] for t in tasks if t.day in ledger.days and t.day not in kept)
        notes += day_notes(records, {day: why for day, (_, _, why) in self._failures.items()}, folder)
        self.notes = list(dict.fromkeys(notes))
        self._state.say("files", {rules.topic_of(note): note.message for note in self.notes})
        self._state.say("kept", {date_of(min(kept)): kept_message(kept)} if kept else {})
        self._touched |= {entry.path for entry in ledger.entries.values() if entry.transient}
        self._look_again = time.monotonic() + _RETRY if held_back or self._failures else None
        job = self._archive.job
        doubts = [*unused_edits(job.edits, self._lasts), write_report(folder, self.notes, self.station.paths)]
        doubts += sun_doubts(tasks[-_RECENT_DAYS:], ledger.days)
        self._state.say("doubts", {re.sub(r"\d+ h", "", doubt): doubt for doubt in doubts if doubt})

    def _breathe(self) -> None:
        """Between two steps of long work: stop if asked to, and show that the watcher lives."""
        if self._should_stop():
            raise _Stopped
        if time.monotonic() > self._published + max(self.station.interval, 10):
            self._publish()

    def _publish(self, state: str = "") -> None:
        """Write latest.json, the page and the metrics, and log what has changed in the station's health."""
        self._published = time.monotonic()
        latest = judge(self._facts(state or ("once" if self.station.once else "running")), time.time())
        unwell = {
            f"{name} {facts['health']}": problem
            for name, facts in latest["instruments"].items()
            for problem in latest["problems"]
            if problem.startswith(f"{name} ") and facts["health"] not in ("ok", "idle")
        }
        self._state.say("health", unwell, ended="over")
        try:
            write_station_files(latest, self.station.folder, self.notes)
            self._state.save()
        except RsmhError as error:
            self.errors = [*self.errors, str(error)]
        self._state.say("errors", {_cause(error): error for error in self.errors}, ended="over")
        with contextlib.suppress(RsmhError):
            self._state.save()

    def _facts(self, state: str) -> Latest:
        station, days, now = self.station, self._archive.ledger.days, time.time()
        rows, limits = rules.newest_rows(days, now), station.silent_after
        instruments = {
            name: {
                **facts,
                "fault": facts["fault"] or "fault" in rows.get(name, {}).get("flags", "").split("+"),
                "silent_after_seconds": limit_for(limits, name, facts["kind"]),
                "last_known": rows.get(name),
            }
            for name, facts in self._state.instruments.items()
        }
        sensors = [i["silent_after_seconds"] for i in instruments.values() if i["kind"] in PROFILE_KINDS]
        day = max([day for day in days if day * DAY <= now + DAY] or days, default=None)
        files = {} if day is None else {s[1:]: day_file(station.folder, day, s).name for s in days[day].sizes}
        today = rules.newest_day(self._lasts)
        failed = [f"{date_of(d)}: {why}" for d, (_, _, why) in self._failures.items() if d >= today]
        return {
            "format_version": FORMAT_VERSION,
            "rsmh_version": __version__,
            "site": self._archive.job.site.name,
            "updated": iso(now),
            "step_seconds": station.step,
            "stale_after_seconds": min(filter(None, sensors), default=SILENT_AFTER) + station.step / 2,
            "last_known": rows.get("combined"),
            "files": files,
            "instruments": instruments,
            "watcher": {
                "state": state,
                "interval_seconds": station.interval,
                "next_pass_by": iso(now + max(3 * station.interval, _LEAST_PATIENCE[state])),
                "errors": [*self.errors, *failed],
                "bad_files": len({n.file for n in self.notes if n.problem not in ("warning", "failed")}),
            },
        }


@contextlib.contextmanager
def open_watcher(station: Station, *, should_stop: Callable[[], bool] = lambda: False) -> Iterator[Watcher]:
    """A watcher that holds the station's folder. A second one is refused."""
    state = StationState(station.folder)
    try:
        job, has_site = current_job(station, state), True
    except SiteAway:
        job, has_site = station.job(Site()), False
    with open_archive(job, watching=True, lasting=station.once, notify=log.info) as archive:
        if has_site:
            note_edit_places(station.folder, station.paths, station.site_file)
        yield Watcher(station, archive, state, has_site=has_site, should_stop=should_stop)


def _beginning(part: Part) -> tuple[str, str, str, int]:
    return part.kind, part.model, part.id, part.start


def _cause(error: str) -> str:
    """A full disk stops a different file at each pass, and is still one event."""
    return "the output cannot be written" if "cannot be written" in error else error

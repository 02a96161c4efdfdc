"""What each input file holds, and its part in each day, without the data.

Days are counted from 1970-01-01 and times in seconds from then, so that an entry is small and plain JSON.
"""

import hashlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from rsmh.data.identity import signature
from rsmh.data.records import PROFILE_KINDS, kind_of
from rsmh.data.site import Site, table_for
from rsmh.data.sources import select
from rsmh.errors import DataError, RsmhError, UsageError
from rsmh.inputs.finding import damage_of, warnings_of
from rsmh.retrieval.filtering import thin
from rsmh.retrieval.pipeline import MARGIN
from rsmh.retrieval.reading import read_parts, wants_place

DAY = 86400
MARGIN_SECONDS = int(MARGIN / np.timedelta64(1, "s"))
LONGEST_GAP = 10
"""Days without data that still get results. A longer gap parts two campaigns, or is a reset clock."""

_LONGEST_SKIM = 2 * DAY  # beyond this the first and last record say little about the days between
_ACCOUNT = ("skipped", "skipped_reasons", "warnings")  # they are about the file, and the entry keeps them

Stamp = tuple[int, int, int]
"""A file's size, and when its content and its metadata last changed, in ns."""
Place = tuple[float | None, float | None, float | None]
PLACE_NAMES = ("latitude", "longitude", "altitude")


class Share(NamedTuple):
    """The records of one instrument in one file that lie within the margin of one day."""

    day: int
    first: int | None
    """The first and last record on the day itself; None if there are records only in the margin."""
    last: int | None
    records: int
    digest: str
    """Of the content, so that a file that grows changes only its last days. Empty if only skimmed."""


class Part(NamedTuple):
    """One instrument in one file."""

    kind: str
    name: str
    model: str
    id: str
    place: Place
    start: int
    end: int
    records: int
    alarm: bool
    """Whether the instrument reports a fault in its last record."""
    shares: tuple[Share, ...]
    member: str = ""
    """What follows the file's path in that of an archive's member."""
    marks: str = ""
    """See `Signature`."""


class Entry(NamedTuple):
    """One file. Every message names it."""

    path: str
    stamp: Stamp
    parts: tuple[Part, ...] = ()
    skimmed: bool = False
    refusal: str = ""
    transient: bool = False
    """Whether the refusal came from the disk or the network rather than from the content."""
    damage: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


Piece = list[tuple[int, Share, xr.Dataset]]
"""What one day needs of one file: for each part its index, its share and the data."""


def entry_from_json(values: list[Any]) -> Entry:
    """The entry that `json` turned into lists."""
    path, stamp, parts, skimmed, refusal, transient, damage, warnings = values
    parts = tuple(
        Part._make((*p[:4], tuple(p[4]), *p[5:9], tuple(map(Share._make, p[9])), *p[10:])) for p in parts
    )
    return Entry(path, tuple(stamp), parts, skimmed, refusal, transient, tuple(damage), tuple(warnings))


def stamp_of(path: str) -> Stamp:
    """The file's stamp; zeros if it cannot be reached."""
    try:
        status = os.stat(path)  # noqa: PTH116 - a Path would cost more than the call
    except OSError:
        return 0, 0, 0
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def moment(seconds: float) -> np.datetime64:
    """Seconds since 1970 as a time."""
    return np.datetime64(int(seconds), "s")


def date_of(day: int) -> str:
    """A day as YYYY-MM-DD."""
    return str(np.datetime64(day, "D"))


def examine(path: str, site: Site, *, skim: bool = False) -> tuple[Entry, dict[int, Piece]]:
    """A file's entry and, unless it was only skimmed, its data cut up by day.

    A bad file gives an entry with the refusal. Only a wrong setting in the site file is raised.
    """
    stamp = stamp_of(path)  # before reading, so that a file that grows meanwhile counts as changed
    try:
        datasets = _skim(path, site) if skim else read_parts(Path(path), site)
        if any(np.isnat(dataset.time.values).any() for dataset in datasets):
            raise DataError(
                f"{path}: the sounding has no release time, so it belongs to no day. Add the time to the "
                "file, or use `rsmh sounding`."
            )
        for dataset in datasets:
            if wants_place(dataset, site):  # each day reads it again, at its own position
                dataset.attrs.pop("warnings", None)
        return _cut_up(path, stamp, datasets)
    except Exception as error:
        if isinstance(error, UsageError) and table_for(site, path):
            raise
        message = str(error) if isinstance(error, RsmhError) else f"{path}: cannot be used ({error!r})."
        transient = any(
            isinstance(cause, MemoryError) or getattr(cause, "errno", None) for cause in _causes(error)
        )
        return Entry(path, stamp, refusal=message, transient=transient), {}


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__


def _skim(path: str, site: Site) -> list[xr.Dataset]:
    """The file skimmed, where that gives a believable span, or else read whole."""
    try:
        datasets = read_parts(Path(path), site, skim=True)
    except DataError:  # damage at either end need not spoil the middle
        return read_parts(Path(path), site)
    if any(d.attrs.get("skimmed") and np.ptp(_seconds(d)) > _LONGEST_SKIM for d in datasets):
        return read_parts(Path(path), site)
    return datasets


def _seconds(dataset: xr.Dataset) -> np.ndarray:
    return dataset.time.values.astype("datetime64[s]").astype(np.int64)


def _cut_up(path: str, stamp: Stamp, datasets: list[xr.Dataset]) -> tuple[Entry, dict[int, Piece]]:
    skimmed = any(dataset.attrs.get("skimmed") for dataset in datasets)
    parts: list[Part] = []
    pieces: dict[int, Piece] = {}
    for index, dataset in enumerate(datasets):
        time = _seconds(dataset)
        start, end = int(time[0]), int(time[-1])
        shares = list(_guessed_shares(start, end)) if skimmed else []
        for share, data in () if skimmed else _shares(dataset, time):
            shares.append(share)
            pieces.setdefault(share.day, []).append((index, share, data))
        who = signature(dataset)
        place: Any = tuple(float(dataset.attrs[n]) if n in dataset.attrs else None for n in PLACE_NAMES)
        alarm = "alarm" in dataset and bool(dataset["alarm"].values[-1] == 1)
        facts = (
            place,
            start,
            end,
            time.size,
            alarm,
            tuple(shares),
            who.file.removeprefix(str(Path(path))),
            who.marks,
        )
        parts.append(Part(who.kind, who.name, who.model, who.id, *facts))
    if skimmed:  # a skim cuts records in two, which is no damage to the file
        return Entry(path, stamp, tuple(parts), skimmed=True), {}
    damage = tuple(filter(None, map(damage_of, datasets)))
    warnings = tuple(line for d in datasets for line in (*warnings_of(d), *_clock_jumps(path, d)))
    return Entry(path, stamp, tuple(parts), damage=damage, warnings=warnings), pieces


def _guessed_shares(start: int, end: int) -> Iterator[Share]:
    for day in range((start - MARGIN_SECONDS) // DAY, (end + MARGIN_SECONDS) // DAY + 1):
        first, last = max(start, day * DAY), min(end, (day + 1) * DAY - 1)
        yield Share(day, first, last, 0, "") if first <= last else Share(day, None, None, 0, "")


def _shares(dataset: xr.Dataset, time: np.ndarray) -> Iterator[tuple[Share, xr.Dataset]]:
    dataset = thin(dataset).copy()
    dataset.attrs = {name: value for name, value in dataset.attrs.items() if name not in _ACCOUNT}
    days = np.unique([(time + shift) // DAY for shift in (-MARGIN_SECONDS, 0, MARGIN_SECONDS)])
    for day in days.tolist():
        start, end = day * DAY, (day + 1) * DAY
        data = select(dataset, moment(start - MARGIN_SECONDS), moment(end + MARGIN_SECONDS))
        own = time[slice(*np.searchsorted(time, [start, end]))]
        first, last = (int(own[0]), int(own[-1])) if own.size else (None, None)
        yield Share(day, first, last, data.sizes["time"], _digest(data)), data


def _digest(dataset: xr.Dataset) -> str:
    # The position is left out: a file of soundings takes its newest, and the plan accounts for it anyway.
    attrs = sorted(
        (str(name), str(value)) for name, value in dataset.attrs.items() if name not in PLACE_NAMES
    )
    digest = hashlib.sha1(ascii(attrs).encode(), usedforsecurity=False)
    for name in sorted(dataset.variables, key=str):
        values = dataset.variables[name].values
        digest.update(ascii((name, values.shape)).encode())
        digest.update(ascii(values.tolist()).encode() if values.dtype.hasobject else values.tobytes())
    return digest.hexdigest()[:16]


def _clock_jumps(path: str, dataset: xr.Dataset) -> list[str]:
    time = _seconds(dataset)
    jumps = np.flatnonzero(np.diff(time) > (LONGEST_GAP + 1) * DAY)
    if kind_of(dataset) not in PROFILE_KINDS or not jumps.size:
        return []
    before, after = (date_of(int(time[index]) // DAY) for index in (jumps[0], jumps[0] + 1))
    return [
        f"{path}: the records jump from {before} to {after}. Each is put on the day it states; "
        "check whether the instrument's clock was reset."
    ]

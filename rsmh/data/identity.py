"""Who is who: which datasets come from one instrument, judged by their records.

Equal records are one instrument wherever they lie, and different records at one time are two. Paths only say
to which of those instruments the files belong that overlap no other.
"""

import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from rsmh.data.profiles import signal_name
from rsmh.data.records import PROFILE_KINDS, kind_of

_MARK_EVERY = 600  # seconds
_HASHED_GATES = 64  # the lowest ones with a value, which no trimming or padding of the grid changes
_SEAM = 2 * 3600  # seconds by which one instrument's long files may overlap
_LONG_CLASH = 12 * 3600  # seconds; longer than a clock that was set back would explain
_PACKING = re.compile(r"\.(?:gz|bz2|xz|zip|tgz|tar)\b", re.IGNORECASE)
_DIGITS = re.compile(r"\d+")


@dataclass(frozen=True)
class Signature:
    """What identifies the instrument behind a dataset, without its data. Times are seconds since 1970."""

    kind: str
    start: int
    end: int
    name: str = ""
    model: str = ""
    id: str = ""
    file: str = ""
    marks: str = ""
    """Of the first record in each ten minutes, and the last: seconds after `start` and a checksum, in hex."""


class Member(NamedTuple):
    """The signatures of one instrument, by index."""

    indices: list[int]
    tag: str
    """The part of its paths that tells it from another instrument, if a number does."""


def signature(dataset: xr.Dataset) -> Signature:
    """The signature of a standard dataset that has records."""
    kind, time, marks = kind_of(dataset), _seconds(dataset), ""
    if kind in PROFILE_KINDS:
        rows = np.union1d(np.unique(time // _MARK_EVERY, return_index=True)[1], [time.size - 1])
        marks = (
            np.column_stack([time[rows] - time[0], _checksums(dataset, rows)]).astype("<u4").tobytes().hex()
        )
    names = ("instrument_name", "instrument_model", "instrument_id", "source_file")
    name, model, id, file = (str(dataset.attrs.get(n, "")) for n in names)
    return Signature(kind, int(time[0]), int(time[-1]), name, model, id, file, marks)


def are_copies(one: Signature, other: Signature) -> bool:
    """Whether the two overlap, and hold the same records where they do."""
    return bool(_are_equal(one, other, max(one.start, other.start), min(one.end, other.end)))


def overruled(parts: Sequence[xr.Dataset]) -> Iterator[tuple[xr.Dataset, int]]:
    """The parts of one source that lose records to different ones in an earlier part, and how many."""
    times = [part.variables["time"].values for part in parts]
    _, first, inverse = np.unique(np.concatenate(times), return_index=True, return_inverse=True)
    repeats = np.flatnonzero(first[inverse] != np.arange(inverse.size))
    winners = first[inverse[repeats]]
    involved, sums = np.union1d(repeats, winners), np.zeros(inverse.size, dtype=np.int64)
    owner = np.repeat(np.arange(len(parts)), [time.size for time in times])
    for index in np.unique(owner[involved]):
        own = involved[owner[involved] == index]
        sums[own] = _checksums(parts[index], own - np.searchsorted(owner, index))
    differ = (sums[repeats] != sums[winners]) & (sums[repeats] != 0) & (sums[winners] != 0)
    return ((parts[index], count) for index, count in Counter(owner[repeats[differ]].tolist()).items())


def _seconds(dataset: xr.Dataset) -> NDArray[np.int64]:
    return dataset.variables["time"].values.astype("datetime64[s]").astype(np.int64)


def _checksums(dataset: xr.Dataset, rows: NDArray[np.intp]) -> list[int]:
    """Of what these records measured; 0 for one that holds none of it."""
    kind = kind_of(dataset)
    if kind in PROFILE_KINDS:
        signal = dataset.variables[signal_name(dataset)]
        values = signal.values if signal.dims[0] == "time" else signal.values.T
    elif kind == "sonde":
        levels = np.split(dataset["temperature"].values, np.cumsum(dataset["level_count"].values)[:-1])
        values = np.array([level[:1].round() for level in levels])  # one ascent differs between formats
    elif "heat_flux" in dataset:
        values = dataset["heat_flux"].values[:, None]
    else:  # such records complete each other
        return [0] * rows.size
    return [zlib.crc32(row[np.isfinite(row)][:_HASHED_GATES].astype("<f4").tobytes()) for row in values[rows]]


def sort_out(signatures: Sequence[Signature]) -> list[Member]:
    """The instruments behind the signatures of one kind. One that the user named has a named index first."""
    pairs = list(_comparisons(signatures))
    series, tags = _series(signatures, pairs)
    number = {index: n for n, own in enumerate(series) for index in own}
    agreed: defaultdict[int, Counter[int]] = defaultdict(Counter)
    clashed: defaultdict[int, Counter[int]] = defaultdict(Counter)
    for i, j, equal, seconds in pairs:
        if number[i] != number[j]:
            for a, b in ((i, j), (j, i)):
                (agreed if equal else clashed)[number[a]][number[b]] += seconds
    length = [sum(max(signatures[i].end - signatures[i].start, 1) for i in own) for own in series]
    heads = [signatures[own[0]] for own in series]

    found: list[_Found] = []
    # Series that ran beside another are known to be apart, so they found the instruments that others join.
    for n in sorted(
        range(len(series)), key=lambda n: (not heads[n].name, not clashed[n], heads[n].start, heads[n].file)
    ):
        head, who = heads[n], _stated(heads[n])
        copied: list[_Found] = []
        free: list[_Found] = []
        for other in found:
            same, different = (
                sum(c for m, c in votes[n].items() if m in other.series) for votes in (agreed, clashed)
            )
            if not head.name and same > different:
                copied.append(other)
            elif who in other.stated and (
                head.name or different <= min(length[n] / 2, other.length / 2, _LONG_CLASH)
            ):
                free.append(other)
        if not (choice := copied or free):
            choice.append(_Found(head.file, tags[n], {who}))
            found += choice
        chosen = choice[0] if len(choice) == 1 else max(choice, key=lambda f: _likeness(f.file, head.file))
        chosen.series[n] = series[n]
        chosen.length += 0 if copied else length[n]
        if not any(name for name, _, _ in chosen.stated):
            chosen.stated.add(who)
    return [Member([index for own in f.series.values() for index in own], f.tag) for f in found]


@dataclass
class _Found:
    file: str
    tag: str
    stated: set[tuple[str, str, str]]
    series: dict[int, list[int]] = field(default_factory=dict)
    length: int = 0


class _Pair(NamedTuple):
    """Two signatures that cover the same time."""

    one: int
    other: int
    equal: bool
    seconds: int


def _stated(s: Signature) -> tuple[str, str, str]:
    return (s.name, "", "") if s.name else ("", s.model or s.kind, s.id)


def _likeness(one: str, other: str) -> float:
    return SequenceMatcher(None, one, other, autojunk=False).ratio()


def _comparisons(signatures: Sequence[Signature]) -> Iterator[_Pair]:
    running: list[int] = []
    for index in sorted(range(len(signatures)), key=lambda index: signatures[index].start):
        b = signatures[index]
        running = [earlier for earlier in running if signatures[earlier].end >= b.start]
        for earlier in running:
            a = signatures[earlier]
            if (a.name and b.name) or (a.id and b.id and a.id != b.id):
                continue
            seconds = min(a.end, b.end) - b.start
            if seconds < min((a.end - a.start) / 4, (b.end - b.start) / 4, _SEAM):
                continue
            if (equal := _are_equal(a, b, b.start, b.start + seconds)) is not None:
                yield _Pair(earlier, index, equal, max(seconds, 1))
        running.append(index)


def _are_equal(a: Signature, b: Signature, start: int, end: int) -> bool | None:
    """Whether they hold the same records from `start` to `end`; None if that cannot be told."""
    if (a.start, a.marks) == (b.start, b.marks):
        return True
    within, recording = [], []
    for s in (a, b):
        marks = np.frombuffer(bytes.fromhex(s.marks), "<u4").reshape(-1, 2).astype(np.int64)
        marks[:, 0] += s.start
        within.append(dict(marks[(marks[:, 0] >= start) & (marks[:, 0] <= end)].tolist()))
        # One stray date, or a short copy within a long file, is no sign of a second instrument.
        recording.append(len(within[-1]) >= min(2, len(marks) / 2))
    if common := within[0].keys() & within[1].keys():
        return 2 * sum(within[0][time] == within[1][time] for time in common) > len(common)
    return False if all(recording) else None


def _series(signatures: Sequence[Signature], pairs: Sequence[_Pair]) -> tuple[list[list[int]], list[str]]:
    """Runs of files whose paths differ only in dates and counters, and the tag of each."""
    stated = [_stated(s) for s in signatures]
    clashes = [p for p in pairs if not p.equal and stated[p.one] == stated[p.other]]
    contested = {stated[p.one] for p in clashes}
    paths = {i: _PACKING.sub("", s.file) for i, s in enumerate(signatures) if stated[i] in contested}
    patterns = {index: _DIGITS.sub("#", path) or str(index) for index, path in paths.items()}
    alike: defaultdict[object, list[int]] = defaultdict(list)
    for index in sorted(range(len(signatures)), key=lambda i: (signatures[i].start, signatures[i].file)):
        alike[stated[index], patterns.get(index)].append(index)

    series, tags = [], []
    waiting = [(own, "") for own in alike.values()]
    while waiting:
        own, tag = waiting.pop()
        inside = set(own)
        apart = [(p.one, p.other) for p in clashes if p.one in inside and p.other in inside]
        if apart and (split := _split({index: paths[index] for index in own}, apart)):
            waiting += split
        else:
            series.append(own)
            tags.append(tag)
    return series, tags


def _split(paths: dict[int, str], apart: Sequence[tuple[int, int]]) -> list[tuple[list[int], str]]:
    """Paths of one pattern, sorted by the digits that best tell the pairs `apart`: a serial number.

    That is a whole number or one of its ends, since it may run into the date. Of equally good digits, those
    with the fewest values are taken, which no date is.
    """
    numbers = {index: _DIGITS.findall(path) for index, path in paths.items()}
    best, most = None, (0, 0)
    for place, example in enumerate(next(iter(numbers.values()))):
        lengths = range(1, len(example))
        for cut in (slice(None), *(slice(n) for n in lengths), *(slice(-n, None) for n in lengths)):
            told = sum(numbers[i][place][cut] != numbers[j][place][cut] for i, j in apart)
            if told and told >= most[0]:
                score = told, -len({own[place][cut] for own in numbers.values()})
                if score > most:
                    best, most = (place, cut), score
    if best is None:
        return []
    place, cut = best
    groups: defaultdict[str, list[int]] = defaultdict(list)
    for index, own in numbers.items():
        groups[own[place][cut]].append(index)
    return [(own, _tag(paths[own[0]], place, value)) for value, own in groups.items()]


def _tag(path: str, place: int, value: str) -> str:
    """The folder that holds a path's nth number; in a file's name, the value with the letters before it."""
    start = list(_DIGITS.finditer(path))[place].start()
    before, after = re.split(r"[/\\]", path[:start])[-1], re.split(r"[/\\]", path[start:])
    return before + after[0] if len(after) > 1 else re.split(r"[\W\d_]", before)[-1] + value

"""Which datasets come from one instrument, and what that instrument is called in the result."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from rsmh.data.profiles import join_profiles
from rsmh.data.records import COLUMN_KINDS, PROFILE_KINDS, SOURCE_ORDER, kind_of
from rsmh.data.soundings import join_soundings, select_soundings
from rsmh.data.surface import join_surface

# Dates and counters in a path, and the endings of packed copies.
_VARYING = re.compile(
    r"\d{4,}(?:[-_.:T/\\]?\d+)*|\.(?:gz|bz2|zip)$| ?\(\d+\)|[ _-]*\(?copy\)?", re.IGNORECASE
)


@dataclass(frozen=True)
class Signature:
    """What identifies the instrument behind a dataset, without its data."""

    kind: str
    start: np.datetime64
    end: np.datetime64
    name: str = ""
    model: str = ""
    id: str = ""
    file: str = ""


def signature(dataset: xr.Dataset) -> Signature:
    """The signature of a standard dataset that has records."""
    time = dataset.time.values
    names = ("instrument_name", "instrument_model", "instrument_id", "source_file")
    return Signature(kind_of(dataset), time[0], time[-1], *(str(dataset.attrs.get(n, "")) for n in names))


def name_sources(signatures: Sequence[Signature]) -> list[str]:
    """The source that each signature belongs to.

    A name the user gave stands. Otherwise remote sensors are one instrument if model and id agree, unless
    differently named files cover the same time. The only instrument of its kind is called by its kind.
    """
    names = [s.name if s.name and s.kind in PROFILE_KINDS else s.kind for s in signatures]
    taken = {s.name for s in signatures}
    for kind in PROFILE_KINDS:
        alike: defaultdict[tuple[str, str], list[int]] = defaultdict(list)
        for index, s in enumerate(signatures):
            if s.kind == kind and not s.name:
                alike[s.model or kind, s.id].append(index)
        instruments = [group for key in sorted(alike) for group in _side_by_side(signatures, alike[key])]
        labels = _labels([signatures[group[0]] for group in instruments], taken)
        for group, label in zip(instruments, labels, strict=True):
            for index in group:
                names[index] = label
    return names


def _side_by_side(signatures: Sequence[Signature], indices: list[int]) -> list[list[int]]:
    """Split look-alikes into instruments: series of files that ran at the same time stay apart."""
    series: defaultdict[str, list[int]] = defaultdict(list)
    for place, index in enumerate(indices):
        series[_VARYING.sub("", signatures[index].file) or f"#{index}"].append(place)
    spans = np.array([(signatures[i].start, signatures[i].end) for i in indices], dtype="datetime64[s]")
    spans = spans.astype(np.int64)
    if len(series) == 1 or _covered(spans) == np.diff(spans).sum():
        return [indices]
    owner, count = np.full(len(indices), -1), 0
    for pattern in sorted(series):
        own = spans[series[pattern]]
        near = (spans[:, 1] >= own.min()) & (spans[:, 0] <= own.max())
        free = (n for n in range(count) if not _concurrent(own, spans[near & (owner == n)]))
        owner[series[pattern]] = number = next(free, count)
        count = max(count, number + 1)
    return [[indices[place] for place in np.flatnonzero(owner == number)] for number in range(count)]


def _covered(spans: NDArray[np.int64]) -> int:
    """The seconds that lie in at least one of the spans."""
    start, end = spans[np.argsort(spans[:, 0])].T
    reached = np.r_[start[:1], np.maximum.accumulate(end)[:-1]]
    return int(np.maximum(end - np.maximum(start, reached), 0).sum())


def _concurrent(one: NDArray[np.int64], other: NDArray[np.int64]) -> bool:
    """Whether the two were recording together for over half the time of the shorter."""
    first, second = _covered(one), _covered(other)
    return first + second - _covered(np.concatenate([one, other])) > 0.5 * min(first, second)


def _labels(instruments: Sequence[Signature], taken: set[str]) -> list[str]:
    """The plainest names that tell instruments of one kind apart."""
    choices = (
        [s.kind for s in instruments],
        [s.model or s.kind for s in instruments],
        [f"{s.kind}_{s.id}" if s.id else "" for s in instruments],
        [f"{s.kind}_{_VARYING.sub('', PurePath(s.file).stem)}" for s in instruments],
        [f"{s.kind}_{PurePath(s.file).parent.name}" for s in instruments],
    )
    for choice in choices:
        labels = [re.sub(r"[^\w.-]+", "_", label).strip("_.-") for label in choice]
        if all(labels) and len(set(labels) - taken) == len(labels):
            return labels
    numbered = (f"{instruments[0].kind}_{n}" for n in range(1, len(instruments) + len(taken) + 1))
    return [label for label in numbered if label not in taken][: len(instruments)]


def join(parts: Sequence[xr.Dataset]) -> xr.Dataset:
    """Join the datasets of one source in time."""
    kind = kind_of(parts[0])
    if kind in COLUMN_KINDS:
        return join_soundings(parts)
    return join_surface(parts) if kind == "surface" else join_profiles(parts)


def group_sources(datasets: Sequence[xr.Dataset]) -> dict[str, xr.Dataset]:
    """One joined dataset per source: the remote sensors by name, then `sonde`, `surface` and `nwp`."""
    datasets = [dataset for dataset in datasets if dataset.sizes.get("time")]
    groups: defaultdict[str, list[xr.Dataset]] = defaultdict(list)
    for name, dataset in zip(name_sources([signature(d) for d in datasets]), datasets, strict=True):
        groups[name].append(dataset)
    names = sorted(groups, key=lambda name: (SOURCE_ORDER.index(kind_of(groups[name][0])), name))
    return {name: join(groups[name]) for name in names}


def select(dataset: xr.Dataset, start: np.datetime64, end: np.datetime64) -> xr.Dataset:
    """The records of any standard dataset from `start` up to, but not at, `end`."""
    if kind_of(dataset) in COLUMN_KINDS:
        return select_soundings(dataset, start, end)
    return dataset.isel(time=slice(*np.searchsorted(dataset.time.values, np.array([start, end]))))

"""The sources of a retrieval: each instrument's datasets joined, under its name in the result."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import PurePath

import numpy as np
import xarray as xr

from rsmh.data.identity import Signature, overruled, signature, sort_out
from rsmh.data.profiles import join_profiles
from rsmh.data.records import COLUMN_KINDS, PROFILE_KINDS, SOURCE_ORDER, kind_of, warn
from rsmh.data.soundings import join_soundings, select_soundings
from rsmh.data.surface import join_surface
from rsmh.errors import UsageError

# Dates and counters in a file's name, and the endings of packed copies.
_VARYING = re.compile(r"\d{4,}(?:[-_.:T]?\d+)*|\.(?:gz|bz2|zip)$| ?\(\d+\)|[ _-]*\(?copy\)?", re.IGNORECASE)


def name_sources(signatures: Sequence[Signature]) -> list[str]:
    """The source that each signature belongs to.

    A name the user gave stands, also for a copy. The only instrument of its kind is called by its kind.
    """
    names = [s.kind for s in signatures]
    taken = {s.name for s in signatures}
    if "nwp" in names and any(s.name == "nwp" and s.kind in PROFILE_KINDS for s in signatures):
        raise UsageError("an instrument is called 'nwp', like the model columns beside it. Rename it.")
    for kind in PROFILE_KINDS:
        places = [index for index, s in enumerate(signatures) if s.kind == kind]
        members = sort_out([signatures[index] for index in places])
        heads = [signatures[places[member.indices[0]]] for member in members]
        unnamed = [
            (head, _stem(head.file, signatures[places[member.indices[-1]]].file), member.tag)
            for head, member in zip(heads, members, strict=True)
            if not head.name
        ]
        labels = iter(_labels(unnamed, taken))
        for head, member in zip(heads, members, strict=True):
            label = head.name or next(labels)
            for index in member.indices:
                names[places[index]] = label
    return names


def _stem(first: str, last: str) -> str:
    """The word in the names of an instrument's first and last file, without digits that count."""
    stem, other = (_VARYING.sub("", PurePath(file).stem) for file in (first, last))
    return stem if stem == other and re.search(r"[^\W\d_]", stem) else re.sub(r"\d+", "", stem)


def _labels(instruments: Sequence[tuple[Signature, str, str]], taken: set[str]) -> list[str]:
    """The plainest names that tell instruments of one kind apart."""
    if not instruments:
        return []
    heads, kind = [head for head, _, _ in instruments], instruments[0][0].kind
    paths = [PurePath(head.file) for head in heads]
    # From the top, because the folders further down are often dates.
    folders = zip(*(path.parent.parts for path in paths), strict=False)
    words = (
        [head.id for head in heads],
        [stem for _, stem, _ in instruments],
        [tag for _, _, tag in instruments],
        next((list(level) for level in folders if len(set(level)) > 1), [""] * len(heads)),
        [path.parent.name for path in paths],
    )
    choices = [[kind] * len(heads), [head.model or kind for head in heads]]
    choices += [[f"{kind}_{word}" for word in own] for own in words if all(own) or own is words[1]]
    for choice in choices:
        labels = [re.sub(r"[^\w.-]+", "_", label).strip("_.-") for label in choice]
        if all(labels) and len(set(labels) - taken) == len(labels):
            return labels
    numbered = (f"{kind}_{n}" for n in range(1, len(heads) + len(taken) + 1))
    return [label for label in numbered if label not in taken][: len(heads)]


def join(parts: Sequence[xr.Dataset]) -> xr.Dataset:
    """Join the datasets of one source in time."""
    kind = kind_of(parts[0])
    if kind in COLUMN_KINDS:
        return join_soundings(parts)
    return join_surface(parts) if kind == "surface" else join_profiles(parts)


def group_sources(datasets: Sequence[xr.Dataset]) -> dict[str, xr.Dataset]:
    """One joined dataset per source: the instruments by name, then `sonde`, `surface` and `nwp`."""
    sources = {}
    for name, parts in _grouped(datasets).items():
        sources[name] = join(parts)
        for _, message in _clashes(name, parts):
            warn(sources[name], message)
    return sources


def clashes(datasets: Sequence[xr.Dataset]) -> list[tuple[str, str]]:
    """The files that lose records to different ones of the same source and time, each with a message."""
    return [clash for name, parts in _grouped(datasets).items() for clash in _clashes(name, parts)]


def _grouped(datasets: Sequence[xr.Dataset]) -> dict[str, list[xr.Dataset]]:
    datasets = [dataset for dataset in datasets if dataset.sizes.get("time")]
    names = [kind_of(d) for d in datasets]
    profiles = [index for index, kind in enumerate(names) if kind in PROFILE_KINDS]
    given = [str(datasets[index].attrs.get("instrument_name", "")) for index in profiles]
    if not all(given):
        given = name_sources([signature(datasets[index]) for index in profiles])
    for index, name in zip(profiles, given, strict=True):
        names[index] = name
    groups: defaultdict[str, list[xr.Dataset]] = defaultdict(list)
    for name, dataset in sorted(zip(names, datasets, strict=True), key=lambda pair: is_unconfigured(pair[1])):
        groups[name].append(dataset)
    order = sorted(groups, key=lambda name: (SOURCE_ORDER.index(kind_of(groups[name][0])), name))
    return {name: groups[name] for name in order}


def is_unconfigured(dataset: xr.Dataset) -> bool:
    """Whether the user said nothing of it. Such a copy must not set the settings of its source."""
    return not dataset.attrs.keys() & {"instrument_name", "instrument_overrides"}


def _clashes(name: str, parts: Sequence[xr.Dataset]) -> Iterator[tuple[str, str]]:
    remedy = "If they are another instrument's, give it an [[instrument]] table with a name."
    for part, count in overruled(parts) if len(parts) > 1 else ():
        yield (
            str(part.attrs.get("source_file", "")),
            f"{count} of the records are not used, because another file of {name} holds different ones for "
            f"the same times. {remedy if kind_of(part) in PROFILE_KINDS else 'Give only one of them.'}",
        )


def select(dataset: xr.Dataset, start: np.datetime64, end: np.datetime64) -> xr.Dataset:
    """The records of any standard dataset from `start` up to, but not at, `end`."""
    if kind_of(dataset) in COLUMN_KINDS:
        return select_soundings(dataset, start, end)
    return dataset.isel(time=slice(*np.searchsorted(dataset.time.values, np.array([start, end]))))

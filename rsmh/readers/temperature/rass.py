"""Virtual temperatures from the RASS of a LAP-3000 family profiler, `RASS rev 4.1` to `5.1`.

A record is laid out like the winds': the station's name, the line `RASS rev`, the position, the time, the
counts, some lines of settings, the column labels, a row for each gate, and `$`.
"""

import re
from collections import Counter
from datetime import timedelta

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array
from rsmh.data.physics import ZERO_CELSIUS
from rsmh.readers.averaging import commonest
from rsmh.readers.format import Format, Options
from rsmh.readers.options import stamp_shift, switch
from rsmh.readers.source import Source
from rsmh.readers.text import blocks
from rsmh.readers.text.blocks import Damaged

_START = re.compile(r"RASS[ \t]+rev\b", re.IGNORECASE)
_SIGN = re.compile(r"^[ \t]*RASS[ \t]+rev\b.*\n\s*-?[\d.,]+[ \t]+-?\d", re.MULTILINE | re.IGNORECASE)
_WINDS = re.compile(r"WINDS[ \t]+rev\b", re.IGNORECASE)
_FAILED = 7  # QC from here on: suspect, invalid or missing
_POSSIBLE = (-90, 60)  # °C


def _recognise(source: Source) -> bool:
    """A file that has winds as well is the profiler's."""
    text = source.head_text
    return source.mentions("rass") and bool(_SIGN.search(text)) and not _WINDS.search(text)


def _read(source: Source, options: Options) -> xr.Dataset:
    text = blocks.plain(source.text)
    shift, column = stamp_shift(options, "start"), "TC" if switch(options, "corrected") else "T"
    profiles, lengths, place = [], [], (np.nan, np.nan)
    skipped = Counter({blocks.CUT_OFF: int(blocks.starts_midway(text, _START))})
    for block in blocks.split(text, _START):
        try:
            profile, seconds, place = _record(block, column, shift)
        except Damaged as damage:
            skipped[str(damage)] += 1
        else:
            profiles.append(profile)
            lengths.append(seconds)
    station = blocks.lines_of(_START.split(text, 1)[0])[-1:]
    # The third number of the position is in metres at some stations and in feet at others.
    return blocks.assemble(
        "temperature",
        profiles,
        skipped,
        latitude=place[0],
        longitude=place[1],
        virtual=1,
        averaging_seconds=commonest(lengths),
        instrument_model="rass",
        instrument_id=station[0].strip()[:40] if station else None,
    )


def _record(block: str, column: str, shift: float) -> tuple[blocks.Profile, float, tuple[float, float]]:
    """The profile, the length of its average, and the station's position."""
    body, end_mark, _ = block.upper().partition("$")
    lines = [line.split() for line in blocks.lines_of(body)]
    labelled = next((n for n, cells in enumerate(lines) if cells[0] == "HT"), 0)
    if labelled < 4:
        raise Damaged(blocks.BAD_HEADER if end_mark else blocks.CUT_OFF)
    place, clock, counts = (blocks.numbers(cells, reason=blocks.BAD_HEADER) for cells in lines[1:4])
    if place.size < 2 or clock.size < 6 or counts.size < 3 or not abs(clock[6:7].sum()) <= 1440:
        raise Damaged(blocks.BAD_HEADER)
    labels, rows = lines[labelled], lines[labelled + 1 :]
    if len(rows) != counts[2] or not rows:
        raise Damaged("wrong number of gates" if end_mark else blocks.CUT_OFF)
    # Older revisions label the three counts with one word, but the columns used here come before those.
    table: dict[str, Array] = dict(zip(labels, blocks.numbers(rows).T, strict=False))
    if column not in table:
        raise Damaged(blocks.BAD_HEADER)
    celsius = table[column]
    good = (celsius > _POSSIBLE[0]) & (celsius < _POSSIBLE[1]) & (table.get(f"QC_{column}", 0) < _FAILED)
    seconds = blocks.duration(counts[0] * 60)
    stamp = blocks.date(*clock[:6]) + timedelta(minutes=clock[6:7].sum())
    profile = blocks.Profile(
        blocks.centre(stamp, shift, seconds),
        blocks.gates((table["HT"] * 1000).round()),
        {"temperature": np.where(good, celsius + ZERO_CELSIUS, np.nan)},
    )
    return profile, seconds, (place[0], place[1])


FORMAT = Format("rass", _recognise, _read, options=("stamp", "corrected"))

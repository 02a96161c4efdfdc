"""Remtech PA-series sodars: the daily text file (yyyymmdd.dat).

A block holds pairs of a label line and a value line, then a table from the top gate down, then `$`.
Velocities are in cm/s.
"""

import re
from collections import Counter

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, decibels, mean, median, positive
from rsmh.data.physics import ZERO_CELSIUS
from rsmh.data.records import warn
from rsmh.errors import DataError
from rsmh.readers.averaging import LONGEST_AVERAGE, commonest_step
from rsmh.readers.format import Format, Options
from rsmh.readers.options import number_option, stamp_shift
from rsmh.readers.source import Source
from rsmh.readers.text import blocks
from rsmh.readers.text.blocks import Damaged, Profile

_TIME_LABELS = re.compile(r"BL#[ \t]+MONTH[ \t]+DAY[ \t]+YEAR", re.IGNORECASE)
_GPS_LABELS = re.compile(r"GPS LAT", re.IGNORECASE)
_TWO_WORDS = re.compile(r"\b(GPS|T|S) (LAT|LONG|IN|OUT|DIR)\b")
_CELL = 6
_MISSING = -9999
_USUAL_AVERAGE = 600.0  # s, for a file too short to show its rhythm
_COLUMNS = {
    "W": ("w", 0.01),
    "SW": ("sigma_w", 0.01),
    "SPEED": ("wind_speed", 0.01),
    "DIR": ("wind_direction", 1),
}


def _labels(line: str) -> list[str]:
    return _TWO_WORDS.sub(r"\1_\2", line).split()


def _values(lines: list[str], count: int, reason: str) -> Array:
    rows = []
    for line in lines:
        cells = line.split()
        if len(cells) != count and len(line.rstrip()) == count * _CELL:  # six digits touch their neighbour
            cells = [line[start : start + _CELL] for start in range(0, count * _CELL, _CELL)]
        if len(cells) != count:
            raise Damaged(reason)
        rows.append(["nan" if "*" in cell else cell for cell in cells])
    values = blocks.numbers(rows, reason=reason)
    return np.where(values == _MISSING, np.nan, values)


def _block(text: str, lowest: float | None) -> tuple[dict[str, float], dict[str, Array]]:
    """The single values, and the columns from the ground up. `lowest` is the last block's first gate."""
    body, end_mark, _ = text.upper().partition("$")
    lines = blocks.lines_of(body)
    top = next((n for n, line in enumerate(lines) if line.split()[0] == "ALT"), len(lines))
    rows = lines[top + 1 :]
    if not rows or (not end_mark and len(rows[-1].rstrip()) < len(lines[top].rstrip())):
        raise Damaged(blocks.CUT_OFF)
    if top % 2:
        raise Damaged(blocks.BAD_HEADER)
    single: dict[str, float] = {}
    for label_line, value_line in zip(lines[:top:2], lines[1:top:2], strict=True):
        labels = _labels(label_line)
        if {"GPS_LAT", "PMBARS", "MONTH", "NOIS1"} & set(labels):
            single |= zip(labels, _values([value_line], len(labels), blocks.BAD_HEADER)[0], strict=True)
    labels = _labels(lines[top])
    table = dict(zip(labels, _values(rows, len(labels), blocks.BAD_ROW)[::-1].T, strict=True))
    height = blocks.gates(table["ALT"])
    reaches_ground = height[0] == lowest or (height.size > 1 and 2 * height[0] <= height[1])
    if not end_mark and not reaches_ground:
        raise Damaged(blocks.CUT_OFF)
    return single, table


def _profile(single: dict[str, float], table: dict[str, Array]) -> Profile:
    time = blocks.date(*(single.get(label, np.nan) for label in ("YEAR", "MONTH", "DAY", "HOUR", "MIN")))
    height = table["ALT"]
    values: dict = {name: table[label] * unit for label, (name, unit) in _COLUMNS.items() if label in table}
    if "CT" in table:
        values["echo"] = decibels(table["CT"])
    if "NOIS1" in single:
        # Tenths of a dBA, followed by one more digit that is no part of the level.
        noise = np.array([single.get(f"NOIS{beam}", np.nan) for beam in "123"]) // 10 / 10
        values["ambient_noise"] = mean(positive(noise))
    if 500 < single.get("PMBARS", 0) < 1100:  # all three are zero where the sensor is not fitted
        values["pressure"] = single["PMBARS"] * 100
        if -60 < single.get("T_OUT", np.nan) < 60 and 0 < single.get("RH%", 0) <= 105:
            values |= {"temperature": single["T_OUT"] + ZERO_CELSIUS, "relative_humidity": single["RH%"]}
    if "INVMI" in table:
        # Gates within an inversion repeat their own height. The lowest cell is the mixing height, 0 if none.
        marks = table["INVMI"]
        inside = marks == height
        layers = height[inside & np.diff(inside, prepend=False)]
        if marks[0] > 0 and not inside[0]:
            layers = np.append(marks[0], layers)
        values |= {"vendor_layers": layers, "vendor_height": np.append(layers, np.nan)[0]}
    return Profile(time, height, values)


def _read(source: Source, options: Options) -> xr.Dataset:
    shift, text = stamp_shift(options, "end"), blocks.plain(source.text)
    start = _GPS_LABELS if _GPS_LABELS.search(text) else _TIME_LABELS
    profiles: list[Profile] = []
    fixes = []
    skipped = Counter({blocks.CUT_OFF: int(blocks.starts_midway(text, start))})
    for block in blocks.split(text, start):
        # What follows the end mark is a block that has lost its first label, or has got no further.
        skipped[blocks.CUT_OFF] += bool(block.partition("$")[2].strip())
        try:
            single, table = _block(block, profiles[-1].height[0] if profiles else None)
            profiles.append(_profile(single, table))
        except Damaged as damage:
            skipped[str(damage)] += 1
            continue
        fix = single.get("GPS_LAT", np.nan), single.get("GPS_LONG", np.nan)
        if abs(fix[0]) <= 90 and fix != (0, 0):
            fixes.append(fix)
    if profiles and not any("echo" in profile.values for profile in profiles):
        raise DataError("this Remtech file holds no echo strength. Add CT to the sodar's output.")

    days = {f"{profile.time:%Y%m%d}" for profile in profiles}
    step = commonest_step(np.array([profile.time for profile in profiles], "datetime64[s]"), longest=3600)
    length = number_option(options, "averaging_seconds", most=LONGEST_AVERAGE) or step or _USUAL_AVERAGE
    for profile in profiles:
        profile.time = blocks.centre(profile.time, shift, length)
    latitude, longitude = median(np.array(fixes), axis=0) if fixes else (None, None)
    dataset = blocks.assemble(
        "sodar",
        profiles,
        skipped,
        latitude=latitude,
        longitude=longitude,
        instrument_model="remtech",
        averaging_seconds=length,
        local_clock=True,
    )
    if (named := re.match(r"(?:19|20)\d{6}(?!\d)", source.name)) and named[0] not in days:
        warn(dataset, f"its records are dated {min(days)}, unlike its name. Check the sodar's clock.")
    return dataset


def _recognise(source: Source) -> bool:
    return source.mentions("bl#") and bool(_TIME_LABELS.search(source.head_text))


FORMAT = Format("remtech_pa", _recognise, _read, options=("stamp", "averaging_seconds"))

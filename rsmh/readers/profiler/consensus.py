"""Consensus winds of the LAP-3000 family of profilers (LAP-XM, NOAA PSL), `WINDS rev 4.1` to `5.1`.

A record is one mode: the station's name, the line `WINDS rev`, seven lines of settings, the column labels,
a row for each gate, and `$`. The radial velocity, the count and the SNR have a column for each beam.
"""

import re
from collections import Counter
from datetime import timedelta
from functools import lru_cache

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, mean
from rsmh.errors import DataError
from rsmh.readers.format import Format, Options
from rsmh.readers.options import number_option, stamp_shift
from rsmh.readers.profiler.dwells import Dwell, assemble
from rsmh.readers.source import Source
from rsmh.readers.text import blocks
from rsmh.readers.text.blocks import Damaged

_START = re.compile(r"WINDS[ \t]+rev\b", re.IGNORECASE)
_UPPER_START = re.compile(_START.pattern.replace("rev", "REV"))  # found ten times as fast
_SIGN = re.compile(r"^[ \t]*WINDS[ \t]+rev\b.*\n\s*-?[\d.,]+[ \t]+-?\d", re.MULTILINE | re.IGNORECASE)
_HEADER_LINES = 9
_FAILED = 7  # MET_QC from here on: the wind is suspect, invalid or missing
_CONSTANTS = {
    "coherent_integrations": 1,
    "spectral_averages": 1,
    "pulse_width_s": 1e-9,
    "pulse_period_s": 1e-6,
}


@lru_cache(maxsize=64)  # most lines of settings are the same in every record
def _setting(line: str, count: int) -> Array:
    values = blocks.numbers(line.split(), reason=blocks.BAD_HEADER)
    if values.size < count or np.isnan(values).any():
        raise Damaged(blocks.BAD_HEADER)
    return values


@lru_cache(maxsize=8)
def _places(labels: tuple[str, ...]) -> dict[str, np.ndarray]:
    return {label: np.flatnonzero(np.array(labels) == label) for label in set(labels)}


def _record(block: str) -> tuple[Dwell, tuple[float, ...]]:
    """The record, and the station's position."""
    body, end_mark, _ = block.partition("$")
    lines = blocks.lines_of(body)
    if len(lines) <= _HEADER_LINES:
        raise Damaged(blocks.CUT_OFF)
    clock = _setting(lines[2], 6)
    minutes, beams, count = _setting(lines[3], 3)[:3]
    to_utc = clock[6] if clock.size > 6 else 0
    if not (1 <= beams <= 9 and count >= 1 and abs(to_utc) <= 1440):
        raise Damaged(blocks.BAD_HEADER)
    beams, count = int(beams), int(count)
    rows = lines[_HEADER_LINES:]
    if not end_mark:
        # Columns have a fixed width, so the last row is whole if it is as long as the one before.
        rows = rows[:count]
        if len(rows) < count or len(rows[-1].rstrip()) < len(lines[_HEADER_LINES + count - 2].rstrip()):
            raise Damaged(blocks.CUT_OFF)
    if len(rows) != count:
        raise Damaged("wrong number of gates")
    table = blocks.rows_of_numbers(rows).T
    labels = lines[_HEADER_LINES - 1].split()
    if len(labels) != len(table):  # older revisions label all the beams' columns with one word
        labels = ["HT", "SPD", "DIR", *["RAD"] * beams, *["CNT"] * beams, *["SNR"] * beams]
        if len(labels) != len(table):
            raise Damaged(blocks.BAD_HEADER)
    # Each software has its own run of nines for a missing value, and some -950 or -980.
    table = np.where(np.abs(table) >= 950, np.nan, table)
    column = {label: table[places] for label, places in _places(tuple(labels)).items()}
    if "HT" not in column or any(
        len(column.get(label, [0] * beams)) != beams for label in ("RAD", "CNT", "SNR")
    ):
        raise Damaged(blocks.BAD_HEADER)

    height = blocks.gates((column["HT"][0] * 1000).round())
    if (
        count > 2 and (steps := height[1:] - height[:-1]).max() - steps.min() > 3
    ):  # m; heights are rounded to one
        raise Damaged("heights out of order")
    vertical = _setting(lines[7], 2 * beams)[1 : 2 * beams : 2] >= 89
    # The constants come in pairs: oblique beams, then vertical.
    radar = _setting(lines[5], 8)[:8:2]
    dwell = Dwell(
        blocks.date(*clock[:6]) + timedelta(minutes=to_utc),
        blocks.duration(minutes * 60),
        height,
        tuple(vertical.tolist()),
        _variables(column, vertical),
        {name: value * unit for (name, unit), value in zip(_CONSTANTS.items(), radar, strict=True)},
    )
    return dwell, tuple(_setting(lines[1], 3)[:3])


def _variables(column: dict[str, Array], vertical: np.ndarray) -> dict[str, Array]:
    values = {}
    if "SNR" in column:
        values["snr"] = np.where(column["SNR"] <= -99, np.nan, column["SNR"])
    if "RAD" in column and vertical.any():
        # Without a consensus the velocity is written as 0.0. It is positive towards the radar.
        radial = np.where(column["CNT"] > 0, column["RAD"], np.nan) if "CNT" in column else column["RAD"]
        values["w"] = -mean(radial[vertical], axis=0)
    if "SPD" in column and "DIR" in column:
        speed, direction = column["SPD"][0], column["DIR"][0]
        bad = np.isnan(speed + direction) | (column["MET_QC"][0] >= _FAILED if "MET_QC" in column else False)
        values |= {
            "wind_speed": np.where(bad, np.nan, speed),
            "wind_direction": np.where(bad, np.nan, direction),
        }
    return values


def _parse(text: str, options: Options) -> xr.Dataset:
    shift, frequency = stamp_shift(options, "start"), number_option(options, "frequency_hz", most=1e11)
    text = blocks.plain(text)
    first = _START.search(text)
    dwells, places = [], []
    skipped = Counter({blocks.CUT_OFF: int(blocks.starts_midway(text, _START))})
    for block in blocks.split(text.upper(), _UPPER_START):
        try:
            dwell, place = _record(block)
        except Damaged as damage:
            skipped[str(damage)] += 1
        else:
            dwells.append(dwell)
            places.append(place)
        # The next station's name follows the end mark. More than that is a record without its first lines.
        rest = block.partition("$")[2]
        skipped[blocks.BAD_HEADER] += len(blocks.lines_of(rest)) > 2 and "RASS" not in rest
    if first and "$" in block:
        skipped[blocks.CUT_OFF] += 0 < len(blocks.lines_of(rest)) <= 2
    if dwells and not any("snr" in dwell.values for dwell in dwells):
        raise DataError("this consensus file has no SNR columns. Turn them on in the profiler's output.")
    latitude, longitude, altitude = Counter(places).most_common(1)[0][0] if places else (None,) * 3
    station = blocks.lines_of(text[: first.start()])[-1:] if first else []
    return assemble(
        dwells,
        shift,
        skipped,
        latitude=latitude,
        longitude=longitude,
        altitude=altitude,
        instrument_model="lap3000",
        instrument_id=station[0].strip()[:40] if station else None,
        frequency_hz=frequency,
    )


def _recognise(source: Source) -> bool:
    return source.mentions("winds") and bool(_SIGN.search(source.head_text))


FORMAT = Format(
    "consensus",
    _recognise,
    lambda source, options: _parse(source.text, options),
    options=("stamp", "frequency_hz"),
    skim=blocks.skimmer(_parse, _START),
)

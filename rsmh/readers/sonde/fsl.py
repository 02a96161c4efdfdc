"""NOAA's FSL rawinsonde format, old and new: four lines that identify a sounding, then its levels."""

import re

import numpy as np
import xarray as xr

from rsmh.data.physics import KNOT, ZERO_CELSIUS
from rsmh.readers.format import Format, Options
from rsmh.readers.sonde.levels import Launches
from rsmh.readers.sonde.reports import NO_GROUND, first_marked, release_time
from rsmh.readers.source import Source
from rsmh.readers.text.dates import month_number

_START = re.compile(
    r"^[ \t]*(?:254|RAOB)[ \t]+(\d\d?)[ \t]+(\d\d?)[ \t]+([a-z]{3})[ \t]+(\d{4})[ \t]*$", re.M | re.I | re.A
)
_STATION = re.compile(
    r"\s*1\s.*?(-?\d{1,2}\.\d+) ?([NS]?)\s*(-?\d{1,3}\.\d+) ?([EW]?)\s*(-?\d{1,5})\s+(\d{1,5})\s*$",
    re.I | re.A,
)
_LEVEL = re.compile(r"\s*([4-9])" + r"\s+(-?\d{1,6})" * 6 + r"(?:\s+-?\d+){0,3}\s*$", re.A)
_MISSING = (99999, 32767)
_LENGTH = 49


def _recognise(source: Source) -> bool:
    start = _START.search(source.head_text[:4000])
    return start is not None and re.match(r"\s*1\s", source.head_text[start.end() :]) is not None


def _read(source: Source, options: Options) -> xr.Dataset:
    text, launches = source.text, Launches()
    starts = list(_START.finditer(text))
    for start, following in zip(starts, [*starts[1:], None], strict=False):
        block = text[start.end() : following.start() if following else None]
        lines = [line for line in block.split("\n") if re.search(r"\d", line)]
        station = _STATION.match(lines[0][:200]) if len(lines) > 3 else None
        checks, wind = (lines[1].split(), lines[2].split()) if station else ([], [])
        if (
            not station
            or len(checks) != 7
            or not re.fullmatch(r"\d{1,5}", checks[4])
            or wind[-1].lower() not in ("kt", "ms")
        ):
            launches.skipped["sounding whose first four lines are damaged or cut off"] += 1
            continue
        count, lines = int(checks[4]) - 4, lines[3:]
        # The levels come in no order, so a part of them would be a profile with holes.
        if not following and (len(lines) < count or (block.endswith(lines[-1]) and len(lines[-1]) < _LENGTH)):
            launches.skipped["last sounding is cut off"] += 1
            continue
        if len(lines) > count:
            launches.skipped["levels without a readable header"] += 1
        rows = [level.groups() for line in lines[: max(count, 0)] if (level := _LEVEL.match(line))]
        launches.skipped["damaged or missing level"] += max(count - len(rows), 0)
        values = np.array(rows, dtype=float).reshape(-1, 7)
        kind, pressure, height, celsius, dew_point, direction, speed = np.where(
            np.isin(values, _MISSING), np.nan, values
        ).T
        in_tenths = (pressure > 1100).sum() > (pressure > 0).sum() / 10
        surface = first_marked(kind == 9)
        altitude = np.nan if int(station[5]) in _MISSING else float(station[5])
        if surface is None and np.isnan(altitude):
            launches.skipped[NO_GROUND] += 1
            continue
        time, nominal = release_time(
            int(start[4]), month_number(start[3]), int(start[2]), int(start[1]), int(station[6])
        )
        longitude = float(station[3]) * (-1 if station[4].upper() == "W" else 1)
        launches.add(
            time,
            {
                "pressure": pressure * (10 if in_tenths else 100),
                "altitude": height,
                "temperature": celsius / 10 + ZERO_CELSIUS,
                "dew_point": dew_point / 10 + ZERO_CELSIUS,
                "direction": direction,
                "speed": speed * (KNOT if wind[-1].lower() == "kt" else 0.1),
            },
            latitude=float(station[1]) * (-1 if station[2].upper() == "S" else 1),
            # Unmarked, it may be east or west.
            longitude=longitude if station[4] or longitude < 0 else np.nan,
            altitude=altitude,
            surface=surface,
            nominal=nominal,
        )
    return launches.dataset()


FORMAT = Format("fsl", _recognise, _read)

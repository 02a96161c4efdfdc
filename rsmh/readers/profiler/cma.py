"""The text files of the China Meteorological Administration's profilers, version 1.2.

The products ROBS, HOBS and OOBS hold winds and Cn². The radial file RAD holds the moments of each beam and
mode. Times are UTC, a missing value is a run of slashes, and velocities are positive downward.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, mean, positive
from rsmh.data.physics import LIGHT_SPEED
from rsmh.errors import DataError
from rsmh.readers.format import Format, Options
from rsmh.readers.options import above_sea_level, stamp_shift
from rsmh.readers.profiler import dwells
from rsmh.readers.source import Source
from rsmh.readers.text import blocks
from rsmh.readers.text.blocks import Damaged, Profile

_PRODUCT = re.compile(r"WND([RHO]OBS) +\d\d[.,]\d", re.IGNORECASE)
_RADIAL = re.compile(r"WND(RAD) +\d\d[.,]\d", re.IGNORECASE)
_SECONDS = {"ROBS": 360.0, "HOBS": 1800.0, "OOBS": 3600.0}  # ROBS is one scan cycle, usually six minutes
_END = "NNNN"

T = TypeVar("T")


def _numbers(cells: list[str], reason: str = blocks.BAD_HEADER) -> Array:
    # A zero stands in for the plus sign, which does no harm.
    return blocks.numbers(["nan" if "/" in cell else cell for cell in cells], reason=reason)


def _table(lines: list[str], width: int) -> Array:
    rows = [line.split() for line in lines]
    if not rows or any(len(row) != width for row in rows):
        raise Damaged(blocks.BAD_ROW if rows else "no gates")
    table = _numbers([cell for row in rows for cell in row], blocks.BAD_ROW).reshape(-1, width).T
    blocks.gates(table[0])
    return table


def _time(cell: str) -> datetime:
    if not re.fullmatch(r"\d{14}", cell):
        raise Damaged("no valid time")
    return blocks.date(int(cell[:4]), *(int(cell[n : n + 2]) for n in range(4, 14, 2)))


def _records(
    source: Source, start: re.Pattern[str], parse: Callable[[list[str]], T], skipped: Counter[str]
) -> Iterator[tuple[T, dict[str, Any]]]:
    """Each whole record, with its station's attributes. A file has one, unless files were joined."""
    for block in blocks.split(blocks.plain(source.text), start):
        body, end_mark, rest = block.upper().rpartition(_END)
        lines = [line.strip() for line in blocks.lines_of(body + end_mark)]
        # After the last end mark, a further record may have begun. Anything else is this one's, cut off.
        stub = bool(end_mark) and rest.strip().startswith("W")
        try:
            skipped[blocks.CUT_OFF] += stub
            if len(lines) < 4 or (rest.strip() and not stub):
                raise Damaged(blocks.CUT_OFF)
            station = lines[1].split()
            if len(station) < 5:
                raise Damaged(blocks.BAD_HEADER)
            place = dict(zip(("longitude", "latitude", "altitude"), _numbers(station[1:4]), strict=True))
            product = lines[0].split()[0].removeprefix("WND")
            yield (
                parse(lines),
                {**place, "instrument_model": "cma", "instrument_id": f"{station[0]}_{product}"},
            )
        except Damaged as damage:
            skipped[str(damage)] += 1


def _ground(options: Options, attrs: dict[str, Any]) -> float:
    if not above_sea_level(options):
        return 0.0
    if np.isnan(attrs["altitude"]):
        raise DataError("gives no altitude to take from heights above sea level.")
    return attrs["altitude"]


def _product(lines: list[str]) -> tuple[Profile, float]:
    height, direction, speed, down, _, _, cn2 = _table(lines[3:-1], 7)
    values = {
        "cn2": positive(cn2),
        "w": -down,
        "wind_speed": speed,
        "wind_direction": direction,
    }
    return Profile(_time(lines[1].split()[-1]), height, values), _SECONDS[lines[0][3:7]]


def _read_product(source: Source, options: Options) -> xr.Dataset:
    shift = stamp_shift(options, "end")
    skipped: Counter[str] = Counter()
    profiles = []
    first: dict[str, Any] = {}
    for (profile, seconds), attrs in _records(source, _PRODUCT, _product, skipped):
        first = first or {**attrs, "averaging_seconds": seconds}
        if attrs["instrument_id"] != first["instrument_id"]:
            skipped["of another station or product"] += 1
            continue
        profile.time = blocks.centre(profile.time, shift, seconds)
        profile.height = profile.height - _ground(options, attrs)
        profiles.append(profile)
    return blocks.assemble("profiler", profiles, skipped, **first)


def _radial(lines: list[str]) -> tuple[list[dwells.Dwell], float]:
    """The modes of one scan cycle, and the radar's frequency."""
    modes, spans, frequency = [], [], np.nan
    rest = lines[2:]
    while rest:
        radar, scan = rest[0].split(), rest[1].split() if len(rest) > 1 else []
        if len(radar) != 19 or len(scan) < 9:
            raise Damaged(blocks.BAD_HEADER)
        gain, loss, *_, wavelength, rate, pulse, width, _, peak, _, _, _ = _numbers(radar).tolist()
        _, coherent, points, spectra = _numbers(scan[4:8]).tolist()
        order, rest, tables = scan[8].strip("/"), rest[2:], []
        if not re.fullmatch("[ESWNRL]{1,6}", order):
            raise Damaged(blocks.BAD_HEADER)
        for _ in order:
            if not rest or not rest[0].startswith("RAD"):
                raise Damaged(blocks.CUT_OFF)
            end = rest.index(_END) if _END in rest else len(rest)
            tables.append(_table(rest[1:end], 4))
            rest = rest[end + 1 :]
        height = np.unique(np.concatenate([table[0] for table in tables]))
        moments = np.full((3, len(order), height.size), np.nan)
        for beam, table in enumerate(tables):
            moments[:, beam, np.searchsorted(height, table[0])] = table[1:]
        vertical = np.array([letter in "RL" for letter in order])
        values = {"snr": moments[1], "spectral_width": moments[0]}
        if vertical.any():
            values["w"] = -mean(moments[2, vertical], axis=0)
        constants = {
            "pulse_width_s": pulse * 1e-6,
            "pulse_period_s": 1 / rate if rate > 0 else np.nan,
            "coherent_integrations": coherent,
            "spectral_averages": spectra,
            "fft_points": points,
            "antenna_gain_db": gain,
            "feeder_loss_db": loss,
            "peak_power_w": peak * 1e3,
            "beam_width_deg": width,
        }
        known = {name: value for name, value in constants.items() if not np.isnan(value)}
        spans += [_time(scan[1]), _time(scan[2])]
        modes.append((height, tuple(vertical.tolist()), values, known))
        frequency = LIGHT_SPEED / (wavelength * 1e-3) if wavelength > 0 else frequency
    seconds = blocks.duration((max(spans) - min(spans)).total_seconds())
    return [dwells.Dwell(max(spans), seconds, *mode) for mode in modes], frequency


def _read_radial(source: Source, options: Options) -> xr.Dataset:
    skipped: Counter[str] = Counter()
    found = []
    first: dict[str, Any] = {}
    for (modes, frequency), attrs in _records(source, _RADIAL, _radial, skipped):
        first = first or {**attrs, "frequency_hz": round(frequency, -6) if frequency > 0 else None}
        if attrs["instrument_id"] != first["instrument_id"]:
            skipped["of another station or product"] += 1
            continue
        for mode in modes:
            mode.height = mode.height - _ground(options, attrs)
        found += modes
    return dwells.assemble(found, stamp_shift({}, "end"), skipped, **first)


def _recognise(start: re.Pattern[str]) -> Callable[[Source], bool]:
    return lambda source: any(start.match(line.strip()) for line in source.head_text[:1000].split("\n"))


FORMATS = (
    Format("cma_product", _recognise(_PRODUCT), _read_product, options=("stamp", "heights_above")),
    Format("cma_radial", _recognise(_RADIAL), _read_radial, options=("heights_above",)),
)

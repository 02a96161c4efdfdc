"""The BUFR of Japan's wind profiler network, WINDAS: the ten-minute files and the hourly bulletins.

Both follow one fixed template with an element of JMA's own, so it is unpacked here, without ecCodes.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from rsmh.data import physics
from rsmh.data.arrays import Array
from rsmh.data.records import no_records, warn
from rsmh.errors import DataError, UsageError
from rsmh.readers.format import Format, Options
from rsmh.readers.source import Source
from rsmh.readers.text import blocks
from rsmh.readers.text.blocks import Damaged

_START = re.compile(rb"BUFR(...)([\x03\x04])", re.DOTALL)
_STATION = "001001 001002 005002 006002 007001 002003"
_TIME = "004001 004002 004003 004004 004005 008021 004025"
_PROFILE = f"{_TIME} 107000 031001 007006 206008 025192 011003 011004 011006 021030"
_TEMPLATES = {f"{_STATION} {_PROFILE}": False, f"{_STATION} 116000 031001 {_PROFILE}": True}
"""The descriptors, and whether a station has several times."""
_GATE = (15, 8, 13, 13, 13, 8)  # bits of height, quality, u, v, w and SNR
_GOOD = 128
_FREQUENCY = 1357.5e6
_NEARBY = 50_000.0  # m


@dataclass
class _Station:
    place: dict[str, float] = field(default_factory=dict)
    records: list[tuple[list[float], int, int]] = field(default_factory=list)
    """For each time its heading, the number of gates, and their bits."""


class _Bits:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def take(self, width: int) -> int:
        start, self._at = self._at, self._at + width
        if self._at > 8 * len(self._data):
            raise Damaged(blocks.CUT_OFF)
        return (
            int.from_bytes(self._data[start // 8 : -(-self._at // 8)]) >> (-self._at % 8) & (1 << width) - 1
        )

    def values(self, *widths: int) -> list[float]:
        """Numbers of so many bits each; one with all bits set is missing."""
        return [np.nan if (value := self.take(width)) == (1 << width) - 1 else value for width in widths]


def _messages(data: bytes) -> Iterator[tuple[int, bool, bytes]]:
    """Of each message with the template: its count of stations, whether they have several times, its data."""
    for start in _START.finditer(data):
        message, at = data[start.start() : start.start() + int.from_bytes(start[1])], 8
        optional = message[17 if start[2] == b"\x04" else 15 :][:1] >= b"\x80"
        for _ in range(1 + optional):
            at += int.from_bytes(message[at : at + 3])
        section = message[at : at + int.from_bytes(message[at : at + 3])]
        pairs = zip(section[7::2], section[8::2], strict=False)
        template = " ".join(f"{high >> 6}{high & 63:02}{low:03}" for high, low in pairs)
        if template in _TEMPLATES and not section[6] & 64:  # 64 marks compression
            yield int.from_bytes(section[4:6]), _TEMPLATES[template], message[at + len(section) + 4 :]


def _stations(data: bytes, skipped: Counter[str]) -> dict[str, _Station]:
    stations: dict[str, _Station] = defaultdict(_Station)
    for count, hourly, body in _messages(data):
        bits = _Bits(body)
        try:
            for _ in range(count):
                block, number, north, east, altitude, _ = bits.values(7, 10, 15, 16, 15, 4)
                station = stations[f"{block:02}{number:03}"]
                station.place = {
                    "latitude": (north - 9000) / 100,
                    "longitude": (east - 18000) / 100,
                    "altitude": altitude - 400,
                }
                for _ in range(bits.take(8) if hourly else 1):
                    heading, gates = bits.values(12, 4, 6, 5, 6, 5, 12), bits.take(8)
                    if gates:
                        station.records.append((heading, gates, bits.take(gates * sum(_GATE))))
        except Damaged as damage:
            skipped[str(damage)] += 1
    return stations


def _choose(stations: dict[str, _Station], options: Options) -> tuple[str, bool]:
    """The station that is named, or stands at the site, or else the first; and whether that is a guess."""
    if "station" in options:
        if (name := str(options["station"])) not in stations:
            raise DataError(f"has no station {name}, only {', '.join(stations)}.")
        return name, False
    site = [options.get(key) for key in ("latitude", "longitude")]
    if None in site or len(stations) == 1:
        return next((name for name in stations if stations[name].records), min(stations)), len(stations) > 1
    if not all(isinstance(value, int | float) for value in site):
        raise UsageError("reader_options: latitude and longitude must be numbers, without quotes.")
    north, east = (float(value or 0) for value in site)
    away = {
        name: np.nan_to_num(physics.distance(s.place["latitude"], s.place["longitude"], north, east), nan=1e9)
        for name, s in stations.items()
    }
    name = min(away, key=away.__getitem__)
    if away[name] > _NEARBY:
        raise DataError(
            f"has no station at the site; the nearest, {name}, is {away[name] / 1000:.0f} km away."
        )
    return name, False


def _profile(heading: list[float], count: int, packed: int) -> blocks.Profile:
    size = count * sum(_GATE)
    bits = _Bits((packed << -size % 8).to_bytes(-(-size // 8)))
    height, quality, *wind, snr = np.array([bits.values(*_GATE) for _ in range(count)], dtype=float).T
    # The flag judges the wind. The SNR stands by itself.
    u, v, w = np.where(quality == _GOOD, np.array(wind) - 4096, np.nan) / [[10], [10], [100]]
    values: dict[str, Array] = {
        "snr": snr - 32,
        "w": w,
        "wind_speed": np.hypot(u, v),
        "wind_direction": physics.wind_direction(u, v),
    }
    centre = blocks.centre(blocks.date(*heading[:5]), -0.5, _seconds(heading))
    return blocks.Profile(centre, blocks.gates(height), values)


def _seconds(heading: list[float]) -> float:
    """The length of the average, which ends at the stamp."""
    return blocks.duration(abs(heading[6] - 2048) * 60)


def _read(source: Source, options: Options) -> xr.Dataset:
    skipped: Counter[str] = Counter()
    stations = _stations(source.data, skipped)
    if not stations:
        raise no_records(skipped)
    name, guessed = _choose(stations, options)
    profiles, seconds = [], None
    for record in stations[name].records:
        try:
            profiles.append(_profile(*record))
            seconds = _seconds(record[0])
        except Damaged as damage:
            skipped[str(damage)] += 1
    if not stations[name].records:
        raise DataError(f"station {name} reported no gates at this time.")
    dataset = blocks.assemble(
        "profiler",
        profiles,
        skipped,
        # Without a position, a retrieval asks for one, and that settles the station.
        **({} if guessed else stations[name].place),
        averaging_seconds=seconds,
        frequency_hz=_FREQUENCY,
        instrument_model="jma_windas",
        instrument_id=name,
    )
    if guessed:
        warn(dataset, "holds several stations, and only the first is read. Choose with --lat and --lon.")
    return dataset


def _recognise(source: Source) -> bool:
    # A bulletin's heading may come first.
    return _START.search(source.head[:256]) is not None and any(_messages(source.head))


FORMAT = Format("jma_bufr", _recognise, _read, options=("station", "latitude", "longitude"))

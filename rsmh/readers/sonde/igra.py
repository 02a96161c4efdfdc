"""The Integrated Global Radiosonde Archive, version 2: a header line and fixed-width levels per sounding."""

import re
from collections.abc import Sequence

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array
from rsmh.data.physics import ZERO_CELSIUS
from rsmh.errors import DataError
from rsmh.readers.format import Format, Options
from rsmh.readers.sonde.levels import Launches
from rsmh.readers.sonde.reports import NO_GROUND, first_marked, release_time
from rsmh.readers.source import Source

_HEADER = re.compile(
    r"^#([A-Z]{2}\w{9}) (\d{4}) (\d\d) (\d\d) (\d\d) ([ \d]{3}\d) ([ \d]{3}\d)(.*)", re.M | re.A
)
_LENGTH = 51
# Level subtype, pressure, height, temperature, humidity, dew-point depression, direction, speed.
_FIELDS = ((1, 2), (9, 15), (16, 21), (22, 27), (28, 33), (34, 39), (40, 45), (46, 51))
_MISSING = (-9999, -8888)


def _recognise(source: Source) -> bool:
    return _HEADER.search(source.head_text[:4000]) is not None


def _integers(lines: Sequence[str], fields: Sequence[tuple[int, int]]) -> Array:
    """Right-aligned integers, a row per line; NaN where a field is none. Archives have millions of lines."""
    text = "".join(lines).encode("ascii", "replace")
    characters = np.frombuffer(text, np.uint8).reshape(len(lines), _LENGTH)
    values = np.empty((len(lines), len(fields)))
    for column, (start, end) in enumerate(fields):
        field = characters[:, start:end]
        digit, blank, minus = (field >= 48) & (field <= 57), field == 32, field == 45
        valid = (
            digit[:, -1] & (digit | blank | minus).all(axis=1) & (digit[:, 1:] | blank[:, :-1]).all(axis=1)
        )
        size = np.where(digit, field - 48, 0) @ 10.0 ** np.arange(end - start - 1, -1, -1)
        values[:, column] = np.where(valid, np.where(minus.any(axis=1), -size, size), np.nan)
    return values


def _read(source: Source, options: Options) -> xr.Dataset:
    text, launches = source.text, Launches()
    headers = list(_HEADER.finditer(text))
    if headers and len(headers[0][8].rstrip()) > 100:
        raise DataError("holds IGRA's derived parameters, not the soundings. Use the station's -data file.")
    without_surface = []
    for header, following in zip(headers, [*headers[1:], None], strict=False):
        lines = text[header.end() : following.start() if following else None].split("\n")
        lines = [line for line in map(str.rstrip, lines) if line and not line.startswith("```")]
        count = int(header[7])
        if not following and (len(lines) < count or (lines and len(lines[-1]) < _LENGTH)):
            launches.skipped["last sounding is cut off"] += 1
            continue
        if len(lines) > count:  # what follows is another sounding, under a damaged header
            launches.skipped["levels without a readable header"] += 1
        values = _integers([line for line in lines[:count] if len(line) == _LENGTH], _FIELDS)
        values = values[~np.isnan(values).any(axis=1)]
        launches.skipped["damaged or missing level"] += count - len(values)
        subtype, pressure, height, celsius, humidity, depression, direction, speed = np.where(
            np.isin(values, _MISSING), np.nan, values
        ).T
        temperature = celsius / 10 + ZERO_CELSIUS
        levels = {
            "pressure": pressure,
            "altitude": height,
            "temperature": temperature,
            "dew_point": temperature - depression / 10,
            "relative_humidity": humidity / 10,
            "direction": direction,
            "speed": speed / 10,
        }
        time, nominal = release_time(*(float(header[n].replace(" ", "")) for n in range(2, 7)))
        place = re.search(r" (-?\d+) +(-?\d+)\s*$", header[8][18:])
        latitude, longitude = (int(part) / 1e4 for part in place.groups()) if place else (np.nan, np.nan)
        facts: dict = {"latitude": latitude, "longitude": longitude, "nominal": nominal}
        if (surface := first_marked(subtype == 1)) is None:
            without_surface.append((time, levels, facts, len(launches.found)))
        else:
            launches.add(time, levels, surface=surface, **facts)
    # The header has no station height, so these take it from the soundings around them.
    grounds = np.array([ascent.altitude for ascent in launches.found])
    for time, levels, facts, position in without_surface:
        near = grounds[max(position - 5, 0) : position + 5]
        if np.isnan(near).all() or np.isnan(levels["altitude"]).all():
            launches.skipped[NO_GROUND] += 1
        else:
            launches.add(time, levels, altitude=float(np.nanmedian(near)), **facts)
    return launches.dataset(instrument_id=headers[0][1] if headers else None)


FORMAT = Format("igra", _recognise, _read)

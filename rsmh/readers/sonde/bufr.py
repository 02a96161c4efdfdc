"""Upper-air reports in WMO BUFR, decoded by ecCodes. Elements go by name, so any TEMP template will do."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from rsmh.data.physics import GRAVITY
from rsmh.errors import DataError
from rsmh.readers.format import Format, Options
from rsmh.readers.sonde.levels import Launches
from rsmh.readers.sonde.reports import NO_GROUND, first_marked
from rsmh.readers.source import Source
from rsmh.readers.text.dates import moment

_START = re.compile(rb"BUFR(...)([\x02-\x04])", re.DOTALL)
_SOUNDINGS = 2  # data category: vertical soundings other than by satellite
_DESCENT = 309056
_LAUNCH_TIME = 18  # time significance
_ELEMENTS = {
    "pressure": ("pressure", 1.0),
    "nonCoordinateGeopotentialHeight": ("altitude", 1.0),
    "geopotentialHeight": ("altitude", 1.0),
    "nonCoordinateGeopotential": ("altitude", 1 / GRAVITY),
    "geopotential": ("altitude", 1 / GRAVITY),
    "airTemperature": ("temperature", 1.0),
    "dewpointTemperature": ("dew_point", 1.0),
    "relativeHumidity": ("relative_humidity", 1.0),
    "windDirection": ("direction", 1.0),
    "windSpeed": ("speed", 1.0),
    "timePeriod": ("elapsed", 1.0),
    # Scaled so that the first bit, which marks the surface, is worth 1.
    "extendedVerticalSoundingSignificance": ("flags", 2.0**-17),
    "verticalSoundingSignificance": ("flags", 2.0**-6),
}
_STATION_HEIGHTS = ("heightOfStationGroundAboveMeanSeaLevel", "heightOfStation", "height")


def _is_sounding(data: bytes, start: re.Match[bytes]) -> bool:
    category = start.start() + (18 if start[2] == b"\x04" else 16)
    return data[category : category + 1] == bytes([_SOUNDINGS])


def _recognise(source: Source) -> bool:
    # A bulletin's heading may come first.
    return _START.search(source.head[:256]) is not None and any(
        _is_sounding(source.head, start) for start in _START.finditer(source.head)
    )


def _messages(data: bytes, launches: Launches) -> Iterator[bytes]:
    position = 0
    while start := _START.search(data, position):
        end = start.start() + int.from_bytes(start[1])
        if end < start.end() or data[end - 4 : end] != b"7777":
            launches.skipped["message is cut off"] += 1
            position = start.end()
            continue
        if _is_sounding(data, start):
            yield data[start.start() : end]
        position = end


def _read(source: Source, options: Options) -> xr.Dataset:
    try:
        import eccodes
    except (ImportError, RuntimeError) as error:
        raise DataError("is BUFR, which needs ecCodes. Install it with: pip install eccodes") from error
    launches = Launches()
    for message in _messages(source.data, launches):
        try:
            for report in _subsets(eccodes, message):
                _add(eccodes, report, launches)
        except eccodes.CodesInternalError as error:
            launches.skipped[f"message that ecCodes cannot decode: {error}"] += 1
    return launches.dataset()


def _subsets(eccodes: Any, message: bytes) -> Iterator[int]:
    """An unpacked handle for each report in the message."""
    handle = eccodes.codes_new_from_message(message)
    try:
        eccodes.codes_set(handle, "skipExtraKeyAttributes", 1)
        eccodes.codes_set(handle, "unpack", 1)
        count = eccodes.codes_get(handle, "numberOfSubsets")
        if count == 1:
            yield handle
    finally:
        eccodes.codes_release(handle)
    for number in range(1, count + 1) if count > 1 else ():
        handle = eccodes.codes_new_from_message(message)
        try:
            for name, value in (("unpack", 1), ("extractSubset", number), ("doExtractSubsets", 1)):
                eccodes.codes_set(handle, name, value)
            single = eccodes.codes_get_message(handle)
        finally:
            eccodes.codes_release(handle)
        yield from _subsets(eccodes, single)


def _levels(eccodes: Any, handle: int) -> dict[str, np.ndarray]:
    """The replicated elements. A level ends where an element comes again, or another replication starts."""
    values = {
        name: iter(eccodes.codes_get_double_array(handle, name).tolist())
        for name in _ELEMENTS
        if eccodes.codes_is_defined(handle, name)
    }
    rows: list[dict[str, float]] = []
    keys = eccodes.codes_bufr_keys_iterator_new(handle)
    try:
        while eccodes.codes_bufr_keys_iterator_next(keys):
            name = eccodes.codes_bufr_keys_iterator_get_name(keys).rpartition("#")[2]
            if name.endswith("elayedDescriptorReplicationFactor") and not name.startswith("input"):
                rows.append({})
            elif name in values:
                (quantity, factor), value = _ELEMENTS[name], next(values[name], np.nan)
                if rows and quantity in rows[-1]:
                    rows.append({})
                if rows:
                    rows[-1][quantity] = value * factor if abs(value) < 2e9 else np.nan
    finally:
        eccodes.codes_bufr_keys_iterator_delete(keys)
    return {
        quantity: np.array([row.get(quantity, np.nan) for row in rows if row])
        for quantity, _ in _ELEMENTS.values()
    }


def _add(eccodes: Any, handle: int, launches: Launches) -> None:
    def first(*names: str) -> float:
        defined = (name for name in names if eccodes.codes_is_defined(handle, f"#1#{name}"))
        values = (eccodes.codes_get_double_array(handle, f"#1#{name}")[0] for name in defined)
        return next((float(value) for value in values if abs(value) < 2e9), np.nan)

    levels = _levels(eccodes, handle)
    descending = _DESCENT in eccodes.codes_get_array(handle, "unexpandedDescriptors")
    surface = first_marked(levels.pop("flags") >= 1)
    altitude = np.nan if descending else first(*_STATION_HEIGHTS)
    if surface is None and np.isnan(altitude) and not descending:
        launches.skipped[NO_GROUND] += 1
        return
    seconds = first("hour") * 3600 + np.nan_to_num(first("minute")) * 60 + np.nan_to_num(first("second"))
    launches.add(
        moment(first("year"), first("month"), first("day"), seconds),
        levels,
        latitude=first("latitude"),
        longitude=first("longitude"),
        altitude=altitude,
        surface=surface,
        flight=descending,
        descending=descending,
        nominal=first("timeSignificance") != _LAUNCH_TIME,
    )


FORMAT = Format("bufr", _recognise, _read)

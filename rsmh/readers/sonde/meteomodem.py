"""Meteomodem's .cor files, in the English and the French layout. The date is only in the file's name."""

import re
from collections.abc import Sequence

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array
from rsmh.data.physics import ZERO_CELSIUS
from rsmh.readers.format import Format, Options
from rsmh.readers.sonde.levels import NO_TIME, Launches
from rsmh.readers.sonde.plain import first_known
from rsmh.readers.source import Source
from rsmh.readers.text.dates import moment
from rsmh.readers.text.table import find_header, read_table

_NAME = re.compile(r"((?:19|20)\d\d)[-_]?([01]\d)[-_]?([0-3]\d)(?:[-_T]?([0-2]\d))?")
_END_MARK = re.compile(r"^999999[\t ;,]*$", re.MULTILINE)


def _is_header(keys: Sequence[str]) -> bool:
    names = {name.replace("_", "") for name in keys}
    return {"altitude", "press"} <= names and bool({"windf", "vhor"} & names)


def _release(name: str, seconds: float, launches: Launches) -> np.datetime64:
    stamp = _NAME.search(name)
    if stamp is None:
        launches.note("the date must be in the file's name, as in SA2024081600_1.cor.")
        return NO_TIME
    # The name has the synoptic hour, and the sonde for 00 UTC leaves the evening before.
    if stamp[4] and seconds - int(stamp[4]) * 3600 > 12 * 3600:
        launches.note("the release is taken to be on the evening before the date in the file's name.")
        seconds -= 86400
    return moment(int(stamp[1]), int(stamp[2]), int(stamp[3]), seconds)


def _read(source: Source, options: Options) -> xr.Dataset:
    table, launches = read_table(_END_MARK.sub("", source.text), _is_header), Launches()

    def column(*names: str) -> Array:
        found = table.find(*names)
        return np.full(len(table), np.nan) if found is None else table.numbers(found)

    latitude, longitude = first_known(column("latitude")), first_known(column("longitude"))
    if abs(latitude) <= np.pi / 2 and abs(longitude) <= 2 * np.pi:
        latitude, longitude = np.degrees([latitude, longitude])
    levels = {
        "pressure": column("press") * 100,
        "altitude": column("altitude"),
        "temperature": column("t", "tarad", "tacal") + ZERO_CELSIUS,
        "relative_humidity": column("u", "ucal"),
        "speed": column("windf", "vhor"),
        "direction": column("windd", "vdir"),
    }
    time = _release(source.name, first_known(column("time", "temps")), launches)
    launches.add(time, levels, latitude=latitude, longitude=longitude, flight=True)
    return table.report(launches.dataset())


FORMAT = Format("meteomodem", lambda source: find_header(source.head_text, _is_header) is not None, _read)

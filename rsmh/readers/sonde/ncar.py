"""NCAR's text formats: CLASS and its successor ESC, and EOL. A day's soundings may follow each other."""

import re

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array
from rsmh.data.physics import ZERO_CELSIUS
from rsmh.errors import DataError
from rsmh.readers.format import Format, Options
from rsmh.readers.sonde.levels import NO_TIME, Launches
from rsmh.readers.source import Source
from rsmh.readers.text.dates import moment
from rsmh.readers.text.table import BLANKS, Table, read_table

_START = re.compile(r"^Data Type(?:/Direction)?:", re.MULTILINE | re.IGNORECASE)
_PLACE = re.compile(r"Location \(lon,lat,alt\):(.*)", re.IGNORECASE)
_TIME = r"(?:Release|Launch) Time \(y,m,d,h,m,s\): *(\d{4}), *(\d\d?), *(\d\d?), *(\d\d?):(\d\d):(\d\d)"
_BAD = 3  # the quality code


def _recognise(source: Source) -> bool:
    start = source.head_text[:4000]
    return bool(_START.search(start) and _PLACE.search(start))


def _read(source: Source, options: Options) -> xr.Dataset:
    launches = Launches()
    for block in _START.split(source.text)[1:]:
        try:
            _add(block, launches)
        except DataError as error:
            launches.skipped[str(error).rstrip(".")] += 1
    return launches.dataset()


def _column(table: Table, names: str, nines: float, quality: str = "") -> Array | None:
    """CLASS marks a gap with as many nines as fit the column, so 999.0 is a real pressure. EOL uses -999."""
    if (column := table.find(*names.split())) is None:
        return None
    values = table.numbers(column, missing=(nines, -999, -9999))
    # In the oldest files these columns hold error estimates, not codes.
    if (codes := table.find(*quality.split())) is not None and table.units[codes].lower() == "code":
        values[table.numbers(codes) == _BAD] = np.nan
    return values


def _add(block: str, launches: Launches) -> None:
    block = re.sub(r"-- *UTC *--", "hh mm ss", block, count=1)
    table = read_table(block, lambda keys: {"time", "press", "temp"} <= set(keys), separator=BLANKS)
    title = "\n".join(table.title)
    descending = re.search("descending|dropsonde", title.partition("\n")[0], re.IGNORECASE) is not None

    def kelvin(names: str, quality: str) -> Array | None:
        celsius = _column(table, names, 999, quality)
        return None if celsius is None else celsius + ZERO_CELSIUS

    pressure, altitude = _column(table, "press", 9999, "qp"), _column(table, "geopoalt alt", 99999, "qp")
    if altitude is None or np.isnan(altitude).all():
        altitude = _column(table, "gpsalt", 99999)
    levels = {
        "elapsed": _column(table, "time", 9999),
        "pressure": None if pressure is None else pressure * 100,
        "altitude": altitude,
        "temperature": kelvin("temp", "qt"),
        "dew_point": kelvin("dewpt", "qrh qh"),
        "relative_humidity": _column(table, "rh", 999, "qrh qh"),
        "u": _column(table, "ucmp uwind", 9999, "qu"),
        "v": _column(table, "vcmp vwind", 9999, "qv"),
    }
    place = _PLACE.search(title)
    decimals = (
        re.findall(r"-?\d+(?:\.\d+)?", re.sub(r"\d+ +[\d.]+' ?[NSEW]", "", place[1][:200])) if place else []
    )
    longitude, latitude, ground = map(float, decimals) if len(decimals) == 3 else (np.nan,) * 3
    actual = re.search(r"(?<!Nominal )" + _TIME, title, re.IGNORECASE)
    time = NO_TIME
    if stamp := actual or re.search(_TIME, title, re.IGNORECASE):
        year, month, day, hour, minute, second = map(int, stamp.groups())
        time = moment(year, month, day, hour * 3600 + minute * 60 + second)
    launches.skipped += table.skipped
    launches.add(
        time,
        levels,
        latitude=latitude,
        longitude=longitude,
        altitude=np.nan if descending else ground,  # a dropsonde's is the aircraft's
        flight=True,
        descending=descending,
        nominal=bool(stamp and not actual),
    )


FORMAT = Format("ncar_text", _recognise, _read)

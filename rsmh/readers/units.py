"""Units as files spell them, and their conversion to those of the standard datasets."""

import re
import unicodedata
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from rsmh.data.arrays import Array
from rsmh.data.physics import FOOT, GRAVITY, KNOT, ZERO_CELSIUS
from rsmh.errors import DataError

# For each quantity: spellings as `_plain` leaves them, the usual one first, then factor and offset.
_SPELLINGS: dict[str, list[tuple[str, float, float]]] = {
    "length": [
        ("m meter meters metre metres gpm gpmeter gpmeters", 1, 0),
        ("km kilometer kilometers kilometre kilometres", 1000, 0),
        ("ft feet foot", FOOT, 0),
        ("kft", 1000 * FOOT, 0),
        ("dam gpdam", 10, 0),
        ("cm", 0.01, 0),
    ],
    "geopotential": [("m2/s2 m2s-2 j/kg jkg-1", 1 / GRAVITY, 0)],
    "pressure": [
        ("hpa mb mbar millibar millibars hectopascal hectopascals", 100, 0),
        ("pa pascal pascals", 1, 0),
        ("kpa kilopascal kilopascals", 1000, 0),
        ("bar", 1e5, 0),
        ("mmhg torr", 133.322, 0),
        ("inhg", 3386.39, 0),
    ],
    "temperature": [
        ("k degk kelvin degkelvin", 1, 0),
        ("degc c celsius degcelsius centigrade oc", 1, ZERO_CELSIUS),
        ("degf f fahrenheit degfahrenheit", 5 / 9, ZERO_CELSIUS - 32 * 5 / 9),
    ],
    "speed": [
        (
            "m/s ms-1 ms mps meters/sec m/sec msec-1 meter/second meters/second metre/second metres/second",
            1,
            0,
        ),
        ("kt kts kn knot knots", KNOT, 0),
        ("km/h kmh-1 kmh kph km/hr", 1 / 3.6, 0),
        ("cm/s cms-1", 0.01, 0),
        ("mph mi/h", 0.44704, 0),
        ("ft/s fts-1", FOOT, 0),
        ("ft/min ftmin-1 fpm", FOOT / 60, 0),
    ],
    "angle": [
        ("deg o degn degtrue degfromnorth degnorth dege degeast decimaldeg", 1, 0),
        ("rad radian radians", 180 / np.pi, 0),
    ],
    "relative_humidity": [("% percent pct %rh rh% rh", 1, 0), ("1 fraction 0-1", 100, 0)],
    "mixing_ratio": [("g/kg gkg-1 gkg gram/kg", 1e-3, 0), ("kg/kg kgkg-1 kgkg g/g 1", 1, 0)],
    "heat_flux": [
        ("w/m2 wm-2 wm2 watt/m2 watts/m2 watts/meter2 j/m2/s jm-2s-1", 1, 0),
        ("kw/m2 kwm-2", 1000, 0),
    ],
    "duration": [
        ("s sec secs second seconds", 1, 0),
        ("min mins minute minutes", 60, 0),
        ("h hr hour hours", 3600, 0),
        ("ms msec milliseconds", 1e-3, 0),
    ],
}
_UNITS = {
    quantity: {name: (factor, offset) for names, factor, offset in rows for name in names.split()}
    for quantity, rows in _SPELLINGS.items()
}
_DATUM = re.compile(r"(?<=[a-z])(?:above.*|a?msl|asl|agl)$")
# The degree sign, also as it looks after a trip through the wrong code page.
_DEGREE = re.compile(r"^[^\x00-\x7f]+(?= ?[CFKNE]?$)|°")


@lru_cache(maxsize=1024)
def _plain(unit: str) -> str:
    text = _DEGREE.sub("deg", unicodedata.normalize("NFKC", unit).strip()).casefold().replace("\u2212", "-")
    text = re.sub(r"\+1|[\s_^*.·+()\[\]{}\"']", "", re.sub(r"[\s_]per[\s_]", "/", text))
    return _DATUM.sub("", re.sub(r"degrees?", "deg", text))


def is_unit(unit: str, quantity: str) -> bool:
    """Whether `to_si` knows this spelling for the quantity."""
    return _plain(unit) in _UNITS[quantity]


def to_si(values: ArrayLike, unit: str, quantity: str) -> Array:
    """Convert to m, Pa, K, m/s, degrees, per cent, kg/kg, W/m² or s.

    `quantity` is length, geopotential (to m), pressure, temperature, speed, angle, relative_humidity,
    mixing_ratio, heat_flux or duration. A datum, as in "m above sea level", is ignored.
    """
    if not is_unit(unit, quantity):
        known = ", ".join(names.split()[0] for names, _, _ in _SPELLINGS[quantity])
        raise DataError(f"'{unit}' is no unit of {quantity.replace('_', ' ')} that rsmh knows; use {known}.")
    factor, offset = _UNITS[quantity][_plain(unit)]
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray(values, dtype=float) * factor + offset

"""Units and datums as files spell them, and their conversion to those of the standard datasets."""

import re
import unicodedata
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from rsmh.data.arrays import Array, Mask, Times
from rsmh.data.physics import FOOT, GRAVITY, KNOT, ZERO_CELSIUS
from rsmh.data.units.zones import Zone, to_utc, without_zone, zone_in
from rsmh.errors import DataError

# For each quantity: spellings as `_plain` leaves them, the usual one first, then factor and offset.
_SPELLINGS: dict[str, list[tuple[str, float, float]]] = {
    "length": [
        ("m meter meters metre metres mètres metros metri gpm gpmeter gpmeters", 1, 0),
        ("km kilometer kilometers kilometre kilometres", 1000, 0),
        ("ft feet foot fuss fuß internationalfoot internationalfeet pieds pies", FOOT, 0),
        ("kft", 1000 * FOOT, 0),
        ("dam gpdam", 10, 0),
        ("hm", 100, 0),
        ("hft", 100 * FOOT, 0),
        ("yd yard yards", 3 * FOOT, 0),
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
_DATUM = re.compile(
    r"(?<=[a-z]),?(?:above.*|over.*|a?msl|asl|agl|arl|(?:ü|ue?)(?:ber)?(?:nh?n|m|gr?|grund)|nap|snm|slm|/sol)$"
)
# The degree sign, also as it looks after a trip through the wrong code page.
_DEGREE = re.compile(r"^[^\x00-\x7f]+(?= ?[CFKNE]?$)|°")
MISSING = (-9999.0, -999.0, 9.969209968386869e36)  # the last is netCDF's own, for cells never written
_SECONDS = {
    name: seconds
    for seconds, names in (
        (1e-9, "ns nanosecond"),
        (1e-6, "us microsecond"),
        (1e-3, "ms msec millisecond"),
        (1.0, "s sec second"),
        (60.0, "min minute"),
        (3600.0, "h hr hour"),
        (86400.0, "d day"),
    )
    for name in names.split()
}
_TIME_UNITS = re.compile(
    r"""(?:decimal\s+|fractional\s+)?(?P<unit>[a-z]+)\s+(?:since|after|from)\s+
    (?P<year>\d{1,4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)
    (?:[t_,\s]+(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:\.\d*)?))?)?)?
    \s*\(?(?P<utc>z|utc?|gmt)?\s*
    (?:(?P<sign>[-+]?)(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?\s*\(?(?:utc)?\)?""",
    re.VERBOSE,
)
_SEA = re.compile(
    r"\b(?:m|ft|km|gpm)?(?:a ?m ?s ?l|a ?s ?l|m ?s ?l)\b|\bsea ?level"
    r"|\b(?:above|over) (?:the |mean )*(?:sea|geoid)\b"
    r"|\b(?:u|ue|uber|ueber) ?(?:nn|nhn|m|meer\w*|normal\w*null)\b|\bm ?u ?m\b|\bmeeresspiegel|\bseehohe"
    r"|\bm?(?:nn|nhn|nap|ngf|snm|slm)\b|\bs [nl] m\b|\bn p m\b|\bniveau de la mer|\bnivel del mar"
    r"|\binclud\w+ (?:the )?(?:station|site|terrain) (?:elevation|altitude|height)"
    r"|\b(?:navd|ngvd|egm) ?\d"
)
_GROUND = re.compile(
    r"\b(?:m|ft|km)?(?:a ?g ?l|a ?r ?l)\b|\b(?:u|ue|uber|ueber) ?(?:g|gr|grund|gok)\b|\bdu sol\b|\bsuelo\b"
    r"|\b(?:above|over|from) (?:the |local )*(?:ground|surface|terrain|instr|station|site|lidar|radar|sodar)"
)
_DENIED = re.compile(
    r"\b(?:not|nicht|rather than|instead of) (?:(?:in|above|over|relative to|the|mean|über) )*[\w.+:-]+"
    r"(?: level| time)?",
    re.IGNORECASE,
)
_FORMER = re.compile(r"(?<=converted )from .{1,40}? (?:in)?to\b", re.IGNORECASE)


def affirmed(words: str) -> str:
    """A sentence without what it denies or calls past, as in 'feet, not metres'."""
    return _FORMER.sub("in", _DENIED.sub("", words))


@lru_cache(maxsize=1024)
def _plain(unit: str) -> str:
    text = _DEGREE.sub("deg", unicodedata.normalize("NFKC", unit).strip()).casefold().replace("\u2212", "-")
    text = re.sub(r"\+1|[\s_^*.·+()\[\]{}\"']", "", re.sub(r"[\s_]per[\s_]", "/", text))
    return _DATUM.sub("", re.sub(r"degrees?", "deg", text))


def is_unit(unit: str, quantity: str) -> bool:
    """Whether `to_si` knows this spelling for the quantity."""
    return _plain(unit) in _UNITS.get(quantity, ())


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


@lru_cache(maxsize=1024)
def datum(words: str) -> str | None:
    """What these words say heights count from: "ground", "sea" or nothing. If they name both, the first."""
    letters = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", affirmed(words))).encode(
        "ascii", "ignore"
    )
    plain = re.sub(r"[\W_]+", " ", letters.decode().lower())
    found = [
        (said.start(), name)
        for name, words in (("ground", _GROUND), ("sea", _SEA))
        if (said := words.search(plain))
    ]
    return min(found)[1] if found else None


def is_stated(values: Array) -> Mask:
    """Where the values are none of the usual signs for no value."""
    return (values != MISSING[0]) & (values != MISSING[1]) & (values != MISSING[2])


def decode_times(counts: ArrayLike, units: str) -> Times:
    """Counts in units such as 'seconds since 1970-1-1 0:00:00 0:00' as UTC, to the microsecond.

    Instruments spell the units more freely than CF allows, and more freely than xarray reads them.
    """
    match, zone = _time_units(units)
    if isinstance(zone, str):
        raise DataError(f"the time is in '{zone}', whose offset from UTC is not known. Write it like +08:00.")
    if match and zone:
        return to_utc(decode_times(counts, match[0]), zone)
    step = match and (_SECONDS.get(match["unit"]) or _SECONDS.get(match["unit"].removesuffix("s")))
    if not match or not step:
        raise DataError(f"the time units '{units}' are not of the form 'seconds since 1970-01-01 00:00:00'.")
    year, month, day = (int(match[part]) for part in ("year", "month", "day"))
    try:
        origin = np.datetime64(f"{year:04}-{month:02}-{day:02}", "us")
    except ValueError:
        raise DataError(f"the time units '{units}' hold no valid date.") from None
    hour, minute, second, zone_hours, zone_minutes = (
        float(match[part] or 0) for part in ("hour", "minute", "second", "hours", "minutes")
    )
    ahead = (zone_hours * 3600 + zone_minutes * 60) * (-1 if match["sign"] == "-" else 1)
    start = (origin - np.datetime64(0, "us")) / np.timedelta64(1, "s")
    start += hour * 3600 + minute * 60 + second - ahead
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.asarray(counts, dtype=float)
        seconds = start + values * step
        # Nanoseconds since 1970 overflow beyond 292 years.
        valid = (np.abs(seconds) < 9e9) & is_stated(values)
    if (
        np.asarray(counts).dtype.kind in "iu" and step < 1 and abs(start) < 9e9
    ):  # a float would lose their last digits
        nano = np.where(valid, counts, 0).astype("int64") * round(step * 1e9) + round(start * 1e6) * 1000
        return np.where(valid, nano.astype("datetime64[ns]"), np.datetime64("NaT", "ns"))
    micro = np.round(np.where(valid, seconds, 0) * 1e6).astype("int64").astype("datetime64[us]")
    return np.where(valid, micro, np.datetime64("NaT", "us")).astype("datetime64[ns]")


def states_zone(units: str) -> bool:
    """Whether time units name their zone. Without one CF means UTC, but a home-made file may not."""
    match, zone = _time_units(units)
    return bool(match and (zone or match["utc"] or match["hours"]))


def _time_units(units: str) -> tuple[re.Match[str] | None, Zone | None]:
    """Their parts, and the zone if it is given by name."""
    units = re.sub(r"\b(\d\d?)\.(\d\d?)\.(\d{4})\b", r"\3-\2-\1", units.strip())
    if match := _TIME_UNITS.fullmatch(units.lower()):
        return match, None
    rest = re.sub(r"(?i)[\s()\[\],]*(?:time[\s()\[\]]*)?$", "", without_zone(units)[:200])
    match = _TIME_UNITS.fullmatch(rest.lower())
    return match, zone_in(units) if match else None

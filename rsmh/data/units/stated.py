"""A user's arrays in the units of the standard datasets. What one says of itself is never ignored."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike

from rsmh.data.arrays import Array, Times, as_times
from rsmh.data.units import datum, decode_times, is_unit, states_zone, to_si
from rsmh.data.units.zones import Zone, to_utc, zone_in, zone_of_setting
from rsmh.errors import DataError

_QUANTITIES = {"m": "length", "m s-1": "speed", "K": "temperature", "Pa": "pressure", "degree": "angle"}
_QUANTITIES |= {"%": "relative_humidity"}
_NANOSECONDS = 1e17  # a count since 1970 is over this from 1973 on


def _attrs(given: Any) -> dict[str, str]:
    return {str(name).lower(): str(value).strip() for name, value in getattr(given, "attrs", {}).items()}


def unit_of(given: Any) -> str:
    """The unit of a pint quantity or of an xarray variable; empty if it states none."""
    attrs = _attrs(given)
    named = re.findall(r"(?:[(\[]| in )([^()\[\]]+)", attrs.get("long_name", ""))
    length = next((words for words in named if is_unit(words, "length")), "")
    own = (
        getattr(getattr(given, "data", None), "units", "")
        if hasattr(given, "dims")
        else getattr(given, "units", "")
    )
    return str(own or attrs.get("units") or attrs.get("unit") or length).strip()


def datum_of(given: Any) -> str | None:
    """What a variable's attributes say that its heights count from: "ground", "sea" or nothing."""
    attrs = _attrs(given)
    by_name = {"height": "ground", "altitude": "sea"}.get(str(attrs.get("standard_name")))
    words = [
        unit_of(given),
        *(attrs.get(key, "") for key in ("long_name", "standard_name", "description", "datum", "reference")),
    ]
    # A longer comment may as well tell how to get from one datum to the other.
    comment = re.match(r"(?i)(?:\w+ )?(?:above|a\.?m?\.?s\.?l|msl)[^,;\d]{0,20}$", attrs.get("comment", ""))
    return next(filter(None, map(datum, words)), by_name) or (datum(comment[0]) if comment else None)


def zone_of(given: Any) -> Zone | None:
    """The zone that a time variable's other attributes give where its units have none."""
    attrs = _attrs(given)
    if states_zone(unit_of(given)):
        return None
    setting = next((attrs[key] for key in ("time_zone", "timezone", "tz", "utc_offset") if key in attrs), "")
    return zone_of_setting(setting) or zone_in(attrs.get("long_name", ""))


def times(given: Any) -> Times:
    """Dates, texts, or counts with units such as 'hours since 2024-06-16', as UTC."""
    if isinstance(getattr(given, "dtype", None), pd.DatetimeTZDtype):
        return as_times(pd.DatetimeIndex(given.data if hasattr(given, "dims") else given).tz_convert(None))
    stamps = np.asarray(given)
    if stamps.dtype.kind == "M" or not stamps.size:
        return as_times(stamps)
    if stamps.dtype.kind in "iuf" and unit_of(given):
        calendar = str(getattr(given, "attrs", {}).get("calendar", "standard")).lower()
        if calendar != "standard" and "gregorian" not in calendar:
            raise DataError(f"time follows the calendar '{calendar}'. Give real dates.")
        if isinstance(zone := zone_of(given), str):
            raise DataError(f"time is in '{zone}'. Add its offset from UTC to the units, like +08:00.")
        counted = decode_times(stamps, unit_of(given))
        return to_utc(counted, zone) if zone else counted
    if stamps.dtype.kind == "i" and np.median(stamps) > _NANOSECONDS:
        return as_times(stamps)
    if stamps.dtype.kind not in "OUS":
        raise DataError("time must hold dates, or counts with units such as 'seconds since 1970-01-01'.")
    try:
        texts = stamps.ravel().astype(str) if stamps.dtype.kind == "S" else stamps.ravel()
        found = pd.to_datetime(texts, utc=True, format="ISO8601").tz_localize(None)
    except (ValueError, TypeError, OverflowError):
        raise DataError(
            f"time must hold dates such as 2024-06-16T13:30Z; it begins with '{stamps.flat[0]}'."
        ) from None
    return as_times(found).reshape(stamps.shape)


def heights(given: Any, altitude: float | None) -> Array:
    """Heights in m above the ground, which lies at `altitude`."""
    return values("height", given, "m", float, altitude)


def values(name: str, given: Any, unit: str, dtype: DTypeLike, altitude: float | None) -> Array:
    """An array in the standard `unit`, with NaN for what is masked."""
    own = unit_of(given)
    bare = given.data if hasattr(given, "dims") else given
    bare = getattr(bare, "magnitude", bare)
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            found = np.ma.filled(bare.astype(dtype), np.nan) if np.ma.isMA(bare) else np.asarray(bare, dtype)
            if own and own != unit:
                found = _converted(found, own, unit).astype(dtype, copy=False)
    except (ValueError, TypeError):
        raise DataError(f"{name} must be an array of numbers, with rows of one length.") from None
    except DataError as error:
        raise DataError(f"{name}: {error}") from None
    if unit == "m" and datum_of(given) == "sea":
        if altitude is None:
            raise DataError(
                f"{name} is above sea level, and the ground's altitude is not known. Give altitude."
            )
        return found - np.asarray(altitude, dtype)
    return found


def _converted(found: Array, own: str, unit: str) -> Array:
    if unit in _QUANTITIES:
        return to_si(found, own, _QUANTITIES[unit])
    if unit == "dB":
        return 10 * np.log10(np.where(found > 0, found, np.nan)) if own.lower() == "linear" else found
    # What is left are linear signals of any scale, flags, and variables that rsmh does not use.
    if unit and (scale := re.match(r"(db|decibel)|log ?_?10|lg\b", own.lower())):
        return 10 ** (found / 10 if scale[1] else found)
    return found

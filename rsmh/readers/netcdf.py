"""What all netCDF readers share: times, arrays and numbers out of `Source.netcdf`."""

import re
from collections.abc import Iterable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, DTypeLike

from rsmh.data.arrays import Array, Times
from rsmh.errors import DataError
from rsmh.readers.source import Source

MAX_VALUES = 500_000_000  # in one variable; HDF5 compresses, so the file's size sets no limit
_MISSING = (-9999.0, -999.0, 9.969209968386869e36)  # the last is netCDF's own, for cells never written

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
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


def has(source: Source, *names: str) -> bool:
    """Whether the file is netCDF with all these variables."""
    return source.is_netcdf and all(name in source.netcdf.variables for name in names)


def unit_of(file: xr.Dataset, name: str) -> str:
    """A variable's unit, under either spelling of the attribute; empty if the file lacks either."""
    return text(file[name], "units", "unit") if name in file.variables else ""


def first_of(file: xr.Dataset, names: Iterable[str]) -> str | None:
    """The first of these variables that the file has."""
    return next((name for name in names if name in file.variables), None)


def times(file: xr.Dataset, name: str = "time", *, units: str | None = None) -> Times:
    """A time variable as UTC, NaT where it is missing. `units` stands in for the variable's own."""
    return decode_times(_variable(file, name).values, units or unit_of(file, name))


def decode_times(counts: ArrayLike, units: str) -> Times:
    """Counts in units such as 'seconds since 1970-1-1 0:00:00 0:00' as UTC, to the microsecond.

    Instruments spell the units more freely than CF allows, and more freely than xarray reads them.
    """
    match = _TIME_UNITS.fullmatch(units.strip().lower())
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
        valid = (np.abs(seconds) < 9e9) & ~np.isin(values, _MISSING)
    micro = np.round(np.where(valid, seconds, 0) * 1e6).astype("int64").astype("datetime64[us]")
    return np.where(valid, micro, np.datetime64("NaT", "us")).astype("datetime64[ns]")


def states_zone(units: str) -> bool:
    """Whether time units name their zone. Without one CF means UTC, but a home-made file may not."""
    match = _TIME_UNITS.fullmatch(units.strip().lower())
    return bool(match and (match["utc"] or match["hours"]))


def array(file: xr.Dataset, name: str, *dims: str, dtype: DTypeLike = np.float32) -> Array:
    """A variable as floats with NaN for missing, on `dims` in that order if any are given.

    Other dimensions of length one are dropped, and the values are repeated along those of `dims` that
    the variable lacks. The array is the caller's to change.
    """
    variable = _variable(file, name)
    if dims:
        variable = variable.squeeze([d for d, size in variable.sizes.items() if size == 1 and d not in dims])
        if not set(variable.dims) <= set(dims) <= set(file.sizes):
            found = ", ".join(map(str, variable.dims))
            raise DataError(f"the variable {name} lies on ({found}), not on ({', '.join(dims)}).")
        variable = variable.set_dims({dim: file.sizes[dim] for dim in dims})
        _check_size(name, variable)
    if variable.dtype.kind not in "biuf":
        raise DataError(f"the variable {name} does not hold numbers.")
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.array(variable.values, dtype=dtype, order="C")
    for marker in _MISSING:
        values[values == values.dtype.type(marker)] = np.nan
    return values


def optional(file: xr.Dataset, name: str | None, *dims: str, dtype: DTypeLike = np.float32) -> Array | None:
    """Like `array`, but None if the file lacks the variable."""
    return array(file, name, *dims, dtype=dtype) if name and name in file.variables else None


def number(file: xr.Dataset, *names: str) -> float | None:
    """The first of these variables or global attributes that holds a number.

    Of an array it is the median, and of a text such as '915 MHz' the leading number.
    """
    for name in names:
        if name in file.variables and file[name].dtype.kind in "biuf":
            values = array(file, name, dtype=float)
        elif np.asarray(attribute := file.attrs.get(name, "")).dtype.kind in "biuf":
            values = np.asarray(attribute, dtype=float)
        elif found := _NUMBER.match(text(file, name)):
            values = np.asarray(float(found[0]))
        else:
            continue
        known = values[np.isfinite(values) & ~np.isin(values, _MISSING)]
        if known.size:
            return float(np.median(known))
    return None


def text(file: xr.Dataset | xr.DataArray, *names: str) -> str:
    """The first of these attributes, of a file or of a variable, that is not empty."""
    for name in names:
        value = file.attrs.get(name, "")
        if found := (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip():
            return found
    return ""


def _variable(file: xr.Dataset, name: str) -> xr.Variable:
    if name not in file.variables:
        raise DataError(f"lacks the variable {name}. Check the instrument's output settings.")
    _check_size(name, file.variables[name])
    return file.variables[name]


def _check_size(name: str, variable: xr.Variable) -> None:
    if variable.size > MAX_VALUES:
        raise DataError(f"{name} holds {variable.size} values; the limit is {MAX_VALUES}. Split it by day.")

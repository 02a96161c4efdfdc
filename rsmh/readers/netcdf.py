"""What all netCDF readers share: times, arrays and numbers out of `Source.netcdf`."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from rsmh.data.arrays import Array, Times
from rsmh.data.units import MISSING, decode_times, is_stated, to_si
from rsmh.errors import DataError
from rsmh.readers.containers.file import File, Variable
from rsmh.readers.source import Source

Holder = File | xr.Dataset


_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


def has(source: Source, *names: str) -> bool:
    """Whether the file is netCDF with all these variables."""
    return source.is_netcdf and all(name in source.netcdf.variables for name in names)


def unit_of(file: Holder, name: str) -> str:
    """A variable's unit, under either spelling of the attribute; empty if the file lacks either."""
    return text(file[name], "units", "unit") if name in file.variables else ""


def first_of(file: Holder, names: Iterable[str]) -> str | None:
    """The first of these variables that the file has."""
    return next((name for name in names if name in file.variables), None)


def times(file: Holder, name: str = "time", *, units: str | None = None) -> Times:
    """A time variable as UTC, NaT where it is missing. `units` stands in for the variable's own."""
    return decode_times(_variable(file, name).values, units or unit_of(file, name))


def array(file: Holder, name: str, *dims: str, dtype: DTypeLike = np.float32) -> Array:
    """A variable as floats with NaN for missing, on `dims` in that order if any are given.

    Other dimensions of length one are dropped, and the values are repeated along those of `dims` that
    the variable lacks. The array is the caller's to change.
    """
    variable = _variable(file, name)
    if variable.dtype.kind not in "biuf":
        raise DataError(f"the variable {name} does not hold numbers.")
    is_own = isinstance(variable, Variable)
    series = variable.series(file.sizes.get(dims[0], -1)) if is_own and len(dims) == 1 else None
    values = variable.values if series is None else series
    if dims and series is None and dims != variable.dims:
        own = {dim: size for dim, size in variable.sizes.items() if size != 1 or dim in dims}
        if not own.keys() <= set(dims) or not all(dim in own or dim in file.sizes for dim in dims):
            raise DataError(f"the variable {name} lies on ({', '.join(own)}), not on ({', '.join(dims)}).")
        shape = [own[dim] if dim in own else file.sizes[dim] for dim in dims]
        if isinstance(file, File):
            file.allowance.take(name, shape)
        values = values.reshape(*own.values(), 1).transpose(
            *(list(own).index(d) for d in dims if d in own), -1
        )
        values = np.broadcast_to(values.reshape([own.get(dim, 1) for dim in dims]), shape)
    with np.errstate(over="ignore", invalid="ignore"):
        values = (np.asarray if is_own and values.flags.writeable else np.array)(
            values, dtype=dtype, order="C"
        )
    if not MISSING[1] < values.min(initial=0) <= values.max(initial=0) < MISSING[2] / 2:
        for marker in MISSING:
            values[values == values.dtype.type(marker)] = np.nan
    return values


def optional(file: Holder, name: str | None, *dims: str, dtype: DTypeLike = np.float32) -> Array | None:
    """Like `array`, but None if the file lacks the variable."""
    return array(file, name, *dims, dtype=dtype) if name and name in file.variables else None


def metres(file: Holder, name: str, *dims: str, unit: str = "m") -> Array:
    """A length in m. `unit` stands where the variable states none."""
    return to_si(array(file, name, *dims, dtype=float), unit_of(file, name) or unit, "length")


def number(file: Holder, *names: str) -> float | None:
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
        known = values[np.isfinite(values) & is_stated(values)]
        if known.size:
            return float(known[0] if (known == known[0]).all() else np.median(known))
    return None


def text(file: Holder | Variable | xr.DataArray, *names: str) -> str:
    """The first of these attributes, of a file or of a variable, that is not empty."""
    for name in names:
        value = file.attrs.get(name, "")
        if found := (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip():
            return found
    return ""


def _variable(file: Holder, name: str) -> Any:
    if name not in file.variables:
        raise DataError(f"lacks the variable {name}. Check the instrument's output settings.")
    return file.variables[name]

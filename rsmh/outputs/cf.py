"""What rsmh's netCDF files share: times, attributes, and bytes that depend on the content alone."""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsmh.data.arrays import Times, as_times

CONVENTIONS = "CF-1.11"
TIME_UNITS = {
    f"{name} since 1970-01-01 00:00:00": nanoseconds
    for name, nanoseconds in (
        ("seconds", 10**9),
        ("milliseconds", 10**6),
        ("microseconds", 10**3),
        ("nanoseconds", 1),
    )
}
_CHUNK_BYTES = 1024**2


@dataclass(frozen=True)
class Stored:
    """A variable as it lies in the file."""

    dims: tuple[str, ...]
    values: NDArray[Any]
    attrs: Mapping[str, Any]
    gaps: bool = False
    """Whether NaN is declared as the fill value."""


def stored_time(name: str, time: Times, long_name: str, **attrs: str) -> Stored:
    """A time axis as whole numbers of the longest unit that loses nothing."""
    counts = as_times(time).view(np.int64)
    units, length = next(item for item in TIME_UNITS.items() if not (counts % item[1]).any())
    own = {
        "standard_name": "time",
        "long_name": long_name,
        "units": units,
        "units_metadata": "leap_seconds: none",
        "calendar": "standard",
    }
    return Stored((name,), counts // length, own | attrs)


def netcdf_bytes(variables: Mapping[str, Stored], attrs: Mapping[Any, Any]) -> bytes:
    """A netCDF-4 file. It holds no time of writing."""
    import h5netcdf

    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:
        file.dimensions = {
            dim: size for v in variables.values() for dim, size in zip(v.dims, v.values.shape, strict=True)
        }
        for name, variable in variables.items():
            created = file.create_variable(
                name,
                variable.dims,
                data=variable.values,
                fillvalue=variable.values.dtype.type(np.nan) if variable.gaps else None,
                **_packing(variable),
            )
            _set(created.attrs, variable.attrs)
        _set(file.attrs, attrs)
    return content.getvalue()


def _packing(variable: Stored) -> dict[str, Any]:
    """Compressed, whose checksum also turns a damaged value into an error."""
    values = variable.values
    if not values.ndim or not values.size:
        return {}
    chunks = [
        max(1, min(size, size * _CHUNK_BYTES // values.nbytes)) if dim == "time" else size
        for dim, size in zip(variable.dims, values.shape, strict=True)
    ]
    return {"chunks": tuple(chunks), "compression": "gzip", "compression_opts": 1, "shuffle": True}


def _set(target: Any, attrs: Mapping[Any, Any]) -> None:
    for name, value in attrs.items():
        if value is not None:
            target[str(name)] = _attribute(value)


def _attribute(value: Any) -> Any:
    """A value that netCDF can hold: numbers as they are, anything else as text."""
    import h5py

    if not isinstance(value, str):
        kind = np.asarray(value).dtype.kind
        if kind in "iuf":
            return value
        if kind == "b":
            return np.asarray(value, dtype=np.int8)
    # File names need not be valid Unicode, and HDF5 ends a string at a zero byte.
    text = str(value).replace("\0", "?").encode(errors="replace")
    # Of fixed length: other strings lie in a heap without a checksum, and HDF5 can hang on a damaged one.
    if not text:
        return h5py.Empty("S1")
    return np.array(text, dtype=h5py.string_dtype("ascii" if text.isascii() else "utf-8", len(text)))

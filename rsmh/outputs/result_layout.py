"""How a result lies in a netCDF file, in both directions."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rsmh.data.arrays import Times, as_times
from rsmh.data.labels import LABELS, labelled_result
from rsmh.data.result import (
    COLUMNS,
    EXTRAS,
    FLAG_NAMES,
    FORMAT_VERSION,
    REGIMES,
    STATUSES,
    blank_rows,
    flag_text,
)
from rsmh.outputs.cf import CONVENTIONS, TIME_UNITS, Stored, stored_time

_WORDS = {"status": STATUSES, "regime": REGIMES}
SINCE_VERSION_2 = {"reason": "status", "sonde_reason": "sonde_status", "rival_height_m": "status"}
"""The variables that a result of format version 1 lacks, and the status of their rows."""
_FREE_TEXT = ("method", "reason")
_PLACE = {
    "latitude": {"standard_name": "latitude", "units": "degrees_north"},
    "longitude": {"standard_name": "longitude", "units": "degrees_east"},
    "altitude": {"standard_name": "surface_altitude", "units": "m"},
}


def _conventional(attrs: Mapping[Any, Any]) -> dict[str, str]:
    """The global attributes that CF asks for and the result in memory does without."""
    return {
        "Conventions": CONVENTIONS,
        "title": "Mixing height",
        "history": f"retrieved by rsmh {attrs.get('rsmh_version')}",
    }


def to_stored(result: xr.Dataset) -> tuple[dict[str, Stored], dict[Any, Any]]:
    """The variables and global attributes of the result's file."""
    time = stored_time("time", result.time.values, **LABELS["time"], axis="T", bounds="time_bounds")
    bounds = as_times(result.time_bounds.values).view(np.int64) // TIME_UNITS[time.attrs["units"]]
    variables = {
        "time": time,
        "time_bounds": Stored(("time", "bound"), bounds, {}),
        "source_name": _text("source_name", ("source",), result.source.values, LABELS["source"]),
        "source_kind": _text("source_kind", ("source",), result.source_kind.values, LABELS["source_kind"]),
    }
    place = [name for name in _PLACE if name in result.attrs]
    variables |= {name: Stored((), np.array(float(result.attrs[name])), _PLACE[name]) for name in place}
    for name in (*COLUMNS, *EXTRAS):
        values = result.variables[name].transpose("source", "time").values
        variables[name] = _column("", name, ("source", "time"), values, ["source_name", *place])
    # A netCDF dimension cannot be empty, so a day without soundings has none of their variables.
    if result.sizes["sonde_time"]:
        variables["sonde_time"] = stored_time("sonde_time", result.sonde_time.values, **LABELS["sonde_time"])
        for name in COLUMNS:
            values = result.variables[f"sonde_{name}"].values
            variables[f"sonde_{name}"] = _column("sonde_", name, ("sonde_time",), values, place)
    version = max(result.attrs.get("format_version", 0), FORMAT_VERSION)  # an older result was upgraded
    return variables, _conventional(result.attrs) | result.attrs | {"format_version": version}


def _column(
    prefix: str, name: str, dims: tuple[str, ...], values: NDArray[Any], coordinates: Sequence[str]
) -> Stored:
    attrs: dict[str, Any] = {**LABELS[name], "coordinates": " ".join(coordinates) or None}
    if name in _FREE_TEXT:
        return _text(prefix + name, dims, values, attrs)
    if name in (*_WORDS, "flags"):
        inverse, words = _distinct(values)
        if name == "flags":
            codes = np.array([sum(FLAG_NAMES[f] for f in w.split("+") if f) for w in words], dtype=np.int32)
            attrs["flag_masks"] = np.array(list(FLAG_NAMES.values()), dtype=np.int32)
        else:
            codes = np.array([_WORDS[name].index(word) for word in words], dtype=np.int8)
            attrs["flag_values"] = np.arange(len(_WORDS[name]), dtype=np.int8)
        return Stored(dims, codes[inverse], attrs | {"flag_meanings": " ".join(_WORDS.get(name, FLAG_NAMES))})
    if name == "height_m":
        related = ("status", "lower_m", "upper_m", "confidence", "flags")
        attrs["ancillary_variables"] = " ".join(prefix + other for other in related)
    # Whole metres are exact in single precision; thousandths are not.
    return Stored(dims, values.astype(np.float64 if name == "confidence" else np.float32), attrs, gaps=True)


def _distinct(values: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[Any]]:
    """The distinct words of a text column and where each stands; by hashing, as years hold millions."""
    inverse, words = pd.factorize(values.ravel(), use_na_sentinel=False)
    return inverse.reshape(values.shape), words


def _text(name: str, dims: tuple[str, ...], values: NDArray[Any], attrs: Mapping[str, Any]) -> Stored:
    """Text as an array of characters, which unlike netCDF's strings can be compressed."""
    inverse, words = _distinct(values)
    encoded = np.array([str(word).encode(errors="replace") for word in words], dtype=bytes)[inverse]
    characters = encoded.view("S1").reshape(*values.shape, encoded.itemsize)
    return Stored((*dims, f"{name}_length"), characters, {**attrs, "_Encoding": "utf-8"})


def from_stored(file: Mapping[str, Any], attrs: Mapping[str, Any]) -> xr.Dataset:
    """The result in a file, given its variables as h5py datasets and its global attributes."""
    variables: dict[str, Any] = {
        name: (("source", "time"), _read(file, "", name)) for name in (*COLUMNS, *EXTRAS)
    }
    soundings = "sonde_time" in file
    empty = blank_rows(0)
    for name in COLUMNS:
        values = _read(file, "sonde_", name) if soundings else empty[name]
        variables[f"sonde_{name}"] = ("sonde_time", values)
    variables["time_bounds"] = (("time", "bound"), _times(file["time_bounds"], file["time"]))
    coords = {
        "source": _words(file["source_name"][()]),
        "source_kind": ("source", _words(file["source_kind"][()])),
        "time": _times(file["time"], file["time"]),
        "sonde_time": _times(file["sonde_time"], file["sonde_time"]) if soundings else as_times([]),
    }
    added = _conventional(attrs)
    own = {name: value for name, value in attrs.items() if name not in added or added[name] != value}
    return labelled_result(variables, coords, own)


def _read(file: Mapping[str, Any], prefix: str, name: str) -> NDArray[Any]:
    """One column, as the present format version has it."""
    if prefix + name in file or name not in SINCE_VERSION_2:
        return _values(name, file[prefix + name][()])
    return not_recorded(name, _read(file, prefix, "status"))


def not_recorded(name: str, status: NDArray[Any]) -> NDArray[Any]:
    """What stands for one of `SINCE_VERSION_2` in an older result."""
    if name.endswith("reason"):
        return np.where(status == "undetermined", "not_recorded", "").astype(object)
    return np.full(status.shape, np.nan)


def _values(name: str, stored: NDArray[Any]) -> NDArray[Any]:
    if name in _WORDS:
        return np.array(_WORDS[name], dtype=object)[stored]
    if name == "flags":
        return flag_text(stored)
    return _words(stored) if name in _FREE_TEXT else stored.astype(np.float64)


def _words(characters: NDArray[Any]) -> NDArray[np.object_]:
    joined = np.ascontiguousarray(characters).view(f"S{characters.shape[-1]}")[..., 0]
    words, inverse = np.unique(joined, return_inverse=True)
    return np.array([word.decode() for word in words], dtype=object)[inverse].reshape(joined.shape)


def _times(counts: Any, axis: Any) -> Times:
    units = plain(axis.attrs["units"])
    if units in TIME_UNITS and counts.dtype.kind == "i":
        return as_times(counts[()] * TIME_UNITS[units])
    # Another program has saved the file again, with its own spelling of the units.
    numbers = xr.Dataset({"t": (("a", "b")[: counts.ndim], counts[()], {"units": units})})
    return as_times(xr.decode_cf(numbers).t.values)


def plain(value: Any) -> Any:
    """An attribute as h5py gives it, as a Python string or number where it is one."""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return value if isinstance(value, str | int | float | np.ndarray) else ""  # h5py.Empty

"""A netCDF or HDF5 file whose attributes and variables are read only when they are asked for.

Stations write hundreds of small files a day, of which a reader wants a tenth, and xarray spends far longer
on opening one than on its data. The names here are xarray's, as far as readers need them.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
import xarray as xr

from rsmh.errors import DataError

MAX_RECORDS = 10_000_000  # along one dimension: a hundred days at 1 Hz
_ANY_FILE = 60_000_000  # values that may be read from a file of any size: a CL61's day at 5 s
_PER_BYTE = 20  # further values for each of its bytes; measurements compress far less
_MOST = 1_000_000_000
_ENCODING = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned")

Index = tuple[int | slice, ...]
T = TypeVar("T")


class OnDemand(Mapping[str, T], Generic[T]):
    """Named things, each fetched once and only if it is wanted. `fetch` gives None for one that is absent."""

    def __init__(self, names: Callable[[], Sequence[str]], fetch: Callable[[str], T | None]) -> None:
        self._names, self._fetch = names, fetch
        self._known: dict[str, T | None] = {}

    def get(self, name: Any, default: Any = None) -> Any:
        if name not in self._known:
            self._known[name] = self._fetch(name) if name and isinstance(name, str) else None
        return default if (found := self._known[name]) is None else found

    def __contains__(self, name: object) -> bool:
        return self.get(name) is not None

    def __getitem__(self, name: str) -> T:
        if (found := self.get(name)) is None:
            raise KeyError(name)
        return found

    def __iter__(self) -> Iterator[str]:
        return (name for name in self._names() if name in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)


class Allowance:
    """How many values may be read from a file. HDF5 can declare any number in a few bytes."""

    def __init__(self, file_size: int) -> None:
        self._limit = min(_ANY_FILE + _PER_BYTE * file_size, _MOST)
        self._taken: dict[str, int] = {}

    def take(self, name: str, shape: Sequence[int], itemsize: int = 4) -> None:
        """Raise, before any memory is spent, unless this much more can be had."""
        if (longest := max(shape, default=0)) > MAX_RECORDS:
            count, limit = longest, f"{MAX_RECORDS:,} along one dimension"
        else:
            count = math.prod(shape) * max(itemsize // 8, 1)
            self._taken[name] = max(count, self._taken.get(name, 0))
            if sum(self._taken.values()) <= self._limit:
                return
            limit = f"{self._limit:,} in all for a file of this size"
        raise DataError(f"{name} holds too many values ({count:,}); the limit is {limit}. Split it by day.")


@dataclass
class Variable:
    """One array. Its `values` have NaN for fill values, and their packing undone."""

    name: str
    stored: np.dtype
    attrs: Mapping[str, Any]
    layout: Callable[[], dict[str, int]]
    """The dimensions in their order, with their sizes."""
    load: Callable[[Index], np.ndarray]
    """The stored values, or a part; with no index, all within `extent`. The array is the caller's."""
    allowance: Allowance
    extent: tuple[int, ...]
    """The shape as stored, which takes no look at the dimensions."""
    chosen: Mapping[str, int | slice] = field(default_factory=dict)

    @cached_property
    def _whole(self) -> dict[str, int]:
        return self.layout()

    @cached_property
    def _letters(self) -> str | None:
        """The dimension along which netCDF spells out a text, if this is one."""
        last = next(reversed(self._whole), "time")
        return last if self.stored == "S1" and last != "time" and self._whole[last] else None

    @cached_property
    def sizes(self) -> dict[str, int]:
        parts = {dim: range(size)[self.chosen.get(dim, slice(None))] for dim, size in self._whole.items()}
        return {
            dim: len(part) for dim, part in parts.items() if isinstance(part, range) and dim != self._letters
        }

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self.sizes)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.sizes.values())

    @property
    def ndim(self) -> int:
        return len(self.sizes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def encoding(self) -> dict[str, Any]:
        """The attributes that say how the values are stored."""
        return {name: self.attrs[name] for name in _ENCODING if name in self.attrs}

    @cached_property
    def dtype(self) -> np.dtype:
        """Of `values`: as stored, or the smallest float that holds them once masked and unpacked."""
        stored = self.stored.newbyteorder("=")
        if stored.kind == "i" and str(self.encoding.get("_Unsigned")).lower() == "true":
            stored = np.dtype(f"u{stored.itemsize}")
        if stored.kind not in "iuf" or not self.encoding.keys() - {"_Unsigned"}:
            return stored
        packing = [np.asarray(self.encoding[name]).dtype for name in _ENCODING[2:4] if name in self.encoding]
        return np.result_type(stored, np.float32, *packing)

    def isel(self, chosen: Mapping[str, int | slice]) -> "Variable":
        """A part of the whole, of which no more is read than it holds."""
        if unknown := chosen.keys() - self._whole.keys():
            raise DataError(f"the variable {self.name} does not lie on {', '.join(unknown)}.")
        return replace(self, chosen={**self.chosen, **chosen})

    @property
    def values(self) -> np.ndarray:
        """The array, read anew and the caller's to change."""
        letters = self._whole[self._letters] if self._letters else 1
        self.allowance.take(self.name, self.shape, self.stored.itemsize * letters)
        values = self.load(tuple(self.chosen.get(dim, slice(None)) for dim in self._whole))
        return (
            np.ascontiguousarray(values).view(f"S{letters}")[..., 0]
            if self._letters
            else self._decoded(values)
        )

    def series(self, length: int, *, decode: bool = True) -> np.ndarray | None:
        """The values if they are so many in a row, on whichever dimension; in half the time of `values`."""
        if self.extent != (length,) or self.chosen or self.stored.kind not in "iuf":
            return None
        self.allowance.take(self.name, self.extent)
        return self._decoded(self.load(())) if decode else self.load(())

    def _decoded(self, values: np.ndarray) -> np.ndarray:
        if values.dtype.kind not in "iuf":
            return values
        fills = [fill for name in _ENCODING[:2] for fill in np.ravel(self.encoding.get(name, ()))]
        masks = [values == fill for fill in fills if isinstance(fill, np.number) and fill == fill]
        if values.dtype.kind == "i" and str(self.encoding.get("_Unsigned")).lower() == "true":
            values = values.astype(f"u{values.itemsize}")
        with np.errstate(all="ignore"):
            values = values.astype(self.dtype, copy=False)
            for mask in masks:
                values[mask] = np.nan
            if "scale_factor" in self.encoding:
                values *= self.encoding["scale_factor"]
            if "add_offset" in self.encoding:
                values += self.encoding["add_offset"]
        return values

    def to_xarray(self) -> xr.DataArray:
        """The values with their attributes, but without coordinates."""
        attrs = {name: value for name, value in self.attrs.items() if name not in _ENCODING}
        return xr.DataArray(self.values, dims=self.dims, attrs=attrs, name=self.name)


@dataclass
class File:
    """A file, or a group in it."""

    attrs: Mapping[str, Any]
    variables: Mapping[str, Variable]
    sizes: Mapping[str, int]
    groups: Mapping[str, "File"]
    allowance: Allowance

    def __contains__(self, name: object) -> bool:
        return name in self.variables

    def __getitem__(self, name: str) -> Variable:
        return self.variables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.data_vars)

    @property
    def data_vars(self) -> dict[str, Variable]:
        """The variables that are no coordinates."""
        return {name: variable for name, variable in self.variables.items() if name not in self.sizes}

    def group(self, path: str | None) -> "File":
        """The group at a path such as `data/level1`."""
        found = self
        for name in filter(None, (path or "").split("/")):
            if name not in found.groups:
                raise DataError(f"lacks the group {path}. Check the instrument's output settings.")
            found = found.groups[name]
        return found

    def to_xarray(self, names: Sequence[str] | None = None) -> xr.Dataset:
        """All variables, or those of these names that are there, in memory and with times not decoded."""
        wanted = [name for name in (self.variables if names is None else names) if name in self]
        return xr.Dataset({name: self[name].to_xarray().variable for name in wanted}, attrs=dict(self.attrs))


def attribute(value: Any) -> Any:
    """An attribute as a text, a number or an array."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.reshape(-1)[0]
    return value.decode(errors="replace").rstrip("\0") if isinstance(value, bytes) else value


def distinct(dims: Sequence[str], shape: Sequence[int]) -> dict[str, int]:
    """Dimensions with their sizes; one that comes twice gets another name."""
    return {
        dim + "'" * dims[:axis].count(dim): size
        for axis, (dim, size) in enumerate(zip(dims, shape, strict=True))
    }

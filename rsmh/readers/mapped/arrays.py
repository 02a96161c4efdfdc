"""Mapped netCDF and HDF5 files."""

from typing import Any

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, Times
from rsmh.data.units import stated
from rsmh.data.units.zones import to_utc
from rsmh.errors import DataError, suggestion
from rsmh.readers import netcdf
from rsmh.readers.containers.file import attribute
from rsmh.readers.mapped.convert import ON_TIME, Found, build, counted_times
from rsmh.readers.mapped.mapping import FileMap, Variable
from rsmh.readers.source import Source
from rsmh.readers.text.dates import parse_times

_HEIGHT_NAMES = ("height", "range", "altitude", "z")
_DEEPEST = 8  # groups within groups; links can make that endless


class _Tree:
    """The variables and attributes of a file by path, in any letter case."""

    def __init__(self, file: netcdf.File) -> None:
        self.nodes: dict[str, netcdf.Variable] = {}
        self.attributes: dict[str, Any] = {}
        self._enter(file, "")

    def _enter(self, group: netcdf.File, path: str) -> None:
        self.nodes |= {path + name: variable for name, variable in group.variables.items()}
        self.attributes |= {path + name: value for name, value in group.attrs.items()}
        for name in group.groups if path.count("/") < _DEEPEST else ():
            self._enter(group.groups[name], f"{path}{name}/")

    def path(self, name: str) -> str | None:
        name = name.strip().strip("/")
        return (
            name if name in self.nodes else next((n for n in self.nodes if n.lower() == name.lower()), None)
        )

    def get(self, name: str, role: str) -> xr.DataArray:
        """A variable, with its fill values masked and its packing undone."""
        if (path := self.path(name)) is None:
            raise DataError(
                f"has no variable '{name}' for {role}; {suggestion(name, list(self.nodes)[:200])}"
            )
        variable = self.nodes[path].to_xarray().rename(name)
        unnamed = {dim: f"axis{n}" for n, dim in enumerate(variable.dims) if str(dim).startswith("phony_dim")}
        return variable.rename(unnamed)

    def number(self, name: str) -> float | None:
        if self.path(name) is None and name.strip("/") in self.attributes:
            return netcdf.number(xr.Dataset(attrs={name: self.attributes[name.strip("/")]}), name)
        return netcdf.number(xr.Dataset({name: self.get(name, "the position").variable}), name)


def _numbers(variable: xr.DataArray, *, dtype: type = float) -> Array:
    return netcdf.array(
        xr.Dataset({f"'{variable.name}'": variable.variable}), f"'{variable.name}'", dtype=dtype
    )


def _found(variable: xr.DataArray, values: Array) -> Found:
    label = f"{variable.name} {netcdf.text(variable, 'long_name')}"
    label += " sea level" * (stated.datum_of(variable) == "sea")
    return Found(values, stated.unit_of(variable), label)


def _times(variable: xr.DataArray, mapping: FileMap, file_name: str) -> tuple[Times, bool]:
    if variable.size != max(variable.shape, default=1):
        raise DataError(f"the time '{variable.name}' has more than one dimension.")
    units = mapping.time_units or stated.unit_of(variable)
    if variable.dtype.kind in "biuf" and (mapping.time_units or " since " in units.lower()):
        time = counted_times(_numbers(variable).ravel(), units, file_name)
        zone = None if mapping.time_units or mapping.local_clock else stated.zone_of(variable)
        if isinstance(zone, str):
            return time, False
        return to_utc(time, zone) if zone else time, True  # without a zone UTC, by CF's rule
    cells = [str(attribute(cell)) for cell in variable.values.ravel().tolist()]
    try:
        return parse_times(cells, day_first=mapping.day_first, format=mapping.time_format)
    except DataError as error:
        raise DataError(f"{error} Or give time_units or time_format in the instrument file.") from None


def _by_time(variable: xr.DataArray, spec: Variable, time: xr.DataArray, *, profile: bool) -> Array:
    """The values with time first, and then gates if they are to be a profile."""
    for dim, index in spec.select.items():
        if not 0 <= index < variable.sizes.get(dim, 0):
            raise DataError(
                f"cannot select {dim} = {index} of {spec.name}, which has {dict(variable.sizes)}."
            )
    variable = variable.isel(spec.select)
    count, named = time.size, [dim for dim in time.dims if not str(dim).startswith("axis")]
    along = [dim for dim in variable.dims if dim in named]
    along += [dim for dim in variable.dims if variable.sizes[dim] == count]
    others = [dim for dim in variable.dims if dim not in along[:1] and variable.sizes[dim] > 1]
    if not along and count > 1 and (profile or others):
        raise DataError(f"{spec.name} has the shape {variable.shape}, but there are {count} times.")
    if len(others) != profile:
        remedy = f"Choose with select = {{ {others[0]} = 0 }}." if others else "It is no profile."
        raise DataError(f"{spec.name} has the dimensions {dict(variable.sizes)}. {remedy}")
    large = variable.size > 10**6 and variable.dtype.itemsize <= 4
    values = _numbers(variable.transpose(*along[:1], ...), dtype=np.float32 if large else float)
    return values.reshape(count, -1) if profile else np.broadcast_to(values.ravel(), count)


def read_arrays(source: Source, mapping: FileMap) -> xr.Dataset:
    """The dataset of a netCDF or HDF5 file."""
    tree = _Tree(source.netcdf)
    group = mapping.signal.name.rpartition("/")[0]

    def usual_name(*names: str) -> str:
        paths = (f"{folder}/{name}" for name in names for folder in (group, ""))
        return next((path for path in paths if tree.path(path)), names[0])

    stamps = tree.get(mapping.time[0] if mapping.time else usual_name("time"), "the time")
    time, zoned = _times(stamps, mapping, source.name)
    found = {}
    for name, spec in mapping.variables.items():
        variable = tree.get(spec.name, name)
        found[name] = _found(variable, _by_time(variable, spec, stamps, profile=name not in ON_TIME))
    sizes = {item.values.shape[1] for item in found.values() if item.values.ndim == 2}

    if mapping.first_gate is not None and mapping.gate_spacing:
        height = Found(mapping.first_gate + mapping.gate_spacing * np.arange(max(sizes)), "m")
    else:
        gates = tree.get(mapping.height or usual_name(*_HEIGHT_NAMES), "the height")
        if sum(size > 1 for size in gates.shape) > 1:
            height = _found(gates, _by_time(gates, Variable(name=str(gates.name)), stamps, profile=True))
        else:
            height = _found(gates, _numbers(gates).ravel())
    if sizes != {height.values.shape[-1]}:
        raise DataError(
            f"there are {height.values.shape[-1]} heights, but profiles of {sorted(sizes)} gates."
        )
    return build(mapping, time, zoned, height, found, tree.number)

"""Mapped netCDF and HDF5 files."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, Times
from rsmh.errors import DataError, suggestion
from rsmh.readers import netcdf
from rsmh.readers.mapped.convert import ON_TIME, Found, build, counted_times
from rsmh.readers.mapped.mapping import FileMap, Variable
from rsmh.readers.source import Source
from rsmh.readers.text.dates import parse_times

_HEIGHT_NAMES = ("height", "range", "altitude", "z")
_KEPT_ATTRIBUTES = (
    *("units", "long_name", "standard_name"),
    *("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned"),
)


class _Tree:
    """The variables and attributes of a file by path, in any letter case."""

    def __init__(self, nodes: dict[str, Any], attributes: dict[str, Any]) -> None:
        self.nodes, self.attributes = nodes, attributes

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
        node = self.nodes[path]
        if (node.size or 0) > netcdf.MAX_VALUES:
            raise DataError(f"{name} holds {node.size} values; the limit is {netcdf.MAX_VALUES}.")
        return (node if isinstance(node, xr.DataArray) else _from_hdf5(node)).rename(name)

    def number(self, name: str) -> float | None:
        if self.path(name) is None and name.strip("/") in self.attributes:
            return netcdf.number(xr.Dataset(attrs={name: self.attributes[name.strip("/")]}), name)
        return netcdf.number(xr.Dataset({name: self.get(name, "the position").variable}), name)


def _plain(value: Any) -> Any:
    """An HDF5 attribute as a text or a number."""
    value = value[0] if isinstance(value, np.ndarray) and value.shape == (1,) else value
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _from_hdf5(node: Any) -> xr.DataArray:
    own = (
        [node.name]
        if node.is_scale and node.ndim == 1
        else [dim[0].name if len(dim) else "" for dim in node.dims]
    )
    dims = [
        name.rpartition("/")[2] if name and own.count(name) == 1 else f"axis{n}" for n, name in enumerate(own)
    ]
    attrs = {name: _plain(node.attrs[name]) for name in _KEPT_ATTRIBUTES if name in node.attrs}
    file = xr.Dataset({"": (dims, node[()], attrs)})
    return xr.decode_cf(file, decode_times=False, decode_timedelta=False)[""]


@contextmanager
def _open(source: Source) -> Iterator[_Tree]:
    if source.head.startswith(b"CDF"):
        file = source.netcdf
        yield _Tree({str(name): file[name] for name in file.variables}, dict(file.attrs))
        return
    import h5py

    # Plain HDF5 has no named dimensions, so it is not read as netCDF.
    with h5py.File(io.BytesIO(source.data), "r") as hdf5:
        tree = _Tree({}, {name: _plain(value) for name, value in hdf5.attrs.items()})

        def visit(path: str, node: Any) -> None:
            if not isinstance(node, h5py.Dataset):
                tree.attributes |= {f"{path}/{name}": _plain(value) for name, value in node.attrs.items()}
            elif b"not a netCDF variable" not in np.bytes_(node.attrs.get("NAME", b"")):
                tree.nodes[path] = node

        hdf5.visititems(visit)
        yield tree


def _numbers(variable: xr.DataArray, *, dtype: type = float) -> Array:
    return netcdf.array(
        xr.Dataset({f"'{variable.name}'": variable.variable}), f"'{variable.name}'", dtype=dtype
    )


def _found(variable: xr.DataArray, values: Array) -> Found:
    label = f"{variable.name} {netcdf.text(variable, 'long_name')}"
    label += " sea level" * (netcdf.text(variable, "standard_name") == "altitude")
    return Found(values, netcdf.text(variable, "units"), label)


def _times(variable: xr.DataArray, mapping: FileMap, file_name: str) -> tuple[Times, bool]:
    if variable.size != max(variable.shape, default=1):
        raise DataError(f"the time '{variable.name}' has more than one dimension.")
    units = mapping.time_units or netcdf.text(variable, "units")
    if variable.dtype.kind in "biuf" and (mapping.time_units or " since " in units.lower()):
        return counted_times(_numbers(variable).ravel(), units, file_name), True  # UTC, by CF's rule
    cells = [str(_plain(cell)) for cell in variable.values.ravel().tolist()]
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
    with _open(source) as tree:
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

"""netCDF-4 and other HDF5 files, through h5py's low-level calls, which take a third of the time."""

import atexit
import io
import re
import struct
from functools import cached_property
from typing import Any
from weakref import WeakSet

import h5py
import numpy as np
from h5py import h5a, h5d, h5ds, h5f, h5g, h5i, h5o, h5p, h5s

from rsmh.readers.containers.file import Allowance, File, Index, OnDemand, Variable, attribute, distinct

_HEAP = re.compile(b"GCOL\x01\x00\x00\x00")
_HEAP_HEADER = 16  # bytes, of a heap and of each object in it
_BOOKKEEPING = {"CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "_NCProperties", "_nc3_strict"}
_BOOKKEEPING |= {"_Netcdf4Dimid", "_Netcdf4Coordinates"}
_MERE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
_RENAMED = "_nc4_non_coord_"  # in front of a variable that has a dimension's name, but is not its coordinate
_STILL_OPEN: "WeakSet[_Opened]" = WeakSet()


def open_hdf5(data: bytes) -> File:
    """The root group. It is read from memory, so that no handle or lock hinders the instrument's software."""
    _check_heaps(data)
    access = h5p.create(h5p.FILE_ACCESS)
    access.set_fileobj_driver(h5py.h5fd.fileobj_driver, io.BytesIO(data))
    access.set_cache(0, 1, 0, 0.75)  # each chunk is read once
    opened = _Opened(h5f.open(b"in memory", h5f.ACC_RDONLY, access))
    return _group(_Nodes(h5g.open(opened.file, b"/"), opened), Allowance(len(data)))


class _Opened:
    """What the groups of one file share."""

    def __init__(self, file: Any) -> None:
        self.file = file
        self.dimensions: dict[int, tuple[str, int]] = {}
        """Name and size of those that have been met."""
        _STILL_OPEN.add(self)


@atexit.register
def _close_all() -> None:
    """HDF5 would close a file that is left open after Python has ended, and crash on reaching its bytes."""
    for opened in list(_STILL_OPEN):
        h5py.File(opened.file).close()


def _attribute(node: Any, name: str) -> Any:
    if not h5a.exists(node, key := name.encode()):
        return None
    found = h5a.open(node, key)
    if (shape := found.shape) is None or not all(shape):
        return ""
    values = np.empty(shape, (stored := found.get_type()).dtype)
    # Read in its own type, a plain value needs no second one made for it.
    found.read(values, stored if values.dtype.kind in "iufS" else None)
    return attribute(values)


def _attribute_names(node: Any) -> list[str]:
    found: list[bytes] = []
    h5a.iterate(node, found.append)
    return [name.decode(errors="replace") for name in found]


def _attributes(node: Any, names: list[str]) -> OnDemand[Any]:
    own = [name for name in names if name not in _BOOKKEEPING]
    return OnDemand(own.copy, lambda name: _attribute(node, name) if name in own else None)


class _Nodes:
    """The members of a group. Nothing here points back at a `File`, so one is freed once dropped."""

    def __init__(self, group: Any, opened: _Opened) -> None:
        self.group = group
        self.opened, self.dimensions = opened, opened.dimensions
        self._open: dict[str, Any] = {}

    @cached_property
    def _addresses(self) -> dict[bytes, int]:
        """Of the members by name. A link to another file is not followed."""
        found: dict[bytes, int] = {}

        def note(name: bytes, link: Any) -> None:
            if link.type != h5py.h5l.TYPE_EXTERNAL:
                found[name] = link.u

        self.group.links.iterate(note, info=True)
        return found

    def names(self) -> list[str]:
        return [name.decode(errors="replace").removeprefix(_RENAMED) for name in self._addresses]

    def get(self, name: str) -> Any:
        if name not in self._open:
            self._open[name] = (
                h5o.open(self.group, key) if (key := name.encode()) in self._addresses else None
            )
        return self._open[name]

    @cached_property
    def _by_address(self) -> dict[int, bytes]:
        return {address: name for name, address in self._addresses.items()}

    def dimension(self, scale: Any) -> tuple[str, int]:
        address = h5g.get_objinfo(scale).objno[0]
        if (known := self.dimensions.get(address)) is None:
            # HDF5 finds a name by searching the whole file, so this group's are tried first.
            name = self._by_address.get(address) or h5i.get_name(scale).rpartition(b"/")[2]
            size = scale.shape[0]
            if _is_mere_dimension(scale):  # if unlimited, it is as long as its longest variable
                dataset = h5py.Dataset(scale)
                users = dataset.attrs.get("REFERENCE_LIST", ()) if dataset.maxshape[0] is None else ()
                size = max([size, *(h5py.h5r.dereference(user, scale).shape[axis] for user, axis in users)])
            known = self.dimensions[address] = name.decode(errors="replace"), size
        return known

    def layout(self, node: Any, shape: tuple[int, ...]) -> dict[str, int]:
        if len(shape) == 1 and h5ds.is_scale(node):
            return dict([self.dimension(node)])
        found = [(f"phony_dim_{size}", size) for size in shape]
        if shape and h5a.exists(node, b"DIMENSION_LIST"):
            for axis in range(len(shape)):
                if (scale := h5ds.iterate(node, axis, _itself)) is not None:
                    found[axis] = self.dimension(scale)
        return distinct([name for name, _ in found], [size for _, size in found])


def _itself(scale: Any) -> Any:
    return scale


def _is_mere_dimension(node: Any) -> bool:
    return str(_attribute(node, "NAME")).startswith(_MERE_DIMENSION)


def _group(nodes: _Nodes, allowance: Allowance) -> File:
    def variable(name: str) -> Variable | None:
        node = nodes.get(name)
        names = [] if node is None else _attribute_names(node)
        if "NAME" in names and _is_mere_dimension(node):
            node = nodes.get(_RENAMED + name)
            names = [] if node is None else _attribute_names(node)
        if not isinstance(node, h5d.DatasetID):
            return None
        extent, dtype = node.shape or (), node.dtype
        known: dict[str, int] = {}

        def layout() -> dict[str, int]:
            known.update(known or nodes.layout(node, extent))
            return known

        def load(index: Index) -> np.ndarray:
            return _load(node, dtype, extent, tuple(layout().values()) if index else extent, index)

        return Variable(name, dtype, _attributes(node, names), layout, load, allowance, extent)

    def size(name: str) -> int | None:
        node = nodes.get(name)
        if isinstance(node, h5d.DatasetID) and h5ds.is_scale(node):
            return nodes.dimension(node)[1]
        if name.startswith("phony_dim_"):
            return int(name.rpartition("_")[2].rstrip("'"))
        return next((length for known, length in nodes.dimensions.values() if known == name), None)

    def group(name: str) -> File | None:
        node = nodes.get(name)
        return _group(_Nodes(node, nodes.opened), allowance) if isinstance(node, h5g.GroupID) else None

    variables, sizes = OnDemand(nodes.names, variable), OnDemand(nodes.names, size)
    return File(
        _attributes(nodes.group, _attribute_names(nodes.group)),
        variables,
        sizes,
        OnDemand(nodes.names, group),
        allowance,
    )


def _load(
    node: Any, dtype: np.dtype, extent: tuple[int, ...], shape: tuple[int, ...], index: Index
) -> np.ndarray:
    if extent != shape:  # along an unlimited dimension, variables need not be equally long
        dataset = h5py.Dataset(node)
        fill = _attribute(node, "_FillValue")
        values = np.full(shape, dataset.fillvalue if fill is None else fill, dtype)
        if all(extent):
            common = tuple(map(slice, np.minimum(shape, extent)))
            values[common] = dataset[common]
        return np.asarray(values[index])
    if dtype.kind == "O":
        dataset = h5py.Dataset(node)
        texts = h5py.check_string_dtype(dtype)
        return np.asarray((dataset.asstr(errors="replace") if texts else dataset)[index], dtype=object)
    if any(part != slice(None) for part in index):
        return np.asarray(h5py.Dataset(node)[index])
    values = np.empty(shape, dtype)
    if values.size:
        node.read(h5s.ALL, h5s.ALL, values)
    return values


def _check_heaps(data: bytes) -> None:
    """Refuse an HDF5 file with a broken global heap, in which the HDF5 library would loop for ever.

    Unlike the rest of the file's structure, these heaps have no checksum.
    """
    if len(data) < 16 or data[14 if data[8] < 2 else 10] != 8:  # the width of a length
        return
    end = 0
    while (heap := _HEAP.search(data, end)) and (start := heap.start()) <= len(data) - _HEAP_HEADER:
        position = start + _HEAP_HEADER
        end = max(position, min(start + struct.unpack_from("<Q", data, start + 8)[0], len(data)))
        while position + _HEAP_HEADER <= end:
            index, size = struct.unpack_from("<H6xQ", data, position)
            # Object 0 is the free space, whose size includes its header.
            step = _HEAP_HEADER + -(-size // 8) * 8 if index else size
            if not 0 < step <= end - position:
                raise ValueError("broken heap")
            position += step

"""netCDF-3 in its three variants: classic, 64-bit offsets and CDF-5, which SciPy does not read."""

import math
from functools import partial
from typing import Any

import numpy as np

from rsmh.readers.containers.file import Allowance, File, Index, Variable, attribute, distinct

_TYPES = dict(enumerate(map(np.dtype, "i1 S1 >i2 >i4 >f4 >f8 u1 >u2 >u4 >i8 >u8".split()), 1))  # noqa: SIM905


class _Header:
    """A cursor in the header."""

    def __init__(self, data: bytes) -> None:
        self.data, self.position = data, 4
        self.width = 8 if data[3] == 5 else 4

    def take(self, size: int) -> bytes:
        start, self.position = self.position, self.position + size + -size % 4
        if self.position > len(self.data):
            raise ValueError("its header ends early")
        return self.data[start : start + size]

    def number(self, width: int = 0) -> int:
        return int.from_bytes(self.take(width or self.width), "big")

    def name(self) -> str:
        return self.take(self.number()).decode(errors="replace").rstrip("\0")

    def entries(self, tag: int) -> range:
        if self.number(4) not in (0, tag):
            raise ValueError("its header is garbled")
        return range(self.number())

    def attributes(self) -> dict[str, Any]:
        found = {}
        for _ in self.entries(12):
            name, dtype = self.name(), _TYPES[self.number(4)]
            raw = self.take(self.number() * dtype.itemsize)
            found[name] = attribute(
                raw if dtype.kind == "S" else np.frombuffer(raw, dtype).astype(dtype.newbyteorder("="))
            )
        return found


def open_classic(data: bytes) -> tuple[File, int]:
    """The file, and how many records it has lost by being cut off."""
    header = _Header(data)
    stated = header.number()
    dims = [(header.name(), header.number()) for _ in header.entries(10)]
    attrs = header.attributes()
    found = []
    for _ in header.entries(11):
        name = header.name()
        own = [dims[header.number()] for _ in range(header.number())]
        own_attrs, dtype = header.attributes(), _TYPES[header.number(4)]
        header.number()  # its size, which overflows in large files
        begin = header.number(4 if data[3] == 1 else 8)
        # The dimension of length 0 counts records, in which the variables take turns.
        by_record = bool(own) and not own[0][1]
        size = math.prod(length for _, length in own[by_record:]) * dtype.itemsize
        if not by_record and begin + size > len(data):
            raise ValueError(f"it ends before the variable {name} does")
        found.append((name, own, own_attrs, dtype, begin, size if by_record else 0))

    spans = [(begin, size) for *_, begin, size in found if size]
    step = spans[0][1] if len(spans) == 1 else sum(size + -size % 4 for _, size in spans)
    whole = max((len(data) - max(map(sum, spans))) // step + 1, 0) if spans else 0
    if stated == 256**header.width - 1 or not spans:  # the writer has left the count open
        stated = whole
    if stated and not whole:
        raise ValueError("it ends before its first record does")
    sizes = {name: length or min(stated, whole) for name, length in dims}

    def load(shape: list[int], dtype: np.dtype, begin: int, by_record: bool, index: Index) -> np.ndarray:
        strides = [math.prod(shape[axis + 1 :]) * dtype.itemsize for axis in range(len(shape))]
        strides[:by_record] = [step] * by_record
        stored = np.ndarray(shape, dtype, data, begin, strides) if all(shape) else np.empty(shape, dtype)
        return np.array(stored[index], dtype.newbyteorder("="))

    allowance, variables = Allowance(len(data)), {}
    for name, own, own_attrs, dtype, begin, size in found:
        shape = [sizes[dim] for dim, _ in own]
        layout = partial(distinct, [dim for dim, _ in own], shape)
        variables[name] = Variable(
            name,
            dtype,
            own_attrs,
            layout,
            partial(load, shape, dtype, begin, size > 0),
            allowance,
            tuple(shape),
        )
    return File(attrs, variables, sizes, {}, allowance), max(stated - whole, 0)

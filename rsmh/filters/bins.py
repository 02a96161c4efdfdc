"""Weighted means of records in bins of time, a few records at a time so that memory stays small."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rsmh.data.arrays import Array, Mask

_CHUNK = 256  # records


@dataclass(frozen=True)
class Bins:
    """Pairs of a record and a bin that it belongs to, in order of the records."""

    record: NDArray[np.intp]
    bin: NDArray[np.intp]
    weight: Array
    count: int

    @classmethod
    def of_clock(cls, moment: Array, width: float) -> tuple[Self, Array]:
        """The bins of `width` seconds that hold a record, and their centres."""
        numbers, index = np.unique(moment // width, return_inverse=True)
        return cls(np.arange(moment.size), index, np.ones(moment.size), numbers.size), (numbers + 0.5) * width

    def without(self, records: Mask, bins: Mask | None = None) -> Self:
        """The same bins, with some records left out, and some bins left empty."""
        keep = ~records[self.record] if bins is None else ~records[self.record] & ~bins[self.bin]
        return type(self)(self.record[keep], self.bin[keep], self.weight[keep], self.count)

    def total(self, values: Array | Mask) -> Array:
        """The weighted sum of one number for each record."""
        return np.bincount(self.bin, self.weight * values[self.record], self.count).astype(float)

    def mean(self, values: Array) -> Array:
        """The mean of the values that are not NaN."""
        return self.weighed(values.__getitem__, values.shape[1:])[0]

    def weighed(self, rows: Callable[[slice], Array], shape: tuple[int, ...]) -> tuple[Array, Array]:
        """The mean of what `rows` gives for each stretch of records, and the weight that it rests on."""
        total, weight = np.zeros((2, self.count, *shape))
        for records, bins, matrix in self._chunks:
            values = rows(records)
            known = ~np.isnan(values)
            total[bins] += matrix @ np.where(known, values, 0)
            weight[bins] += matrix @ known
        return total / np.where(weight > 0, weight, np.nan), weight

    @cached_property
    def _chunks(self) -> list[tuple[slice, NDArray[np.intp], Array]]:
        chunks, cuts = [], np.flatnonzero(np.diff(self.record // _CHUNK)) + 1
        for pairs in np.split(np.arange(self.record.size), cuts) if self.record.size else ():
            record = self.record[pairs]
            bins, row = np.unique(self.bin[pairs], return_inverse=True)
            matrix = np.zeros((bins.size, record[-1] + 1 - record[0]), dtype=np.float32)
            matrix[row, record - record[0]] = self.weight[pairs]
            chunks.append((slice(record[0], record[-1] + 1), bins, matrix))
        return chunks

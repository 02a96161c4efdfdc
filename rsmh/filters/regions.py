"""Shapes in a time-height picture. Importing scipy.ndimage for them would add a tenth to a day's run."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rsmh.data.arrays import Array, Mask

Box = tuple[slice, slice]


def opened(values: Array, gates: int) -> Array:
    """Each row without its peaks that are less than `gates` wide: the grey opening, mirrored at the ends."""
    sides = gates // 2, (gates - 1) // 2
    for extreme, padding in ((np.minimum, sides), (np.maximum, sides[::-1])):
        padded = np.pad(values, ((0, 0), padding), mode="symmetric")
        values = extreme.reduce(sliding_window_view(padded, values.shape[1], axis=1), axis=1)
    return values


def regions(cells: Mask, *, rows: int = 1) -> Iterator[tuple[Box, Mask]]:
    """Each group of cells that share sides and span at least `rows`: its box, and its cells in that."""
    width = cells.shape[1] + 1
    starts, ends = np.flatnonzero(np.diff(cells, prepend=False, append=False)).reshape(-1, 2).T
    # Each run of cells touches these runs of the row before.
    touched = np.searchsorted(ends, starts - width, side="right"), np.searchsorted(starts, ends - width)
    leader = list(range(starts.size))

    def group(run: int) -> int:
        while leader[run] != run:
            leader[run] = leader[leader[run]]
            run = leader[run]
        return run

    for run, (first, last) in enumerate(np.transpose(touched).tolist()):
        for other in range(first, last):
            leader[group(run)] = group(other)
    groups = defaultdict(list)
    for run, place in enumerate(np.transpose([starts // width, starts % width, ends % width]).tolist()):
        groups[group(run)].append(place)
    for runs in groups.values():
        top, count = runs[0][0], runs[-1][0] - runs[0][0] + 1
        if count >= rows:
            low, high = min(run[1] for run in runs), max(run[2] for run in runs)
            inside = np.zeros((count, high - low), dtype=bool)
            for row, start, end in runs:
                inside[row - top, start - low : end - low] = True
            yield (slice(top, top + count), slice(low, high)), inside

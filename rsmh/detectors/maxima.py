"""Elevated maxima of an echo, where a sodar and a profiler both see the inversion that caps the layer."""

from dataclasses import dataclass

import numpy as np

from rsmh.data.arrays import Array
from rsmh.data.evidence import HEIGHTS
from rsmh.data.filtered import needed
from rsmh.detectors.column import Column, Index, between, centroid, crests, least


@dataclass(frozen=True)
class Maxima:
    """Maxima and their shapes, in dB."""

    interval: Index
    height: Array
    rise: Array
    """From the weakest echo just below."""
    fall: Array
    """To the weakest echo just above."""
    gap: Array
    """From the weakest echo in the upper half of the air below."""
    snr: Array
    """Above the noise floor."""


def find_maxima(column: Column, echo: Array) -> Maxima:
    """The maxima of `echo`, a level on the common grid, that no higher one close by overshadows."""
    interval, cell = crests(echo, apart=0.12 * HEIGHTS + column.resolution)
    z, rows, peak, gate = HEIGHTS[cell], echo[interval], echo[interval, cell], column.resolution[cell]

    # A flank counts only as far as the next higher echo: beyond that it is another maximum's.
    higher = rows > peak[:, None] + 1e-3
    lowest = np.where(higher & (z[:, None] > HEIGHTS), HEIGHTS, 0).max(axis=1)
    highest = np.where(higher & (z[:, None] < HEIGHTS), HEIGHTS, np.inf).min(axis=1)
    rise = peak - least(between(rows, np.maximum(0.55 * z - gate, lowest), z))
    fall = peak - least(between(rows, z, np.minimum(1.45 * z + 1.5 * gate, highest)))
    # The echo of the layer below props up the lower flank, and would pull the centre down.
    crest = between(rows, 0.88 * z - 0.5 * gate, np.full(z.size, np.inf))
    height, _ = centroid(crest, cell, peak - np.clip(0.8 * np.minimum(rise, fall), 1.5, 4))
    floor = column.smooth(0.1, needed(column.profiles, "noise", "noise"))[interval, cell]
    gap = peak - least(between(rows, 0.45 * z - gate, z))
    return Maxima(interval, height, rise, fall, gap, peak - floor)

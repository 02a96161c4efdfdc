"""Elevated maxima of an echo, where a sodar and a profiler both see the inversion that caps the layer."""

from dataclasses import dataclass

import numpy as np

from rsmh.data.arrays import Array
from rsmh.data.evidence import HEIGHTS, over
from rsmh.data.filtered import needed
from rsmh.detectors.column import Column
from rsmh.detectors.shapes import Index, between, centroid, crests, least

SMOOTHING = 0.11
"""The share of the height over which an echo is smoothed, and within which two maxima are one."""
FLANK = 0.45
"""The share of its height over which a feature's flanks are followed, downward and upward."""
_CREST = 0.8, 1.5, 4.0  # a crest's centre is that of this share of its prominence, within these dB
_AUDIBLE = 4.0  # dB over the noise


@dataclass(frozen=True)
class Maxima:
    """Maxima and their shapes, in dB."""

    interval: Index
    cell: Index
    height: Array
    rise: Array
    """From the weakest echo just below."""
    fall: Array
    """To the weakest echo just above."""
    gap: Array
    """From the weakest echo in the upper half of the air below."""
    margin: Array
    """Over the noise floor."""

    @property
    def audible(self) -> Array:
        """0 to 1: it stands above the noise."""
        return over(self.margin, _AUDIBLE)


def find_maxima(column: Column, echo: Array) -> Maxima:
    """The maxima of `echo`, a level on the common grid, that no higher one close by overshadows."""
    interval, cell = crests(echo, apart=SMOOTHING * HEIGHTS + column.resolution)
    z, rows, peak, gate = HEIGHTS[cell], echo[interval], echo[interval, cell], column.resolution[cell]

    # A flank counts only as far as the next higher echo: beyond that it is another maximum's.
    higher = rows.round(2) > peak[:, None].round(2)
    lowest = np.where(higher & (z[:, None] > HEIGHTS), HEIGHTS, 0).max(axis=1)
    highest = np.where(higher & (z[:, None] < HEIGHTS), HEIGHTS, np.inf).min(axis=1)
    rise = peak - least(between(rows, np.maximum((1 - FLANK) * z - gate, lowest), z))
    fall = peak - least(between(rows, z, np.minimum((1 + FLANK) * (z + gate), highest)))
    # The echo of the layer below props up the lower flank, and would pull the centre down.
    crest = between(rows, (1 - SMOOTHING) * z - gate / 2, np.full(z.size, np.inf))
    height, _ = centroid(crest, cell, peak - np.clip(_CREST[0] * np.minimum(rise, fall), *_CREST[1:]))
    floor = column.smooth(SMOOTHING, needed(column.profiles, "noise", "noise"))[interval, cell]
    gap = peak - least(between(rows, FLANK * z - gate, z))
    return Maxima(interval, cell, height, rise, fall, gap, peak - floor)

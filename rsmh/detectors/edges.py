"""Steps of a lidar's backscatter with height, down or up, and their shapes."""

from dataclasses import dataclass

import numpy as np

from rsmh.data.arrays import Array
from rsmh.data.evidence import HEIGHTS
from rsmh.data.filtered import needed
from rsmh.detectors.column import Column
from rsmh.detectors.shapes import Index, around_crest, between, centroid, crests, greatest

_HALF = 0.17, 1.5, 25.0  # the means on either side span this share of the height, these gates, or these m
_HINT = 1.5  # times its error: a smaller step is not looked at
_FLANK = 0.45  # of a step's size: what stays above this beside it is the same step
_LEDGE = 80.0  # m above a step within which a greater one absorbs it
_CORE = 0.6  # of a step's size: the part whose centre is its height
_INNER = 0.25, 0.8  # shares of the height between which the layer's own backscatter is taken
_OUTER = 0.5, 3.0  # half-spans above the step between which that of the air above is taken
_DUST = 150.0, 550.0  # likewise in m, above a rise: a humid top is thinner than a layer of dust
_CLEAN = 0.3  # of the brightest air below: no share is taken of less, or clean air's structure looks large
_FOOT, _FOOT_REACH = 0.27, 1.35  # the foot has this share of the fall left, within this factor of the step


@dataclass(frozen=True)
class Edges:
    """Steps of one sign. Their sizes are shares of the brighter side."""

    interval: Index
    cell: Index
    height: Array
    foot: Array
    """Where most of the step is done."""
    width: Array
    size: Array
    """In the units of the signal."""
    significance: Array
    """The size in units of its own error."""
    sharp: Array
    """The change close around the step."""
    whole: Array
    """The change between the layer below and the air well above."""
    gap: Array
    """How much the air just under the step is cleaner than the layer below."""


def find_edges(column: Column) -> tuple[Edges, Edges]:
    """The falls of the backscatter with height, and its rises."""
    half = np.maximum(np.maximum(_HALF[0] * HEIGHTS, _HALF[1] * column.resolution), _HALF[2])
    below, gates_below = column.window(HEIGHTS - half, HEIGHTS)
    above, gates_above = column.window(HEIGHTS, HEIGHTS + half)
    error = column.window(HEIGHTS - half, HEIGHTS + half, needed(column.profiles, "noise", "noise"))[0]
    error *= np.sqrt(1 / np.maximum(gates_below, 1e-9) + 1 / np.maximum(gates_above, 1e-9))
    drop = np.where(column.inside & (below > 0), below - above, np.nan)
    inner = column.window(_INNER[0] * HEIGHTS, np.maximum(_INNER[1] * HEIGHTS, HEIGHTS - half))[0]
    inner = np.where(np.isnan(inner), below, inner)
    least_scale = _CLEAN * np.fmax.accumulate(below, axis=1)
    smooth = column.smooth(_HALF[0] / 2)

    def edges(sign: int, outer: Array) -> Edges:
        outer = np.where(np.isnan(outer), above, outer)
        step = sign * drop
        at, cell = crests(step, _HINT * error, apart=half)
        peak = step[at, cell]
        flank = np.where(around_crest(step[at], cell, _FLANK * peak), step[at], 0)
        apart = greatest(between(flank, 0 * peak, HEIGHTS[cell] + _LEDGE)) <= peak * (1 + 1e-6)
        at, cell, peak = at[apart], cell[apart], peak[apart]
        z, here = HEIGHTS[cell], (at, cell)
        height, width = centroid(step[at], cell, _CORE * peak)
        end = outer[here] + _FOOT * (inner[here] - outer[here])
        rows = between(smooth[at], z, _FOOT_REACH * z)
        foot = np.where(sign * (rows - end[:, None]) > 0, HEIGHTS, 0).max(axis=1)
        return Edges(
            at,
            cell,
            height,
            np.maximum(foot, height),
            width,
            peak,
            significance=peak / np.maximum(error[here], 1e-300),
            sharp=peak / np.maximum(np.maximum(below[here], above[here]), least_scale[here]),
            whole=sign * (inner - outer)[here] / np.maximum(np.maximum(inner, outer), least_scale)[here],
            gap=1 - below[here] / np.maximum(inner, least_scale)[here],
        )

    clean = column.window(*(HEIGHTS + spans * half for spans in _OUTER))[0]
    return edges(1, clean), edges(-1, column.window(*(HEIGHTS + metres for metres in _DUST))[0])

"""The residual layer: yesterday's mixed air, whose steady top would otherwise outweigh any prior."""

import numpy as np

from rsmh.data.arrays import Array, Mask, ramp
from rsmh.data.evidence import CONVECTIVE, HEIGHTS, LOG_HEIGHTS, STABLE, Evidence
from rsmh.tracking.cycle import Cycle
from rsmh.tracking.tracker import REFERENCE_STEP, drift, smooth

_LOWEST = 300.0  # m; a lower steady top is the night's own layer
_DEEPEST_NIGHT = 800.0  # m; a top above this at dawn is not the work of the night's wind
_SAME = 0.15  # two heights whose logarithms differ by less are one layer


def steady_top(evidence: Evidence, cycle: Cycle) -> tuple[Array, Mask]:
    """The height of the clearest slowly changing top, and whether each interval shows it."""
    scale = cycle.step / REFERENCE_STEP
    lid = evidence.features.lid * ramp(evidence.features.height, _LOWEST, _LOWEST + 100)
    seen = evidence.features.image(lid, cycle.heating.size)
    move = drift(0.02 * np.sqrt(scale)) + 1e-7
    posterior = smooth(
        (0.1 + seen) ** min(scale, 2.0), np.ones(HEIGHTS.size), lambda _, p: p @ move, lambda _, p: move @ p
    )
    cell = posterior.argmax(axis=1)
    near = posterior * (np.abs(LOG_HEIGHTS - LOG_HEIGHTS[cell, None]) < _SAME)
    return np.exp(near @ LOG_HEIGHTS / near.sum(axis=1)), seen[np.arange(cell.size), cell] > 0.2


def residual_nights(top: Array, shown: Mask, posterior: Array, evidence: Evidence, cycle: Cycle) -> Mask:
    """The intervals, from the evening to the next noon, in which the steady top is a residual layer's.

    It is if it carries on from a convective afternoon's top, if a mixing layer is seen beneath it at any
    time of its life, or if it is too high for the dawn. `posterior` is a first tracking without this.
    """
    offset = LOG_HEIGHTS - np.log(top)[:, None]
    beneath = (posterior * (evidence.seen > 0.25) * (offset < -2 * _SAME)[:, None]).sum(axis=(1, 2)) > 0.6
    on_top = (posterior[:, CONVECTIVE] * (np.abs(offset) < _SAME)).sum(axis=1) > 0.6
    afternoon = (cycle.spent > 0.7) & (cycle.heating > 0.5)

    # A life runs from one afternoon to the next, unless the top jumps to another layer.
    starts = np.r_[True, (afternoon[1:] & ~afternoon[:-1]) | (np.abs(np.diff(np.log(top))) > 2 * _SAME)]
    life = np.cumsum(starts)
    half_hour = max(1800 / cycle.step, 1)
    inherited = np.bincount(life, shown & on_top & afternoon) >= half_hour
    undercut = np.bincount(life, shown & beneath) >= half_hour
    too_deep = np.bincount(life, shown & (cycle.warmed < 0.3) & (top > _DEEPEST_NIGHT)) >= half_hour
    return (inherited | undercut | too_deep)[life] & ~afternoon


def explain_away(evidence: Evidence, top: Array, residual: Mask, cycle: Cycle) -> Evidence:
    """The evidence with the residual layer's top no longer counting as the mixing height.

    By day it counts again once thermals are seen to reach it or, where that cannot be seen, once the sun
    has had time to grow a layer that deep.
    """
    features = evidence.features
    at = features.interval
    is_top = residual[at] & (np.abs(np.log(features.height / top[at])) < _SAME + features.spread)
    in_reach = np.maximum(
        ramp(1000 * np.sqrt(cycle.warmed[at]) / features.height, 0.7, 1.2)
        * ramp(cycle.spent[at], 0.05, 0.25),
        ramp(cycle.spent[at], 0.3, 0.5),
    )
    reached = np.where(np.isnan(features.activity), in_reach, np.maximum(features.activity, 0.5 * in_reach))
    strength = features.strength.copy()
    strength[is_top, STABLE] = 0
    strength[is_top, CONVECTIVE] *= (reached * (cycle.heating[at] > 0.3))[is_top]
    return evidence.with_strength(strength)


def residual_top(top: Array, shown: Mask, residual: Mask, posterior: Array) -> Array:
    """The top of the residual layer where it is seen and the mixing layer lies below it; else NaN."""
    below = (posterior.sum(axis=1) * (np.log(top)[:, None] - _SAME > LOG_HEIGHTS)).sum(axis=1)
    return np.where(shown & residual & (below > 0.8), top, np.nan)

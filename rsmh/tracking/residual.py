"""The residual layer: yesterday's mixed air, whose steady top would otherwise outweigh any prior."""

from dataclasses import dataclass

import numpy as np

from rsmh.data.arrays import Array, Mask
from rsmh.data.evidence import (
    CONVECTIVE,
    HEIGHTS,
    LOG_HEIGHTS,
    SAME_LAYER,
    SEEN,
    STABLE,
    Evidence,
    over,
    under,
)
from rsmh.tracking.cycle import HOUR, Cycle, typical_height
from rsmh.tracking.tracker import REFERENCE_STEP, drift, smooth, worth

_LOWEST = 350.0  # m; a lower steady top is the night's own layer
_DEEPEST_NIGHT = 800.0  # m; a top above this at dawn is not the work of the night's wind
_SINKING = 0.02  # drift of such a top in ten minutes, in the logarithm of its height
_HIDDEN = 0.1  # the chance that it leaves no feature
_LIKELY = 0.6
_DAWN = 0.3  # hours of overhead sun, before which little has grown
_IN_REACH = 0.75  # a typical day's layer has this share of the top's height once it may have got there
_FAST = 2.0  # and a strong day's is this many times as deep
_EARLY, _MIDDAY, _AFTERNOON = 0.15, 0.4, 0.7  # shares of the day's heating


@dataclass(frozen=True)
class Residual:
    """The clearest slowly changing top."""

    top: Array
    shown: Mask
    """Whether the interval shows it."""
    old: Mask
    """The intervals, from the evening to the next noon, in which it is a residual layer's."""

    def explain_away(self, evidence: Evidence, cycle: Cycle) -> Evidence:
        """The evidence with the residual layer's top no longer counting as the mixing height.

        It counts again once the mixing is seen to reach it or, where that cannot be seen, once the sun has
        had time to grow a layer that deep.
        """
        features = evidence.features
        at = features.interval
        is_top = self.old[at] & (
            np.abs(np.log(features.height / self.top[at])) < SAME_LAYER + features.spread
        )
        share = typical_height(cycle)[at, CONVECTIVE] / features.height
        midday = over(cycle.spent[at], _MIDDAY)
        grown = over(share, _IN_REACH)
        in_reach = np.maximum(grown * over(cycle.spent[at], _EARLY), midday)
        in_reach = np.maximum(
            in_reach * cycle.daylit[at], cycle.stirred[at] * under(features.height, _DEEPEST_NIGHT)
        )
        seen = features.activity * np.maximum(cycle.daylit, cycle.stirred)[at]
        reached = np.where(np.isnan(seen), in_reach, np.maximum(seen, in_reach * midday / 2))
        reached *= np.maximum(over(share, _IN_REACH / _FAST), midday)
        strength = features.strength.copy()
        strength[is_top, STABLE] = 0
        strength[is_top, CONVECTIVE] *= reached[is_top]
        return evidence.with_strength(strength)

    def top_above(self, posterior: Array) -> Array:
        """The top where it is seen and the mixing layer lies below it; else NaN."""
        below = (posterior.sum(axis=1) * (np.log(self.top)[:, None] - SAME_LAYER > LOG_HEIGHTS)).sum(axis=1)
        return np.where(self.shown & self.old & (below > _LIKELY), self.top, np.nan)


def find(evidence: Evidence, posterior: Array, cycle: Cycle) -> Residual | None:
    """The residual layer, if there is one. `posterior` is a first tracking without it.

    A steady top is a residual layer's if it carries on from a convective afternoon's top, if a mixing layer
    is seen beneath it at any time of its life, or if it stands there at dawn and is not the night's own top.
    """
    if not evidence.features.lid.any():
        return None
    top, shown = _steady_top(evidence, cycle)
    offset = LOG_HEIGHTS - np.log(top)[:, None]
    beneath = (posterior * (evidence.seen > SEEN) * (offset < -2 * SAME_LAYER)[:, None]).sum(axis=(1, 2))
    on_top = (posterior * (np.abs(offset) < SAME_LAYER)[:, None]).sum(axis=2)
    afternoon = (cycle.spent > _AFTERNOON) & (cycle.heating > _LIKELY)

    # A life runs from one afternoon to the next, unless the top jumps to another layer.
    starts = np.r_[True, (afternoon[1:] & ~afternoon[:-1]) | (np.abs(np.diff(np.log(top))) > 2 * SAME_LAYER)]
    life = np.cumsum(starts)
    untouched = (cycle.warmed < _DAWN) & ((on_top.sum(axis=1) < 1 - _LIKELY) | (top > _DEEPEST_NIGHT))
    signs = (on_top[:, CONVECTIVE] > _LIKELY) & afternoon, beneath > _LIKELY, untouched
    lasting = [np.bincount(life, shown & sign) >= max(HOUR / 2 / cycle.step, 1) for sign in signs]
    old = np.any(lasting, axis=0)[life] & ~afternoon
    return Residual(top, shown, old) if old.any() else None


def _steady_top(evidence: Evidence, cycle: Cycle) -> tuple[Array, Mask]:
    features = evidence.features
    seen = features.image(features.lid * (features.height > _LOWEST), cycle.heating.size)
    move = drift(_SINKING * np.sqrt(cycle.step / REFERENCE_STEP)) + 1e-7
    posterior = smooth(
        (_HIDDEN + seen) ** worth(cycle), np.ones(HEIGHTS.size), lambda _, p: p @ move, lambda _, p: move @ p
    )
    cell = posterior.argmax(axis=1)
    near = posterior * (np.abs(LOG_HEIGHTS - LOG_HEIGHTS[cell, None]) < SAME_LAYER)
    return np.exp(near @ LOG_HEIGHTS / near.sum(axis=1)), seen[np.arange(cell.size), cell] > SEEN

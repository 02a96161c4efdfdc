"""One instrument's own rows, from its evidence and the sun alone."""

from dataclasses import replace

import numpy as np

from rsmh.data.arrays import Array
from rsmh.data.evidence import CONVECTIVE, SEEN, Evidence, Features, over, under
from rsmh.data.result import Rows
from rsmh.tracking import residual
from rsmh.tracking.cycle import Cycle, deepest, typical_height
from rsmh.tracking.stirring import Sides, stirred
from rsmh.tracking.tracker import track
from rsmh.tracking.verdict import estimate, support, verdict

_BLIND = 1.8, 1.4  # by regime: a first gate this many times the typical height has the layer under it
_LOW_SUN = 0.3  # the `drive` under which an afternoon's thermals may have died
_TOO_DEEP = 1.2  # times the deepest layer to be expected


def follow(evidence: Evidence, cycle: Cycle) -> tuple[Rows, Evidence]:
    """The instrument's rows, and its evidence with the residual layer set aside."""
    cycle = stirred(cycle, evidence.stirring)
    detected, evidence = evidence, _doubted(evidence, cycle)
    posterior = track(evidence.log_likelihood(), cycle)
    old = residual.find(evidence, posterior, cycle)
    if old is not None:
        evidence = old.explain_away(evidence, cycle)
    if evidence.bounds is not None:
        evidence = _within_bounds(evidence, detected.features, evidence.bounds)
    if old is not None or evidence.bounds is not None:
        posterior = track(evidence.log_likelihood(), cycle, evidence.bounds)

    best = estimate(posterior)
    sides = Sides.of(evidence.ground, evidence.range_max, cycle)
    rows = verdict(
        posterior,
        best,
        support(evidence, best),
        sides,
        cycle,
        [evidence],
        evidence.flags_at(best.height),
        evidence.bounds,
    )
    if old is not None:
        rows["residual_top_m"] = old.top_above(posterior)
    return rows, evidence


def _within_bounds(evidence: Evidence, detected: Features, bounds: Array) -> Evidence:
    """Inside a person's bounds, all that was detected counts as the top, and faintly the bounds' middle."""
    low, high = bounds[detected.interval].T
    best = np.maximum(detected.strength.max(axis=1, initial=0), detected.lid)[:, None]
    inside = (low <= detected.height) & (detected.height <= high)
    evidence = evidence.with_strength(np.where(inside[:, None], np.sqrt(best), evidence.features.strength))
    low, high = np.maximum(bounds[:, 0], evidence.range_min), np.minimum(bounds[:, 1], evidence.range_max)
    at = np.flatnonzero(low < high)
    spread = np.log(high[at] / low[at]) / 2
    middle = Features.of("edit", at, np.sqrt(low * high)[at], spread, stable=SEEN, convective=SEEN)
    return replace(evidence, features=Features.join([evidence.features, middle]))


def _doubted(evidence: Evidence, cycle: Cycle) -> Evidence:
    """Discount the features whose steadiness would outweigh the odds against them.

    While the layer most likely lies under the first gate, nothing shows that what is seen is the lowest one.
    Nothing can have mixed far beyond the deepest layer of the hour, nor without the sun through still air.
    """
    features, at = evidence.features, evidence.features.interval
    sunny = np.where(cycle.spent > 1 / 2, over(cycle.drive, _LOW_SUN), cycle.daylit)
    trust = under(evidence.range_min[:, None] / typical_height(cycle), _BLIND)[at]
    trust[:, CONVECTIVE] *= under(features.height / deepest(cycle)[at], _TOO_DEEP)
    trust[:, CONVECTIVE] *= np.maximum(np.nan_to_num(features.activity, nan=1), sunny[at])
    return evidence.with_strength(features.strength * trust)

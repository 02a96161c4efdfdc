"""One instrument's own rows, from its evidence and the sun alone."""

from dataclasses import replace

import numpy as np

from rsmh.data.arrays import Array
from rsmh.data.evidence import SEEN, Evidence, Features, under
from rsmh.data.result import Rows
from rsmh.tracking import residual
from rsmh.tracking.cycle import Cycle, typical_height
from rsmh.tracking.stirring import Sides, stirred
from rsmh.tracking.tracker import track
from rsmh.tracking.verdict import estimate, support, verdict

_BLIND = 1.8, 1.4  # by regime: a first gate this many times the typical height has the layer under it


def follow(evidence: Evidence, cycle: Cycle) -> tuple[Rows, Evidence]:
    """The instrument's rows, and its evidence with the residual layer set aside."""
    cycle = stirred(cycle, evidence.stirring)
    detected, evidence = evidence, _doubt_blind(evidence, cycle)
    posterior = track(evidence.log_likelihood(), cycle)
    old = residual.find(evidence, posterior, cycle)
    if old is not None:
        evidence = old.explain_away(evidence, cycle)
    if evidence.bounds is not None:
        evidence = _within_bounds(evidence, detected.features, evidence.bounds)
    if old is not None or evidence.bounds is not None:
        posterior = track(evidence.log_likelihood(), cycle, evidence.bounds)

    best = estimate(posterior)
    sides = Sides.of(evidence.ground, cycle)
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


def _doubt_blind(evidence: Evidence, cycle: Cycle) -> Evidence:
    """Discount features while the layer most likely lies under the first gate.

    Nothing then shows that what is seen is the lowest layer, yet its steadiness would outweigh the odds.
    """
    trust = under(evidence.range_min[:, None] / typical_height(cycle), _BLIND)
    return evidence.with_strength(evidence.features.strength * trust[evidence.features.interval])

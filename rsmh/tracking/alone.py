"""One instrument's own rows, from its evidence and the sun alone."""

from dataclasses import replace

import numpy as np

from rsmh.data.arrays import Array, ramp
from rsmh.data.evidence import CONVECTIVE, STABLE, Evidence, Features
from rsmh.data.result import Rows
from rsmh.tracking import residual
from rsmh.tracking.cycle import Cycle, typical_height
from rsmh.tracking.tracker import track
from rsmh.tracking.verdict import backed, estimate, support, verdict


def follow(evidence: Evidence, cycle: Cycle) -> tuple[Rows, Evidence]:
    """The instrument's rows, and its evidence with the residual layer set aside."""
    detected, evidence = evidence, _doubt_blind(evidence, cycle)
    posterior = track(evidence.log_likelihood(), cycle)
    residual_top = np.full(cycle.heating.size, np.nan)
    if evidence.features.lid.any():
        top, shown = residual.steady_top(evidence, cycle)
        nights = residual.residual_nights(top, shown, posterior, evidence, cycle)
        if nights.any():
            evidence = residual.explain_away(evidence, top, nights, cycle)
            posterior = track(evidence.log_likelihood(), cycle)
            residual_top = residual.residual_top(top, shown, nights, posterior)
    if evidence.bounds is not None:
        evidence = _within_bounds(evidence, detected.features, evidence.bounds)
        posterior = track(evidence.log_likelihood(), cycle, evidence.bounds)

    best = estimate(posterior)
    backing = support(evidence, best)
    rows = verdict(
        posterior,
        best,
        seen=backed(backing.strength),
        spread=backing.spread,
        method=backing.method,
        ranges={"own": evidence},
        flags=evidence.flags_at(best.height),
    )
    rows["residual_top_m"] = residual_top
    return rows, evidence


def _within_bounds(evidence: Evidence, detected: Features, bounds: Array) -> Evidence:
    """Inside a person's bounds, all that was detected counts as the top, and faintly the bounds' middle."""
    low, high = bounds[detected.interval].T
    best = np.maximum(detected.strength.max(axis=1, initial=0), detected.lid)[:, None]
    inside = (low <= detected.height) & (detected.height <= high)
    evidence = evidence.with_strength(np.where(inside[:, None], np.sqrt(best), evidence.features.strength))
    low, high = np.fmax(bounds[:, 0], evidence.range_min), np.fmin(bounds[:, 1], evidence.range_max)
    at = np.flatnonzero((low < high) & (evidence.range_min > 0) & (bounds[:, 1] > 0))
    spread = np.log(high[at] / low[at]) / 2
    middle = Features.of("edit", at, np.sqrt(low * high)[at], spread, stable=0.25, convective=0.25)
    return replace(evidence, features=Features.join([evidence.features, middle]))


def _doubt_blind(evidence: Evidence, cycle: Cycle) -> Evidence:
    """Discount features while the layer most likely lies under the first gate.

    Nothing then shows that what is seen is the lowest layer, yet its steadiness would outweigh the odds.
    """
    hidden = evidence.range_min[:, None] / typical_height(cycle)
    trust = np.stack([ramp(hidden[:, STABLE], 2.3, 1.4), ramp(hidden[:, CONVECTIVE], 1.6, 1.0)], axis=1)
    return evidence.with_strength(evidence.features.strength * trust[evidence.features.interval])

"""One instrument's own rows, from its evidence and the sun alone."""

import numpy as np

from rsmh.data.arrays import ramp
from rsmh.data.evidence import CONVECTIVE, STABLE, Evidence
from rsmh.data.result import Rows
from rsmh.tracking import residual
from rsmh.tracking.cycle import Cycle, typical_height
from rsmh.tracking.tracker import track
from rsmh.tracking.verdict import backed, estimate, support, verdict


def follow(evidence: Evidence, cycle: Cycle) -> tuple[Rows, Evidence]:
    """The instrument's rows, and its evidence with the residual layer set aside."""
    evidence = _doubt_blind(evidence, cycle)
    posterior = track(evidence.log_likelihood(), cycle)
    residual_top = np.full(cycle.heating.size, np.nan)
    if evidence.features.lid.any():
        top, shown = residual.steady_top(evidence, cycle)
        nights = residual.residual_nights(top, shown, posterior, evidence, cycle)
        if nights.any():
            evidence = residual.explain_away(evidence, top, nights, cycle)
            posterior = track(evidence.log_likelihood(), cycle)
            residual_top = residual.residual_top(top, shown, nights, posterior)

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


def _doubt_blind(evidence: Evidence, cycle: Cycle) -> Evidence:
    """Discount features while the layer most likely lies under the first gate.

    Nothing then shows that what is seen is the lowest layer, yet its steadiness would outweigh the odds.
    """
    hidden = evidence.range_min[:, None] / typical_height(cycle)
    trust = np.stack([ramp(hidden[:, STABLE], 2.3, 1.4), ramp(hidden[:, CONVECTIVE], 1.6, 1.0)], axis=1)
    return evidence.with_strength(evidence.features.strength * trust[evidence.features.interval])

"""One instrument's own rows, from its evidence and the sun alone."""

import numpy as np

from rsmh.data.evidence import Evidence
from rsmh.data.result import Rows
from rsmh.tracking import residual
from rsmh.tracking.cycle import Cycle
from rsmh.tracking.tracker import track
from rsmh.tracking.verdict import backed, estimate, support, verdict


def follow(evidence: Evidence, cycle: Cycle) -> tuple[Rows, Evidence]:
    """The instrument's rows, and its evidence with the residual layer set aside."""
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

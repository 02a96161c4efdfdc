"""The combined rows: the evidence of all sources added, and their disagreements shown."""

from collections.abc import Mapping

import numpy as np

from rsmh.data.arrays import Array
from rsmh.data.evidence import Evidence
from rsmh.data.result import Flag, Rows
from rsmh.tracking.cycle import Cycle
from rsmh.tracking.tracker import track
from rsmh.tracking.verdict import backed, estimate, support, verdict

_VETO = 4.0  # the most that one source can hold against a height, so that two good ones outvote it
_SHARED = 0.8  # of the sources' own spread remains; set so that the 90 % intervals hold on simulated days
_OF_ALL = Flag.RAIN | Flag.FOG | Flag.EDITED  # kept even from a source that does not decide


def combine(
    evidence: Mapping[str, Evidence],
    own: Mapping[str, Rows],
    cycle: Cycle,
    hint: Array | float = 0.0,
    bounds: Array | None = None,
) -> Rows:
    """The rows of all sources together. `own` holds what each says alone, and `hint` a model's evidence."""
    several = len(evidence) > 1
    views = [source.log_likelihood() for source in evidence.values()]
    total = hint + sum(map(_bounded, views) if several else views)
    posterior = track(np.asarray(total), cycle, bounds)
    best = estimate(posterior)
    backing = {name: support(source, best) for name, source in evidence.items()}
    strength = np.array([found.strength for found in backing.values()])
    deciding = strength >= np.maximum(0.3 * strength.max(axis=0), 0.05)
    names = np.array(list(evidence))
    method = np.array(["+".join(names[column]) for column in deciding.T], dtype=object)
    precision = np.where(deciding, [found.spread**-2 for found in backing.values()], 0).sum(axis=0)
    spread = (_SHARED if several else 1) * np.where(precision > 0, precision, np.nan) ** -0.5

    others = np.array([rows["height_m"] for rows in own.values()]).reshape(-1, best.height.size)
    dissent = np.abs(others - best.height) > np.maximum(0.3 * np.fmin(others, best.height), 100)
    seen = backed(strength.max(axis=0))
    source_flags = np.array([source.flags_at(best.height) for source in evidence.values()])
    flags = np.bitwise_or.reduce(np.where(deciding | ~seen, source_flags, source_flags & _OF_ALL))
    flags |= np.where(dissent.any(axis=0), Flag.CONFLICT, 0)

    rows = verdict(posterior, best, seen=seen, spread=spread, method=method, ranges=evidence, flags=flags)
    within, rivals = rows["status"] == "within_range", np.where(dissent, others, np.nan)
    rows["lower_m"] = np.where(within, np.fmin.reduce([rows["lower_m"], *rivals]), rows["lower_m"])
    rows["upper_m"] = np.where(within, np.fmax.reduce([rows["upper_m"], *rivals]), rows["upper_m"])
    for source in own.values():
        above = source["residual_top_m"] > np.nan_to_num(rows["upper_m"])
        rows["residual_top_m"] = np.fmin(
            rows["residual_top_m"], np.where(above, source["residual_top_m"], np.nan)
        )
    return rows


def _bounded(log_likelihood: Array) -> Array:
    return np.logaddexp(log_likelihood, log_likelihood.max(axis=(1, 2), keepdims=True) - _VETO)

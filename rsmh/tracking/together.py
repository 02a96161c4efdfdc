"""The combined rows: the evidence of all sources added, and their disagreements shown."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rsmh.data.arrays import Array
from rsmh.data.evidence import FAINT, SEEN, Evidence
from rsmh.data.result import Flag, Rows
from rsmh.tracking.cycle import Cycle
from rsmh.tracking.stirring import Sides, stirred
from rsmh.tracking.tracker import track
from rsmh.tracking.verdict import Support, estimate, support, verdict

_VETO = 4.0  # the most that one source can hold against a height, so that two good ones outvote it
_CONFLICT = 0.3, 100.0  # heights conflict that differ by this share and by this many metres
_OF_ALL = Flag.RAIN | Flag.FOG | Flag.EDITED  # kept even from a source that does not decide


@dataclass(frozen=True)
class Hint:
    """What models and the weather at the ground suggest. It can tip a choice, but backs no height."""

    log_likelihood: Array | float = 0.0
    stirring: Array | float = 0.0
    """As in `Evidence`. A measured calm also backs `below_range`, and a measured wind `above_range`."""


def combine(
    evidence: Mapping[str, Evidence], own: Mapping[str, Rows], cycle: Cycle, hint: Hint, bounds: Array | None
) -> Rows:
    """The rows of all sources together. `own` holds what each says alone, and `bounds` what a person says."""
    sources, several = list(evidence.values()), len(evidence) > 1
    cycle = stirred(cycle, np.asarray(hint.stirring + sum(source.stirring for source in sources)))
    views = [source.log_likelihood() for source in sources]
    posterior = track(
        np.asarray(hint.log_likelihood + sum(map(_bounded, views) if several else views)), cycle, bounds
    )
    best = estimate(posterior)

    each = [support(source, best) for source in sources]
    strength = np.array([found.strength for found in each])
    deciding = strength >= np.maximum(SEEN * strength.max(axis=0), FAINT)
    names = np.array(list(evidence))
    precision = np.where(deciding, [found.spread**-2 for found in each], 0).sum(axis=0)
    rivalry = np.array([found.rival_strength for found in each])
    backing = Support(
        strength.max(axis=0),
        1 / np.sqrt(np.where(precision > 0, precision, np.nan)),
        np.array(["+".join(names[column]) for column in deciding.T], dtype=object),
        np.array([found.rival for found in each])[rivalry.argmax(axis=0), np.arange(precision.size)],
        rivalry.max(axis=0) / np.maximum(deciding.sum(axis=0), 1),
    )

    others = np.array([rows["height_m"] for rows in own.values()]).reshape(-1, best.height.size)
    dissent = np.abs(others - best.height) > np.maximum(
        _CONFLICT[0] * np.fmin(others, best.height), _CONFLICT[1]
    )
    source_flags = np.array([source.flags_at(best.height) for source in sources])
    flags = np.bitwise_or.reduce(
        np.where(deciding | ~deciding.any(axis=0), source_flags, source_flags & _OF_ALL)
    )
    flags |= np.where(dissent.any(axis=0) & several, Flag.CONFLICT, 0)

    rows = verdict(posterior, best, backing, _sides(sources, hint, cycle), cycle, sources, flags, bounds)
    within, rivals = rows["status"] == "within_range", np.where(dissent, others, np.nan)
    rows["lower_m"] = np.where(within, np.fmin.reduce([rows["lower_m"], *rivals]), rows["lower_m"])
    rows["upper_m"] = np.where(within, np.fmax.reduce([rows["upper_m"], *rivals]), rows["upper_m"])
    for source in own.values():
        above = source["residual_top_m"] > np.nan_to_num(rows["upper_m"])
        rows["residual_top_m"] = np.fmin(
            rows["residual_top_m"], np.where(above, source["residual_top_m"], np.nan)
        )
    return rows


def _sides(sources: list[Evidence], hint: Hint, cycle: Cycle) -> Sides:
    """Any source may have seen the mixing, but only the one that looks lowest that there is none."""
    each = [
        Sides.of(source.ground + hint.stirring * (1 - cycle.daylit), source.range_max, cycle)
        for source in sources
    ]
    lowest = np.fmin.reduce([source.range_min for source in sources])
    below = [sides.below & (source.range_min == lowest) for sides, source in zip(each, sources, strict=True)]
    return Sides(np.any(below, axis=0), np.any([sides.above for sides in each], axis=0))


def _bounded(log_likelihood: Array) -> Array:
    return np.logaddexp(log_likelihood, log_likelihood.max(axis=(1, 2), keepdims=True) - _VETO)

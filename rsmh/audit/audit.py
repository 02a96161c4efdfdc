"""One candidate's audit."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from rsmh.audit.campaign import COMBINED, Campaign, Candidate
from rsmh.audit.failures import Findings, find_failures
from rsmh.audit.pairs import NEAREST, is_gross
from rsmh.audit.references import Reference, pair, references_for
from rsmh.audit.slips import likely_slip
from rsmh.audit.statistics import compare
from rsmh.audit.verdict import REGIMES, Verdict, decide
from rsmh.data import result
from rsmh.data.arrays import Array, Mask

_HEIGHT_EDGES = (0, 100, 200, 500, 1000, 2000, np.inf)
_HEIGHT_LABELS = [f"{a} to {b} m" if b < np.inf else f"over {a} m" for a, b in pairwise(_HEIGHT_EDGES)]


@dataclass(frozen=True)
class Comparison:
    """The pairs with one reference, and their figures overall and by regime."""

    reference: Reference
    paired: pd.DataFrame
    """The reference in each interval in which it pairs with a height."""
    figures: pd.DataFrame
    used: bool
    """Whether it is among those behind the audit's own figures."""


@dataclass(frozen=True)
class Audit:
    """All that was found about one candidate."""

    candidate: Candidate
    verdicts: dict[str, Verdict]
    findings: Findings
    comparisons: list[Comparison]
    figures: pd.Series
    groups: dict[str, pd.DataFrame]
    """The figures by regime, hour (UTC), the reference's height and weather."""
    rows: pd.DataFrame
    """`height`, `reference` and `gross` for each interval."""
    slip: str | None
    """A wrong clock, unit or zero that would explain its errors."""

    @property
    def measure(self) -> str:
        """What its figures may be called: accuracy only if every reference behind them is independent."""
        words = {comparison.reference.measure for comparison in self.comparisons if comparison.used}
        return "accuracy" if words == {"accuracy"} else "agreement"


def audit(campaign: Campaign, candidate: Candidate, given: Reference | None = None) -> Audit:
    """Audit a candidate against the `given` reference, or else against what the campaign offers."""
    offered = ([given] if given else []) + references_for(campaign, candidate)
    independent = [given] if given else [reference for reference in offered if reference.judges]
    witness = pair(campaign, candidate.recorded, independent)
    reference, used = witness, independent
    if not (witness.height_m.notna() & ~np.isnan(candidate.height)).any() and not given:
        reference, used = pair(campaign, candidate.recorded, offered), offered
    height = pd.Series(_best_layer(candidate, reference.height_m.to_numpy()), campaign.time)
    regime = pd.Categorical(campaign.rows[COMBINED].regime, result.REGIMES)

    def figures(paired: pd.DataFrame, by: Any = None, rows: Mask = candidate.due) -> pd.DataFrame:
        return compare(height[rows], paired[rows], within="0s", by=None if by is None else by[rows])

    def compared(paired: pd.DataFrame) -> pd.DataFrame:
        gross = is_gross(height.to_numpy(), paired)
        return pd.DataFrame({"height": height, "reference": paired.height_m, "gross": gross})

    comparisons = []
    for one in offered:
        paired = pair(campaign, candidate.recorded, [one])
        pairs = paired[paired.height_m.notna() & height.notna()]
        behind = len(pairs) > 0 and any(one is other for other in used)
        comparisons.append(Comparison(one, pairs, figures(paired, regime), behind))

    findings = find_failures(campaign, candidate, height.to_numpy(), witness)
    firm = pair(campaign, candidate.recorded, [r for r in independent if r.independence == "independent"])
    witnessed = compared(witness).assign(due=candidate.due, firm=firm.height_m.notna())
    verdicts = {}
    for name in REGIMES:
        inside = np.asarray(regime == name)
        failed = {kind: found[inside] for kind, found in findings.failed.items()}
        own = figures(witness, rows=inside & candidate.due).loc["all"]
        verdicts[name] = _verdict(candidate, witnessed[inside], own, failed)

    keys = {
        "regime": regime,
        "hour": pd.Categorical.from_codes(campaign.time.hour, [f"{hour:02}" for hour in range(24)]),
        "height": pd.cut(reference.height_m.to_numpy(), _HEIGHT_EDGES, labels=_HEIGHT_LABELS),
        "weather": pd.Categorical(campaign.weather, ["clear", "cloudy", "dry", "fog", "rain"]),
    }
    groups = {name: figures(reference, key).drop("all") for name, key in keys.items()}
    # Within a class of the reference's own heights, its cycle has been told the answer.
    groups["height"][["skill", "skill_low", "skill_high"]] = np.nan
    slip = _slip(campaign, candidate, used)
    overall = figures(reference).loc["all"]
    return Audit(candidate, verdicts, findings, comparisons, overall, groups, compared(reference), slip)


def _best_layer(candidate: Candidate, reference: Array) -> Array:
    """The layer nearest to the reference; the first one where there is no reference."""
    if candidate.layers is None:
        return candidate.height
    distance = np.nan_to_num(np.abs(candidate.layers - reference[:, None]), nan=np.inf)
    nearest = np.take_along_axis(candidate.layers, distance.argmin(axis=1)[:, None], axis=1)[:, 0]
    return np.where(np.isfinite(distance).any(axis=1), nearest, candidate.height)


def _verdict(
    candidate: Candidate, rows: pd.DataFrame, figures: pd.Series, failed: dict[str, Mask]
) -> Verdict:
    # A series that is tied to no instrument may come from a mast or a model, which rain does not blind.
    counted = {name: failed[name] for name in failed if name != "rain" or candidate.instrument != COMBINED}
    verdict = decide(rows, figures, counted)
    if candidate.layers is not None and verdict.word == "fit":
        return Verdict(
            "fit", f"{verdict.reason} The reference chose the layer, which an unattended user cannot."
        )
    return verdict


def _slip(campaign: Campaign, candidate: Candidate, references: list[Reference]) -> str | None:
    if candidate.layers is not None or not references:
        return None
    heights = pd.concat([reference.heights for reference in references])
    heights = heights[~heights.index.duplicated()].sort_index()
    within = max(NEAREST, campaign.step / 2)
    return likely_slip(pd.Series(candidate.height, campaign.time), heights, within, campaign.altitude)

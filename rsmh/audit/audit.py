"""One candidate's audit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rsmh.audit.campaign import COMBINED, Campaign, Candidate
from rsmh.audit.failures import Findings, find_failures
from rsmh.audit.references import Reference, is_gross, pair, references_for
from rsmh.audit.statistics import Figures, breakdown, figures_of
from rsmh.audit.verdict import REGIMES, Verdict, decide
from rsmh.data.arrays import Array


@dataclass(frozen=True)
class Comparison:
    """The figures against one reference."""

    reference: Reference
    figures: Figures
    used: bool
    """Whether it is among those behind the audit's own figures."""


@dataclass(frozen=True)
class Audit:
    """All that was found about one candidate."""

    candidate: Candidate
    verdicts: dict[str, Verdict]
    findings: Findings
    comparisons: list[Comparison]
    figures: Figures
    groups: dict[str, dict[str, Figures]]
    rows: pd.DataFrame
    """`height`, `reference` and `gross` for each interval."""

    @property
    def measure(self) -> str:
        """What its figures may be called: accuracy only if every reference behind them is independent."""
        words = {comparison.reference.measure for comparison in self.comparisons if comparison.used}
        return "accuracy" if words == {"accuracy"} else "agreement"


def audit(campaign: Campaign, candidate: Candidate, given: Reference | None = None) -> Audit:
    """Audit a candidate against the `given` reference, or else against what the campaign offers."""
    offered = ([given] if given else []) + references_for(campaign, candidate)
    independent = [given] if given else [r for r in offered if r.independence != "not independent"]
    witness = pair(campaign, candidate.recorded, independent)
    reference, used = witness, independent
    if not (witness.height_m.notna() & ~np.isnan(candidate.height)).any() and not given:
        reference, used = pair(campaign, candidate.recorded, offered), offered
    height = _best_layer(candidate, reference.height_m.to_numpy())

    def compared(paired: pd.DataFrame) -> pd.DataFrame:
        columns = {
            "height": height,
            "reference": paired.height_m,
            "gross": is_gross(height, paired),
            "due": candidate.due,
            "regime": campaign.rows[COMBINED].regime,
            "weather": campaign.weather,
        }
        return pd.DataFrame(columns, campaign.time)

    comparisons = []
    for one in offered:
        figures = figures_of(compared(pair(campaign, candidate.recorded, [one])))
        comparisons.append(Comparison(one, figures, figures.n > 0 and any(one is other for other in used)))
    findings = find_failures(campaign, candidate, height, witness)
    witnessed, rows = compared(witness), compared(reference)
    firm = pair(campaign, candidate.recorded, [r for r in independent if r.independence == "independent"])
    witnessed["firm"] = firm.height_m.notna()
    verdicts = {regime: _verdict(candidate, witnessed, findings, regime) for regime in REGIMES}
    kept = rows[["height", "reference", "gross"]]
    return Audit(candidate, verdicts, findings, comparisons, figures_of(rows), breakdown(rows), kept)


def _best_layer(candidate: Candidate, reference: Array) -> Array:
    """The layer nearest to the reference; the first one where there is no reference."""
    if candidate.layers is None:
        return candidate.height
    distance = np.nan_to_num(np.abs(candidate.layers - reference[:, None]), nan=np.inf)
    nearest = np.take_along_axis(candidate.layers, distance.argmin(axis=1)[:, None], axis=1)[:, 0]
    return np.where(np.isfinite(distance).any(axis=1), nearest, candidate.height)


def _verdict(candidate: Candidate, rows: pd.DataFrame, findings: Findings, regime: str) -> Verdict:
    inside = (rows.regime == regime).to_numpy()
    # A series that is tied to no instrument may come from a mast or a model, which rain does not blind.
    counted = [name for name in findings.failed if name != "rain" or candidate.instrument != COMBINED]
    failed = {name: findings.failed[name][inside] for name in counted}
    verdict = decide(rows[inside], failed)
    if candidate.layers is not None and verdict.word == "fit":
        return Verdict(
            "fit", f"{verdict.reason} The reference chose the layer, which an unattended user cannot."
        )
    return verdict

"""The audits of a campaign, as the outputs take them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rsmh.audit.audit import Audit
from rsmh.audit.campaign import Campaign
from rsmh.audit.failures import FAILURES
from rsmh.audit.statistics import FEWEST_DAYS, LEVEL, Figures, days_in
from rsmh.audit.verdict import CRITERIA
from rsmh.data.site import Site
from rsmh.version import __version__

FORMAT_VERSION = 1
_MOST_EXAMPLES = 3


@dataclass(frozen=True)
class Example:
    """A day that shows some of an audit's failures."""

    day: np.datetime64
    failures: dict[str, int]


def examples_of(audit: Audit) -> list[Example]:
    """A few days that between them show the most kinds of failure; without any, the fullest day."""
    days, index = np.unique(audit.rows.index.to_numpy().astype("datetime64[D]"), return_inverse=True)
    counts = {name: np.bincount(index, found, days.size) for name, found in audit.findings.failed.items()}
    missing = {name: daily for name, daily in counts.items() if daily.any()}
    chosen: list[int] = []
    while missing and len(chosen) < _MOST_EXAMPLES:
        chosen.append(int(np.argmax(sum(daily / daily.max() for daily in missing.values()))))
        missing = {name: daily for name, daily in missing.items() if not daily[chosen[-1]]}
    if not chosen and audit.candidate.recorded.any():
        chosen = [
            int(np.bincount(index, audit.rows.height.notna() + 0.01 * audit.candidate.recorded).argmax())
        ]
    return [
        Example(days[day], {name: int(daily[day]) for name, daily in counts.items() if daily[day]})
        for day in sorted(chosen)
    ]


def limits_of(campaign: Campaign, audits: list[Audit]) -> list[str]:
    """What these data cannot show, in plain words."""
    recorded = _recorded(campaign, audits)
    hours, days = recorded.size * campaign.step / 3600, days_in(recorded)
    limits = []
    if hours < 20:
        span = f"{hours:.1f} hours" if hours >= 2 else f"{60 * hours:.0f} minutes"
        limits.append(f"The intervals with a record add up to only {span}, less than one daily cycle.")
    if days < FEWEST_DAYS:
        limits.append(
            f"With records on {'one day' if days == 1 else f'{days} days'} there are no days to "
            "resample, so the figures have no intervals and may be far from those of other weather."
        )
    kinds = {c.reference.independence for audit in audits for c in audit.comparisons if c.figures.n}
    if kinds <= {"not independent"}:
        limits.append(
            "Nothing independent was there to compare with. The figures show at most agreement between two "
            "readings of the same instrument, and nothing can be found fit. Add radiosondes, another "
            "instrument or --reference."
        )
    elif "independent" not in kinds:
        limits.append(
            "All references are rsmh's own heights, so the figures show agreement with rsmh. Radiosondes or "
            "--reference would make them independent."
        )
    return limits


def summary(campaign: Campaign, audits: list[Audit], site: Site) -> dict[str, Any]:
    """The content of audit.json, but for what the reading of the files adds."""
    recorded = _recorded(campaign, audits)
    return {
        "format_version": FORMAT_VERSION,
        "rsmh_version": __version__,
        "site": site.model_dump(include={"name", "latitude", "longitude", "altitude"}),
        "start": f"{recorded[0]:%Y-%m-%dT%H:%M:%SZ}",
        "end": f"{recorded[-1]:%Y-%m-%dT%H:%M:%SZ}",
        "days": days_in(recorded),
        "step_seconds": int(campaign.step),
        "interval_level": LEVEL,
        "criteria": CRITERIA,
        "failure_meanings": FAILURES,
        "limits": limits_of(campaign, audits),
        "audits": [_audit_summary(audit) for audit in audits],
    }


def _recorded(campaign: Campaign, audits: list[Audit]) -> pd.DatetimeIndex:
    """The intervals in which any candidate has a record."""
    return campaign.time[np.any([audit.candidate.recorded for audit in audits], axis=0)]


def _audit_summary(audit: Audit) -> dict[str, Any]:
    return {
        "instrument": audit.candidate.instrument,
        "candidate": audit.candidate.name,
        "description": audit.candidate.description,
        "verdict": {regime: verdict.word for regime, verdict in audit.verdicts.items()},
        "reasons": {regime: verdict.reason for regime, verdict in audit.verdicts.items()},
        "heights": int(audit.rows.height.notna().sum()),
        "failures": {name: int(found.sum()) for name, found in audit.findings.failed.items()},
        "failures_resting_on_rsmh": {
            name: int((found & audit.findings.unchecked).sum())
            for name, found in audit.findings.failed.items()
        },
        "measure": audit.measure,
        **_numbers(audit.figures),
        **{
            f"by_{name}": {label: _numbers(figures) for label, figures in groups.items()}
            for name, groups in audit.groups.items()
        },
        "references": [
            {
                "name": comparison.reference.name,
                "independence": comparison.reference.independence,
                "note": comparison.reference.note,
                "measure": comparison.reference.measure,
                "used": comparison.used,
                **_numbers(comparison.figures),
            }
            for comparison in audit.comparisons
        ],
    }


def _numbers(figures: Figures) -> dict[str, Any]:
    def rounded(name: str, value: float) -> float | None:
        return None if np.isnan(value) else round(value, 1 if name.endswith("_m") else 3) + 0.0

    return {
        "n": figures.n,
        "days": figures.days,
        **{name: rounded(name, value) for name, value in figures.values.items()},
        "intervals": {name: [rounded(name, end) for end in ends] for name, ends in figures.intervals.items()},
    }

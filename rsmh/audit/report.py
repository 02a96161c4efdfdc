"""The audits of a campaign, as the outputs take them."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from rsmh.audit.audit import Audit, Comparison
from rsmh.audit.campaign import COMBINED, Campaign
from rsmh.audit.failures import FAILURES
from rsmh.audit.pairs import is_gross
from rsmh.audit.references import SOUNDINGS
from rsmh.audit.statistics import FEWEST_DAYS, FIGURES, LEVEL, days_in
from rsmh.audit.verdict import CRITERIA
from rsmh.data.site import Site
from rsmh.outputs.csv import safe_cell
from rsmh.version import __version__

FORMAT_VERSION = 1
_MOST_EXAMPLES = 3
_PAIR_COLUMNS = [
    *("time", "instrument", "candidate", "height_m"),
    *("reference", "reference_time", "reference_m", "reference_lower_m", "reference_upper_m"),
    *("gross", "used", "regime", "weather", "failures"),
]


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
    kinds = {c.reference.independence for audit in audits for c in audit.comparisons if len(c.paired)}
    if not kinds & {"independent", "partly independent"}:
        limits.append(
            "Nothing independent at this site was there to compare with. The figures show at most agreement, "
            "and nothing can be found fit. Add radiosondes, another instrument or --reference."
        )
    elif "independent" not in kinds:
        limits.append(
            "All references are rsmh's own heights, so the figures show agreement with rsmh. Radiosondes or "
            "--reference would make them independent."
        )
    rejected, placed = (
        np.any([campaign.edited(source, action) for source in campaign.rows], axis=0).sum()
        for action in ("reject", "between")
    )
    if rejected:
        limits.append(
            f"Edits reject data in {rejected} intervals. These are left out for every candidate from that "
            "source, so the figures say nothing of them."
        )
    if placed:
        limits.append(
            f"Edits say where the top lies in {placed} intervals. They hold in the references; rsmh's own "
            "heights are audited without them."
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
        "audits": [_audit_summary(campaign, audit) for audit in audits],
    }


def against_soundings(report: Mapping[str, Any]) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    """The audits in audit.json that have pairs with soundings, each with that comparison."""
    return [
        (audit, reference)
        for audit in report["audits"]
        for reference in audit["references"]
        if reference["name"] == SOUNDINGS and reference["n"]
    ]


def _recorded(campaign: Campaign, audits: list[Audit]) -> pd.DatetimeIndex:
    """The intervals in which any candidate has a record."""
    return campaign.time[np.any([audit.candidate.recorded for audit in audits], axis=0)]


def _audit_summary(campaign: Campaign, audit: Audit) -> dict[str, Any]:
    regimes = campaign.rows[COMBINED].regime.to_numpy()
    return {
        "instrument": audit.candidate.instrument,
        "candidate": audit.candidate.name,
        "description": audit.candidate.description,
        "verdict": {regime: verdict.word for regime, verdict in audit.verdicts.items()},
        "reasons": {regime: verdict.reason for regime, verdict in audit.verdicts.items()},
        "likely_slip": audit.slip,
        "heights": int(audit.rows.height.notna().sum()),
        "failures": {name: int(found.sum()) for name, found in audit.findings.failed.items()},
        "failures_resting_on_rsmh": {
            name: int((found & audit.findings.unchecked).sum())
            for name, found in audit.findings.failed.items()
        },
        "failures_by_regime": {
            regime: {
                name: int(found[regimes == regime].sum()) for name, found in audit.findings.failed.items()
            }
            for regime in audit.verdicts
        },
        "measure": audit.measure,
        **_numbers(audit.figures),
        **{f"by_{name}": _by_group(groups) for name, groups in audit.groups.items()},
        "references": [
            {
                "name": comparison.reference.name,
                "independence": comparison.reference.independence,
                "note": comparison.reference.note,
                "measure": comparison.reference.measure,
                "used": comparison.used,
                **_numbers(comparison.figures.loc["all"]),
                "by_regime": _by_group(comparison.figures.drop("all")),
            }
            for comparison in audit.comparisons
        ],
    }


def _by_group(figures: pd.DataFrame) -> dict[str, dict[str, Any]]:
    return {label: _numbers(row) for label, row in figures.iterrows()}


def _numbers(figures: pd.Series) -> dict[str, Any]:
    def rounded(name: str, end: str = "") -> float | None:
        value = float(figures[name + end])
        return None if np.isnan(value) else round(value, 1 if name.endswith("_m") else 3) + 0.0

    intervals = {name: [rounded(name, "_low"), rounded(name, "_high")] for name in FIGURES}
    return {
        "n": int(figures.n),
        "days": int(figures.days),
        **{name: rounded(name) for name in FIGURES},
        "intervals": {name: ends for name, ends in intervals.items() if None not in ends},
    }


def pairs_table(campaign: Campaign, audits: list[Audit]) -> str:
    """The CSV file of every pair of a candidate's height and a reference's."""
    tables = [_pairs(campaign, audit, comparison) for audit in audits for comparison in audit.comparisons]
    table = pd.concat(tables) if tables else pd.DataFrame()
    return str(
        table.reindex(columns=_PAIR_COLUMNS).to_csv(index=False, float_format="%g", lineterminator="\n")
    )


def _pairs(campaign: Campaign, audit: Audit, comparison: Comparison) -> pd.DataFrame:
    paired = comparison.paired
    rows = campaign.time.get_indexer(paired.index)
    height, names = audit.rows.height.to_numpy()[rows], list(audit.findings.failed)
    failed = np.column_stack([found[rows] for found in audit.findings.failed.values()])
    used = comparison.used & (audit.rows.reference.to_numpy()[rows] == paired.height_m.to_numpy())
    columns = [
        np.datetime_as_string(paired.index.to_numpy(), unit="s", timezone="UTC"),
        safe_cell(audit.candidate.instrument),
        safe_cell(audit.candidate.name),
        height.round(1),
        safe_cell(comparison.reference.name),
        np.datetime_as_string(paired.second.to_numpy(np.int64).astype("datetime64[s]"), timezone="UTC"),
        *(paired[name].to_numpy().round(1) for name in ("height_m", "lower_m", "upper_m")),
        is_gross(height, paired) * 1,
        used * 1,
        campaign.rows[COMBINED].regime.to_numpy()[rows],
        campaign.weather[rows],
        ["+".join(compress(names, row)) for row in failed],
    ]
    return pd.DataFrame(dict(zip(_PAIR_COLUMNS, columns, strict=True)))

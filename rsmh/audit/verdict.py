"""Fit, unfit, or too little to say: for one regime, with the reason in words."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rsmh.audit.failures import FAILURES
from rsmh.audit.pairs import GROSS_METRES, GROSS_SHARE
from rsmh.audit.statistics import LEVEL, days_in, hours_in, share_bounds

REGIMES = ("stable", "convective")
"""In the transitions the mixing height has no accepted definition, so they get figures but no verdict."""

TOLERATED = 0.2
"""The share of gross errors, and of named failures, that a fit routine stays under."""
PLAIN = 0.4
"""The share that convicts on fewer days than `DAYS`, when the days may have been unlucky ones."""
DAYS, HOURS = 5, 30
FEWEST, FEWEST_HOURS = 20, 8
"""The heights that it takes to convict, and the hours: the reference, or rsmh, can misread a spell too."""
SKILL = 0.1
"""What a fit routine must gain on the daily cycle. A finer table of that cycle gains a few per cent."""
BIAS_SHARE, BIAS_METRES = 0.15, 50.0

CRITERIA = {
    "fit": (
        f"Pairs with a reference that is at least partly independent, in {HOURS} or more different hours of "
        f"{DAYS} or more days. The {LEVEL:.0%} intervals then show gross errors and named failures each "
        f"under {TOLERATED:.0%}, a bias within {BIAS_SHARE:.0%} of the mean height or {BIAS_METRES:.0f} m, "
        f"and a skill over {SKILL}."
    ),
    "unfit": (
        f"The whole {LEVEL:.0%} interval of the gross errors or of the named failures lies over "
        f"{TOLERATED:.0%}, or that of the bias outside its limit. That takes {FEWEST} heights in "
        f"{FEWEST_HOURS} different hours. On fewer than {DAYS} days the bias does not count and the share "
        f"must lie over {PLAIN:.0%}. Failures that only rsmh's reading of the profiles shows must fill "
        f"{FEWEST_HOURS} hours."
    ),
    "insufficient_data": "Neither can be shown. This is no pass.",
    "gross error": (
        f"Off by more than {GROSS_SHARE:.0%} and {GROSS_METRES:.0f} m, "
        "and outside the reference's own interval."
    ),
    "skill": (
        "The share by which the mean absolute error, less any constant offset, lies under that of the "
        "reference's own median daily cycle. It is 0 or less for whatever knows only the time of day."
    ),
}


@dataclass(frozen=True)
class Verdict:
    """`fit`, `unfit` or `insufficient_data`, and why."""

    word: str
    reason: str


def decide(rows: pd.DataFrame, figures: pd.Series, failed: Mapping[str, np.ndarray]) -> Verdict:
    """The verdict on one regime's rows, whose `reference` is at least partly independent or else NaN.

    The column `firm` marks a wholly independent reference. `figures` is the rows' comparison, and `failed`
    holds the failures that count.
    """
    given = rows.height.notna()
    if not given.any():
        cause = "It gave no height" if rows.due.any() else "There are no records"
        return Verdict("insufficient_data", f"{cause} in this regime.")
    paired = given & rows.reference.notna()
    gross = rows.gross[paired]
    marked = pd.Series(np.any(list(failed.values()), axis=0), rows.index)
    failing, on_rsmh = marked[given], (marked & ~paired)[given]
    limit = max(BIAS_METRES, BIAS_SHARE * float(np.nan_to_num(rows.reference[paired].mean())))
    bias = figures.bias_m_low, figures.bias_m_high
    enough = figures.days >= DAYS and hours_in(gross.index) >= HOURS

    recorded = marked[given | rows.due]
    failed_hours = recorded.groupby(recorded.index.floor("h")).mean().sum()

    charges = []
    if _convicts(failing & ~on_rsmh) or (_convicts(failing) and failed_hours >= FEWEST_HOURS):
        name = max(failed, key=lambda name: failed[name].sum())
        charges.append(
            f"{failing.sum()} of its {failing.size} heights fail. Most often ({failed[name].sum()} times) it "
            f"{FAILURES[name]}."
        )
        if on_rsmh.any():
            charges.append(
                f"{on_rsmh.sum()} of the failures rest on rsmh's own reading of the profiles, which is "
                "evidence and not truth."
            )
    if _convicts(gross):
        charges.append(f"{gross.sum()} of {gross.size} pairs are gross errors.")
    elif figures.days >= DAYS and _ample(gross) and (bias[0] > limit or bias[1] < -limit):
        charges.append(f"Its bias of {figures.bias_m:+.0f} m exceeds the limit of {limit:.0f} m.")
    if charges and gross.size and rows.firm[paired].mean() < 0.5:
        charges.append("The reference is mostly rsmh's reading of the instruments, which can err too.")
    if charges:
        few = days_in(failing.index)
        return Verdict("unfit", " ".join(charges) + (f" This rests on {_count(few, 'day')}." * (few < DAYS)))

    failures = f"named failures mark {failing.sum() or 'none'} of its {_count(failing.size, 'height')}"
    if on_rsmh.any():
        failures += f" ({on_rsmh.sum()} on rsmh's word alone)"
    if not gross.size:
        return Verdict("insufficient_data", f"No independent height pairs with it; {failures}.")
    found = (
        f"{_count(gross.size, 'pair')} on {_count(int(figures.days), 'day')}: "
        f"{gross.mean():.0%} gross errors, a bias of {figures.bias_m:+z.0f} m, and {failures}."
    )
    if not enough:
        return Verdict("insufficient_data", f"{found} A pass needs pairs in {HOURS} hours of {DAYS} days.")
    if np.isnan(figures.skill_low):
        why = "Its skill cannot be told: the pairs do not show the reference to differ from day to day."
        return Verdict("insufficient_data", f"{found} {why}")
    if figures.skill <= SKILL:
        why = f"It shows no skill ({figures.skill:z.2f}): the reference's own daily cycle does as well."
        return Verdict("insufficient_data", f"{found} {why}")
    doubts = {
        "gross errors": share_bounds(gross)[1] > TOLERATED,
        "failures": share_bounds(failing)[1] > TOLERATED,
        "bias": max(map(abs, bias)) > limit,
        "skill": figures.skill_low <= SKILL,
    }
    if near := " and ".join(name for name, doubt in doubts.items() if doubt):
        why = f"In {near} it is too near the limit to decide on so many days."
        return Verdict("insufficient_data", f"{found} {why}")
    merits = f"Its skill is {figures.skill:.2f}. It gives a height {figures.availability:.0%} of the time."
    return Verdict("fit", f"{found} {merits}")


def _ample(trials: pd.Series) -> bool:
    return trials.size >= FEWEST and hours_in(trials.index) >= FEWEST_HOURS


def _convicts(hits: pd.Series) -> bool:
    bar = TOLERATED if days_in(hits.index) >= DAYS else PLAIN
    return _ample(hits) and share_bounds(hits)[0] > bar


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"

"""Fit, unfit, or too little to say: for one regime, with the reason in words."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rsmh.audit.failures import FAILURES
from rsmh.audit.references import GROSS_METRES, GROSS_SHARE
from rsmh.audit.statistics import LEVEL, days_in, figures_of, hours_in, share_bounds

REGIMES = ("stable", "convective")
"""In the transitions the mixing height has no accepted definition, so they get figures but no verdict."""

TOLERATED = 0.2
"""The share of gross errors, and of named failures, that a fit routine stays under."""
PLAIN = 0.4
"""The share that convicts on fewer days than `DAYS`, when the days may have been unlucky ones."""
DAYS, HOURS = 5, 30
FEWEST_HOURS = 5
UNWITNESSED_HOURS = 8
"""Failures that rest on rsmh alone count once they fill this many hours: it can misread a spell itself."""
BIAS_SHARE, BIAS_METRES = 0.15, 50.0

CRITERIA = {
    "fit": (
        f"Pairs with a reference that is at least partly independent, in {HOURS} or more different hours of "
        f"{DAYS} or more days. The {LEVEL:.0%} intervals then show gross errors and named failures each "
        f"under {TOLERATED:.0%}, and a bias within {BIAS_SHARE:.0%} of the mean height "
        f"or {BIAS_METRES:.0f} m."
    ),
    "unfit": (
        f"The whole {LEVEL:.0%} interval of the gross errors or of the named failures lies over "
        f"{TOLERATED:.0%}, or that of the bias outside its limit. On fewer than {DAYS} days the bias does "
        f"not count and the share must lie over {PLAIN:.0%}, in {FEWEST_HOURS} or more different hours. "
        f"Failures that only rsmh's reading of the profiles shows must fill {UNWITNESSED_HOURS} hours."
    ),
    "insufficient_data": "Neither can be shown. This is no pass.",
    "gross error": (
        f"Off by more than {GROSS_SHARE:.0%} and {GROSS_METRES:.0f} m, "
        "and outside the reference's own interval."
    ),
}


@dataclass(frozen=True)
class Verdict:
    """`fit`, `unfit` or `insufficient_data`, and why."""

    word: str
    reason: str


def decide(rows: pd.DataFrame, failed: Mapping[str, np.ndarray]) -> Verdict:
    """The verdict on one regime's rows, whose `reference` is at least partly independent or else NaN.

    The column `firm` marks a wholly independent reference, and `failed` holds the failures that count.
    """
    given = rows.height.notna()
    if not given.any():
        cause = "It gave no height" if rows.due.any() else "There are no records"
        return Verdict("insufficient_data", f"{cause} in this regime.")
    paired = given & rows.reference.notna()
    gross = rows.gross[paired]
    marked = pd.Series(np.any(list(failed.values()), axis=0), rows.index)
    failing, on_rsmh = marked[given], (marked & ~paired)[given]
    figures = figures_of(rows)
    limit = max(BIAS_METRES, BIAS_SHARE * float(np.nan_to_num(rows.reference[paired].mean())))
    bias = figures.intervals.get("bias_m", (-np.inf, np.inf))
    enough = figures.days >= DAYS and hours_in(gross.index) >= HOURS

    recorded = marked[given | (rows.due >= 1)]
    failed_hours = recorded.groupby(recorded.index.floor("h")).mean().sum()

    charges = []
    if _convicts(failing & ~on_rsmh) or (_convicts(failing) and failed_hours >= UNWITNESSED_HOURS):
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
    elif figures.days >= DAYS and (bias[0] > limit or bias[1] < -limit):
        charges.append(f"Its bias of {figures.values['bias_m']:+.0f} m exceeds the limit of {limit:.0f} m.")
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
        f"{_count(gross.size, 'pair')} on {_count(figures.days, 'day')}: {gross.mean():.0%} gross errors, "
        f"a bias of {figures.values['bias_m']:+z.0f} m, and {failures}."
    )
    if not enough:
        return Verdict("insufficient_data", f"{found} A pass needs pairs in {HOURS} hours of {DAYS} days.")
    if max(share_bounds(gross)[1], share_bounds(failing)[1]) > TOLERATED or max(map(abs, bias)) > limit:
        return Verdict("insufficient_data", f"{found} That is too near a limit to decide on so many days.")
    return Verdict("fit", f"{found} It gives a height {figures.values['availability']:.0%} of the time.")


def _convicts(hits: pd.Series) -> bool:
    bar = TOLERATED if days_in(hits.index) >= DAYS else PLAIN
    return hours_in(hits.index) >= FEWEST_HOURS and share_bounds(hits)[0] > bar


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"

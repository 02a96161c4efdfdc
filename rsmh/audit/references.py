"""What a candidate is compared with, how independent that is, and which heights make a pair."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from rsmh.audit.campaign import COMBINED, Campaign, Candidate, has_flag, on_fixed_echo
from rsmh.data.arrays import Array, Mask, nearest, seconds

GROSS_SHARE, GROSS_METRES = 0.3, 100.0
SURE = 0.8
"""The confidence from which one of rsmh's rows serves as evidence."""
_WIDEST = 3.0  # ratio of an interval's bounds, beyond which a height is too vague to judge by
_NEAREST = 1200.0  # s by which the two heights of a pair may lie apart
_REFUTING = 5  # soundings that it takes to refute an instrument
_COLUMNS = ["height_m", "lower_m", "upper_m"]

Independence = Literal["independent", "partly independent", "not independent"]


@dataclass(frozen=True)
class Reference:
    """Heights to compare with, at their own times."""

    name: str
    independence: Independence
    note: str
    heights: pd.DataFrame
    """`height_m`, and `lower_m` and `upper_m` where known, on ascending times."""

    @property
    def measure(self) -> str:
        """What figures against this reference may be called."""
        return "accuracy" if self.independence == "independent" else "agreement"


def from_user(name: str, heights: pd.Series) -> Reference:
    """The series that the user vouches for."""
    note = "Your own series. It is taken as independent and as true; rsmh cannot check either."
    return Reference(
        name, "independent", note, heights.dropna().to_frame("height_m").reindex(columns=_COLUMNS)
    )


def references_for(campaign: Campaign, candidate: Candidate) -> list[Reference]:
    """What the campaign itself offers for this candidate, the most independent first."""
    own = candidate.name == "rsmh"
    found = []
    if not (own and candidate.instrument == COMBINED):  # the soundings are part of that height
        found.append(_soundings(campaign))
    others = [name for name in campaign.sensors if name != candidate.instrument]
    if candidate.instrument != COMBINED:
        note = (
            f"rsmh's heights from {' and '.join(others)}, where they are confident and do not contradict "
            "each other. Other hardware, but an algorithm's result that can itself follow the wrong layer."
        )
        if own:
            note += " They share their tracker and its daily cycle with the rows under audit."
        heights = _consensus([_credible(campaign, name) for name in others])
        found.append(Reference("other instruments", "partly independent", note, heights))
    if not own:
        found.append(_own_rows(campaign, candidate.instrument))
    return [reference for reference in found if len(reference.heights)]


def _soundings(campaign: Campaign) -> Reference:
    note = (
        "Radiosondes at their release time, by the parcel or the Richardson method. Another instrument and "
        "another principle, but one ascent is a snapshot, and least certain at night."
    )
    return Reference("soundings", "independent", note, _sure(campaign.soundings))


def _own_rows(campaign: Campaign, instrument: str) -> Reference:
    heights = _sure(campaign.rows[instrument]) if campaign.sensors else _consensus([])
    if instrument != COMBINED:
        note = "rsmh's heights from the same profiles. Both can be wrong together, and either alone."
        return Reference("same instrument", "not independent", note, heights)
    if len(campaign.sensors) > 1:
        note = "rsmh's combined height. The candidate may come from one of the instruments behind it."
        return Reference("all instruments", "partly independent", note, heights)
    note = "rsmh's heights from the only remote sensor, which may be the candidate's source as well."
    return Reference("only instrument", "not independent", note, heights)


def _sure(rows: pd.DataFrame) -> pd.DataFrame:
    vague = rows.upper_m > _WIDEST * rows.lower_m
    sure = (rows.status == "within_range") & ~(rows.confidence < SURE) & ~vague & ~has_flag(rows, "conflict")
    return rows.loc[sure, _COLUMNS].astype(float)


def _credible(campaign: Campaign, sensor: str) -> pd.DataFrame:
    """A sensor's sure heights, but not on its fixed echoes, nor in a regime where the soundings refute it.

    One instrument that follows the wrong thing would otherwise convict all the good ones.
    """
    rows = campaign.rows[sensor]
    height, regime = rows.height_m.to_numpy(float), campaign.rows[COMBINED].regime.to_numpy()
    spoilt = on_fixed_echo(rows, height)
    soundings = pair(campaign, (rows.status != "no_data").to_numpy(), [_soundings(campaign)])
    paired = soundings.height_m.notna().to_numpy() & ~np.isnan(height) & ~spoilt
    gross = is_gross(height, soundings)
    for name in np.unique(regime[paired]):
        trials = gross[paired & (regime == name)]
        spoilt = spoilt | ((regime == name) & (trials.size >= _REFUTING) & (trials.mean() > 0.5))
    return _sure(rows[~spoilt])


def _consensus(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """At each time the sharpest of the heights, unless they belong to different layers."""
    if not tables:
        return pd.DataFrame(columns=_COLUMNS, index=pd.DatetimeIndex([]), dtype=float)
    rows = pd.concat(tables)
    low, high = (rows.height_m.groupby(level=0).transform(end) for end in ("min", "max"))
    rows = rows[(high - low <= np.maximum(GROSS_SHARE * high, GROSS_METRES)).to_numpy()]
    rows = rows.iloc[np.argsort((rows.upper_m / rows.lower_m).to_numpy(), kind="stable")]
    return rows[~rows.index.duplicated()].sort_index()


def pair(campaign: Campaign, recorded: Mask, references: Sequence[Reference]) -> pd.DataFrame:
    """The reference for each interval of the campaign, from the first of them that has one.

    An interval and a reference height pair up only if each is the other's nearest, so that one sounding
    counts once.
    """
    paired = np.full((campaign.time.size, len(_COLUMNS)), np.nan)
    slots = np.flatnonzero(recorded)
    for reference in reversed(references) if slots.size else ():
        if not len(reference.heights):
            continue
        mine, theirs = seconds(campaign.time.to_numpy()[slots]), seconds(reference.heights.index.to_numpy())
        chosen = nearest(theirs, mine)
        mutual = nearest(mine, theirs)[chosen] == np.arange(slots.size)  # an interval owns its start
        mutual &= np.abs(theirs[chosen] - mine) <= max(_NEAREST, campaign.step / 2)
        paired[slots[mutual]] = reference.heights.to_numpy()[chosen[mutual]]
    return pd.DataFrame(paired, campaign.time, _COLUMNS)


def is_gross(height: Array, reference: pd.DataFrame) -> Mask:
    """Where a height is off by more than 30 % and 100 m, and outside the reference's own interval."""
    true, lower, upper = (reference[column].to_numpy(float) for column in _COLUMNS)
    beyond = np.abs(height - true) > np.maximum(GROSS_SHARE * true, GROSS_METRES)
    return beyond & ~((height >= lower) & (height <= upper))

"""What a candidate is compared with, and how independent that is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from rsmh.audit.campaign import COMBINED, RSMH, Campaign, Candidate, has_flag, on_fixed_echo
from rsmh.audit.pairs import GROSS_METRES, GROSS_SHARE, HEIGHTS, NEAREST, is_gross, partners
from rsmh.data.arrays import Mask

SOUNDINGS = "soundings"
SURE = 0.8
"""The confidence from which one of rsmh's rows serves as evidence."""
_WIDEST = 3.0  # ratio of an interval's bounds, beyond which a height is too vague to judge by
_REFUTING = 5  # soundings that it takes to refute an instrument

Independence = Literal["independent", "partly independent", "not independent", "from elsewhere"]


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

    @property
    def judges(self) -> bool:
        """Whether a verdict may rest on it."""
        return self.independence in ("independent", "partly independent")


def from_user(name: str, heights: pd.Series) -> Reference:
    """The series that the user vouches for."""
    note = "A series given for this audit. It is taken as independent and as true; rsmh cannot check either."
    return Reference(
        name, "independent", note, heights.dropna().to_frame("height_m").reindex(columns=HEIGHTS)
    )


def references_for(campaign: Campaign, candidate: Candidate) -> list[Reference]:
    """What the campaign itself offers for this candidate, the most independent first."""
    own = candidate.own
    # The soundings are part of rsmh's combined height.
    ascents = (candidate.name, candidate.instrument) != (RSMH, COMBINED)
    found = [_soundings(campaign)] if ascents else []
    others = [name for name in campaign.sensors if name != candidate.instrument]
    if candidate.instrument != COMBINED:
        note = (
            f"rsmh's heights from {' and '.join(others)}, where they are confident and do not contradict "
            "each other. Other hardware, but an algorithm's result that can itself follow the wrong layer."
        )
        if own and candidate.instrument in campaign.sensors:
            note += " They share their tracker and its daily cycle with the rows under audit."
        heights = _consensus([_credible(campaign, name) for name in others])
        name = "the instruments" if candidate.instrument in campaign.models else "other instruments"
        found.append(Reference(name, "partly independent", note, heights))
    if not own:
        found.append(_own_rows(campaign, candidate.instrument))
    if ascents:
        note = "Radiosondes from over 50 km away. Their air may differ, so no verdict rests on them."
        heights = _sure(campaign.soundings[has_flag(campaign.soundings, "distant")])
        found.append(Reference("distant soundings", "from elsewhere", note, heights))
    return [reference for reference in found if len(reference.heights)]


def _soundings(campaign: Campaign) -> Reference:
    note = (
        "Radiosondes at their release time, by the parcel or the Richardson method. Another instrument and "
        "another principle, but one ascent is a snapshot, and least certain at night."
    )
    nearby = campaign.soundings[~has_flag(campaign.soundings, "distant")]
    return Reference(SOUNDINGS, "independent", note, _sure(nearby))


def _own_rows(campaign: Campaign, instrument: str) -> Reference:
    heights = _sure(campaign.rows[instrument]) if campaign.sensors else _consensus([])
    if instrument != COMBINED:
        note = "rsmh's heights from the same profiles. Both can be wrong together, and either alone."
        return Reference("same instrument", "not independent", note, heights)
    if len(campaign.sensors) > 1:
        note = "rsmh's combined height. The candidate may come from one of the instruments behind it."
        return Reference("all instruments", "partly independent", note, heights)
    note = "rsmh's heights from the only instrument, which may be the candidate's source as well."
    return Reference("only instrument", "not independent", note, heights)


def _sure(rows: pd.DataFrame) -> pd.DataFrame:
    vague = rows.upper_m > _WIDEST * rows.lower_m
    sure = (rows.status == "within_range") & ~(rows.confidence < SURE) & ~vague & ~has_flag(rows, "conflict")
    return rows.loc[sure, HEIGHTS].astype(float)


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
        return pd.DataFrame(columns=HEIGHTS, index=pd.DatetimeIndex([]), dtype=float)
    rows = pd.concat(tables)
    low, high = (rows.height_m.groupby(level=0).transform(end) for end in ("min", "max"))
    rows = rows[(high - low <= np.maximum(GROSS_SHARE * high, GROSS_METRES)).to_numpy()]
    rows = rows.iloc[np.argsort((rows.upper_m / rows.lower_m).to_numpy(), kind="stable")]
    return rows[~rows.index.duplicated()].sort_index()


def pair(campaign: Campaign, recorded: Mask, references: Sequence[Reference]) -> pd.DataFrame:
    """The `partners` of the recorded intervals, from the first reference that has one, on all intervals."""
    time, within = campaign.time[recorded], max(NEAREST, campaign.step / 2)
    paired = partners(time, _consensus([]), within)
    for reference in references:
        missing = paired.height_m.isna().to_numpy()
        paired[missing] = partners(time, reference.heights, within)[missing]
    return paired.reindex(campaign.time)

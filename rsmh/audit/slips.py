"""Slips of bookkeeping that make a sound routine look bad: a wrong clock, unit or zero."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rsmh.audit.pairs import is_gross, partners
from rsmh.audit.statistics import hours_in
from rsmh.audit.verdict import FEWEST, FEWEST_HOURS, TOLERATED
from rsmh.data.physics import FOOT

_GAIN = 0.6  # the most that may be left of the error once a slip is undone
_SOUND = 0.02  # mean relative error under which there is nothing to explain
_LEAST_OFFSET = 30.0  # m; less is a matter of where in a gate the height is put
_SHIFTS = (*np.arange(0.5, 14.5, 0.5), 24)  # hours: the time zones, and a wrong date
_FACTORS = {
    FOOT: "Its heights may be in feet",
    1 / FOOT: "The reference's heights may be in feet",
    0.1: "Its heights may be ten times too large",
    10: "Its heights may be ten times too small",
}


def likely_slip(
    height: pd.Series, reference: pd.DataFrame, within: float, altitude: float | None = None
) -> str | None:
    """The slip that best explains how the heights differ from the reference, in words, if one does.

    Undoing it must take away much of the error and leave few gross errors. It stays a suspicion.
    """
    height = height.dropna()
    before, _, count = _error(height, reference, within)
    if not count or before < _SOUND:
        return None
    best, words = _GAIN * before, None
    for mended, slip in _suspects(height, reference, within, altitude):
        error, gross, pairs = _error(mended, reference, within)
        # A shift may pair only a few easy hours of the night.
        if error < best and gross <= TOLERATED and 2 * pairs >= count:
            best = error
            words = f"{slip}. Undoing that cuts the mean error from {before:.0%} to {error:.0%}."
    return words


def _suspects(
    height: pd.Series, reference: pd.DataFrame, within: float, altitude: float | None
) -> Iterator[tuple[pd.Series, str]]:
    for factor, slip in _FACTORS.items():
        yield height * factor, slip
    offset = float((height - partners(height.index, reference, within).height_m).median())
    if abs(offset) >= _LEAST_OFFSET:
        slip = f"It lies a steady {abs(offset):.0f} m {'above' if offset > 0 else 'below'} the reference"
        if altitude and abs(abs(offset) - altitude) <= max(0.15 * altitude, _LEAST_OFFSET):
            whose = "its" if offset > 0 else "the reference's"
            slip += f", and the ground is at {altitude:.0f} m: {whose} heights may be above sea level"
        yield height - offset, slip
    for hours in _SHIFTS:
        for side, word in ((-1, "ahead of"), (1, "behind")):
            shifted = height.set_axis(height.index + pd.Timedelta(hours=side * hours))
            yield shifted, f"Its clock may be {hours:g} h {word} the reference's"


def _error(height: pd.Series, reference: pd.DataFrame, within: float) -> tuple[float, float, int]:
    """The mean relative error, the share of gross errors and the number of pairs; 0 if they are too few."""
    paired = partners(height.index, reference, within)
    known = (paired.height_m > 0).to_numpy()
    if known.sum() < FEWEST or hours_in(height.index[known]) < FEWEST_HOURS:
        return np.inf, 1.0, 0
    own, paired = height.to_numpy()[known], paired[known]
    return float(np.abs(own / paired.height_m - 1).mean()), is_gross(own, paired).mean(), own.size

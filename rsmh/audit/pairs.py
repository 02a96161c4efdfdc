"""Which two heights make a pair, and when they differ grossly."""

import numpy as np
import pandas as pd

from rsmh.data.arrays import Array, Mask, nearest, seconds

GROSS_SHARE, GROSS_METRES = 0.3, 100.0
NEAREST = 1200.0
"""Seconds by which the two heights of a pair may lie apart."""
HEIGHTS = ["height_m", "lower_m", "upper_m"]
"""The columns of a reference."""


def partners(time: pd.DatetimeIndex, reference: pd.DataFrame, within: float) -> pd.DataFrame:
    """The reference's row for each of the ascending times, with its own time in `second`; else NaN.

    Two times pair up only if each is the other's nearest, so that one sounding counts once.
    """
    found = np.full((time.size, len(HEIGHTS) + 1), np.nan)
    if time.size and len(reference):
        mine, theirs = seconds(time.to_numpy()), seconds(reference.index.to_numpy())
        chosen = nearest(theirs, mine)
        mutual = nearest(mine, theirs)[chosen] == np.arange(time.size)  # an interval owns its start
        mutual &= np.abs(theirs[chosen] - mine) <= within
        found[mutual] = np.column_stack([reference[HEIGHTS].to_numpy(float), theirs])[chosen[mutual]]
    return pd.DataFrame(found, time, [*HEIGHTS, "second"])


def is_gross(height: Array, reference: pd.DataFrame) -> Mask:
    """Where a height is off by more than 30 % and 100 m, and outside the reference's own interval."""
    true, lower, upper = (reference[column].to_numpy(float) for column in HEIGHTS)
    beyond = np.abs(height - true) > np.maximum(GROSS_SHARE * true, GROSS_METRES)
    return beyond & ~((height >= lower) & (height <= upper))

"""The low-level jet."""

import numpy as np

from rsmh.data.arrays import latest
from rsmh.data.soundings import Ascent
from rsmh.soundings.column import MAX_START, Estimate, layer_means, not_found, unusable
from rsmh.soundings.richardson import windy_levels, without_low_wind


def low_level_jet(
    ascent: Ascent,
    *,
    drop: float = 2.0,
    depth: float = 30.0,
    max_height: float = 1500.0,
    max_start: float = MAX_START,
) -> Estimate:
    """The lowest maximum of the wind that is `drop` faster than the air both under and over it.

    COST 710, Table 1. The 2 m/s are those of ARM's Liu-Liang product, and the 1500 m are rsmh's. For stable
    layers, as an upper bound; many nights have no jet.
    """
    if refusal := unusable(ascent.height, max_start):
        return refusal
    levels, _, u, v = windy_levels(ascent)
    if refusal := without_low_wind(levels, max_start):
        return refusal
    height, speed = layer_means(levels, np.hypot(u, v), depth=depth)
    speed = speed[height <= max_height]
    fastest = np.maximum.accumulate(speed)
    noses = latest(speed == fastest)
    past_a_jet = (fastest - speed >= drop) & (fastest - np.minimum.accumulate(speed)[noses] >= drop)
    if not past_a_jet.any():
        return not_found("no jet", height, max_height)
    nose = noses[past_a_jet.argmax()]
    return Estimate(float(height[nose]), f"{speed[nose]:.1f} m/s")

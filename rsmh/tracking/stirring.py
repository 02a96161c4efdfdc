"""Whether the air is being mixed at all. The sun is a prior for that, and these signs are the evidence."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rsmh.data.arrays import Array, Mask
from rsmh.data.evidence import CONVECTIVE
from rsmh.tracking.cycle import HOUR, Cycle, typical_height
from rsmh.tracking.tracker import worth

_SPELL = 6 * HOUR  # that a calm or a stirred spell lasts
_SIGN = 0.6  # natural-log odds of a full sign in ten minutes; low, as each rests on more than an hour
_CALM_BY_DEFAULT = 0.25  # a sign against stirring, so that it fades where nothing keeps it up
_OUTGROWN = 500.0  # m above the typical height; a range that ends higher is not taken to be outgrown
_BACKED = 0.75  # the chance of still or mixed air that a side of the range needs


def _chance(signs: Array, cycle: Cycle) -> Array:
    """The chance of the state that positive signs speak for, given that states last. A half with no signs."""
    odds = np.exp(_SIGN * worth(cycle) * signs).tolist()
    change = -np.expm1(-cycle.step / _SPELL)

    def carried(series: list[float]) -> Array:
        """The odds in each interval from all before it."""
        found, now = [], 1.0
        for sign in series:
            found.append(now)
            now = ((1 - change) * now * sign + change) / (change * now * sign + 1 - change)
        return np.array(found)

    total = carried(odds) * odds * carried(odds[::-1])[::-1]
    return total / (1 + total)


def stirred(cycle: Cycle, signs: Array) -> Cycle:
    """The cycle with the chance that wind, sea or cloud keep the air mixed."""
    return replace(cycle, stirred=_chance(signs - _CALM_BY_DEFAULT, cycle))


@dataclass(frozen=True)
class Sides:
    """Where something measured backs `below_range`, and `above_range`."""

    below: Mask
    above: Mask

    @classmethod
    def of(cls, ground: Array, range_max: Array, cycle: Cycle) -> Self:
        """From the signs that the lowest air in sight is still (-1) or mixed (1).

        A range that holds most days' tops and shows none has more likely missed it than been outgrown.
        A deep layer's air can look still in the afternoon, when the eddies have left nothing to mix.
        """
        mixed = _chance(ground, cycle)
        afternoon = (2 * cycle.spent > 1) & (2 * cycle.heating > 1)
        return cls(
            (1 - mixed >= _BACKED) & (ground <= 0) & ~afternoon,
            (mixed >= _BACKED)
            & (ground > 0)
            & (range_max < typical_height(cycle)[:, CONVECTIVE] + _OUTGROWN),
        )

    def told(self, bounds: Array) -> Self:
        """The same, where a person's bounds back either side."""
        said = ~np.isnan(bounds[:, 0])
        return type(self)(self.below | said, self.above | said)

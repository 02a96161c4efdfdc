"""Evidence: what one source says about the mixing height in each interval, on one common grid.

Arrays lie on (interval, regime, height). The regime is part of the hypothesis, because one profile reads
differently by night and by day.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsmh.data.arrays import Array, Mask, ramp
from rsmh.data.result import Flag

HEIGHTS = np.geomspace(20.0, 5500.0, 141)
LOG_HEIGHTS = np.log(HEIGHTS)
CELL = float(LOG_HEIGHTS[1] - LOG_HEIGHTS[0])  # about 4 %
STABLE, CONVECTIVE = 0, 1
Z90 = 1.645  # half the width of a 90 % interval, in standard deviations

SAME_LAYER = 0.15  # two heights whose logarithms differ by less are one layer
FAINT = 0.05  # a feature or a fit weaker than this counts for nothing
SEEN = 0.25  # and from this on it is plainly there

_FEATURE_ODDS = 8.0  # how much likelier a perfect feature is at the mixing height than by chance
_NOTHING = -40.0  # the logarithm of a number too small to matter; far smaller ones slow the processor down
_SOFTNESS = 0.4  # a threshold acts from this share under its value to this share over it


def over(values: ArrayLike, threshold: ArrayLike) -> Array:
    """Belief, 0 to 1, that values exceed a positive threshold: a half at the threshold, 0 for NaN."""
    return ramp(np.divide(values, threshold), 1 - _SOFTNESS, 1 + _SOFTNESS)


def under(values: ArrayLike, threshold: ArrayLike) -> Array:
    """Belief that values fall short of a positive threshold; 0 for NaN."""
    return ramp(np.divide(values, threshold), 1 + _SOFTNESS, 1 - _SOFTNESS)


def cell_of(height: Array) -> NDArray[np.intp]:
    """The cell of the grid that is nearest to each height."""
    return np.rint((np.log(height) - LOG_HEIGHTS[0]) / CELL).astype(np.intp).clip(0, HEIGHTS.size - 1)


def bell(distance: Array) -> Array:
    """The Gaussian of a distance in standard deviations, 1 at its top."""
    return np.exp(np.maximum(-(distance**2) / 2, _NOTHING))


@dataclass(frozen=True)
class Features:
    """Things seen in the profiles that could be the top of the mixing layer, as one flat list."""

    interval: NDArray[np.intp]
    height: Array
    spread: Array
    """Standard deviation of the logarithm of the height."""
    strength: Array
    """On (feature, regime), 0 to 1: how much it looks like the top in that regime."""
    lid: Array
    """0 to 1: how much it looks like the top of a residual layer."""
    activity: Array
    """0 to 1: whether thermals are seen to work on it. NaN where the data cannot tell."""
    method: NDArray[np.object_]

    @classmethod
    def of(
        cls,
        method: str,
        interval: ArrayLike,
        height: ArrayLike,
        spread: ArrayLike,
        *,
        stable: ArrayLike,
        convective: ArrayLike,
        lid: ArrayLike = 0.0,
        activity: ArrayLike = np.nan,
    ) -> Self:
        """Features found by one method. Those that look like nothing are left out."""
        z, width, night, day, top, active = (
            np.broadcast_to(np.asarray(values, dtype=float), np.shape(interval))
            for values in (height, spread, stable, convective, lid, activity)
        )
        keep = (np.maximum(np.maximum(night, day), top) > FAINT / 2) & (z > 0)
        strength = np.stack([night, day], axis=1)
        columns = (np.asarray(interval, dtype=np.intp), z, width, strength, top, active)
        return cls(*(column[keep] for column in columns), np.full(keep.sum(), method, dtype=object))  # type: ignore[call-arg]

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """The features of several methods in one list."""
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def chosen(self, keep: Mask) -> Self:
        """Some of the features."""
        return type(self)(*(getattr(self, field.name)[keep] for field in fields(self)))

    def image(self, weight: Array, count: int) -> Array:
        """On (interval, height): a bell for each feature, as high as its weight."""
        width = np.maximum(self.spread, CELL)[:, None]
        bells = weight[:, None] * bell((LOG_HEIGHTS - np.log(self.height)[:, None]) / width)
        return highest_per_interval(self.interval, bells, count)


def highest_per_interval(interval: NDArray[np.intp], rows: Array, count: int) -> Array:
    """On (interval, height): the largest of the non-negative `rows` that belong to each interval."""
    image = np.zeros((count, HEIGHTS.size))
    if interval.size:
        order = np.argsort(interval, kind="stable")
        present, starts = np.unique(interval[order], return_index=True)
        image[present] = np.maximum.reduceat(rows[order], starts)
    return image


@dataclass(frozen=True)
class Evidence:
    """One source's view of a series of intervals. Where it cannot see, it favours no height."""

    features: Features
    unseen: Array
    """The chance that a top at this height would leave no feature: 1 outside the range."""
    against: Array
    """What else speaks against this height, such as a barrier below it; in natural-log units, 0 or more."""
    range_min: Array
    range_max: Array
    """The usable range of each interval; NaN where there is none."""
    flags: NDArray[np.integer[Any]]
    present: Mask
    """Whether the interval has data at all, usable or not."""
    ground: Array
    """-1 to 1: the air in the lowest gates is seen to be still, or to be mixed; 0 where the data cannot tell.
    It is what backs `below_range` and `above_range`."""
    stirring: Array
    """-1 to 1: signs against, or for, a layer that wind, sea or cloud keep mixed without the sun."""
    bands: tuple[tuple[Flag, Array | float, Array | float], ...] = ()
    """Flags that apply only if the mixing height lies between two heights."""
    still_above: Array | float = 0.0
    """The height from which on stillness can be seen, if that is above the range's lower end."""
    bounds: Array | None = None
    """On (interval, 2): the heights between which a person says that the top lies; NaN where none does."""

    def flags_at(self, height: Array) -> NDArray[np.integer[Any]]:
        """The flags of each interval, given its likeliest height."""
        flags = self.flags
        for flag, low, high in self.bands:
            flags = flags | np.where((low <= height) & (height < high) & (self.range_min > 0), int(flag), 0)
        return flags

    @cached_property
    def seen(self) -> Array:
        """On (interval, regime, height), 0 to 1: how much there is a feature that looks like the top."""
        count = self.present.size
        return np.stack([self.features.image(weight, count) for weight in self.features.strength.T], axis=1)

    def log_likelihood(self) -> Array:
        """On (interval, regime, height), for an interval of ten minutes."""
        return np.log(self.unseen + _FEATURE_ODDS * self.seen) - self.against

    def without(self, gone: Mask) -> Self:
        """The same evidence, blind in some intervals."""
        return replace(
            self,
            features=self.features.chosen(~gone[self.features.interval]),
            unseen=np.where(gone[:, None, None], 1, self.unseen),
            against=np.where(gone[:, None, None], 0, self.against),
            ground=np.where(gone, 0, self.ground),
            stirring=np.where(gone, 0, self.stirring),
            range_min=np.where(gone, np.nan, self.range_min),
            range_max=np.where(gone, np.nan, self.range_max),
        )

    def with_strength(self, strength: Array) -> Self:
        """The same evidence with the features weighed anew."""
        return replace(self, features=replace(self.features, strength=strength))

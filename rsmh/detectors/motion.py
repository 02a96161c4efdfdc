"""What the motion in a lidar's signal shows: whether the air is being mixed now, and not only was once."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rsmh.data.arrays import Array, mean, ramp
from rsmh.data.evidence import HEIGHTS, Features, over, under
from rsmh.data.filtered import link, needed, optional
from rsmh.data.sun import solar_elevation
from rsmh.detectors.column import Column
from rsmh.detectors.edges import Edges
from rsmh.detectors.shapes import Index, between, greatest

# In model-labelled windows of real days, the correlation is mostly 0.5 to 0.95 in mixed air and under 0.5 on
# calm nights, and the changes mostly over 2 % in the one and under it in the other.
_STILL, _MIXED = 0.1, 0.7
_LEAST_CHANGE = 0.022
_AUDIBLE = 0.4  # the share of the changes that is not noise, at which they are half believed
_LONGEST_STILL = 5.0, 1.0  # given so many hours of sun, real air moves for at least so many
_EDGE, _UNDER, _OVER = (0.92, 1.08), (0.65, 0.8), (1.2, 1.35)  # shares of a step's height
_BENEATH, _SIGN = (0.4, 0.8), 0.4  # shares of a feature's height; the mean there that is half believed
_HIGH_SUN, _WARMING = 40.0, np.timedelta64(1, "h")  # degrees of elevation, this long before
_EXCESS = 1.3  # times the variance beside a step, which chance alone may reach at it
_FLICKER = 0.175  # of the step's size


def coherent_mixing(column: Column) -> Array:
    """On (interval, height): 1 where eddies join this height to the air below, -1 where none do.

    It is near 0 where noise would hide them, and NaN without enough records.
    """
    coherence = optional(column.profiles, "coherence")
    if coherence is None:
        return np.full(column.inside.shape, np.nan)
    fluctuation = column.profiles.fluctuation
    coherence, change = column.smooth(0, coherence), column.smooth(0, fluctuation.values)
    lower, depth = link(HEIGHTS)
    signal = column.window(lower, HEIGHTS)[0]
    noise = column.window(lower, HEIGHTS, needed(column.profiles, "noise", "noise"))[0]
    records = column.profiles.averaging_seconds / fluctuation.lag_seconds
    noise = (
        (noise / np.where(signal > 0, signal, np.nan)) ** 2
        * records
        / np.maximum(depth / column.resolution, 1)
    )
    # Changes too small for mixing count as uncorrelated, however well they agree.
    air = np.maximum(change**2 - noise, _LEAST_CHANGE**2)
    correlation = coherence * change**2 / air
    sign = 2 * ramp(correlation, _STILL, _MIXED) - 1
    return np.where(np.isnan(correlation), np.nan, sign * over(air / (air + noise), _AUDIBLE))


def _sun(column: Column) -> Array:
    """The sun's elevation in degrees a while before each interval; 0 where the position is not known."""
    time, attrs = column.profiles.time.values, column.profiles.attrs
    if not {"latitude", "longitude"} <= attrs.keys():
        return np.zeros(time.size)
    return solar_elevation(time - _WARMING, attrs["latitude"], attrs["longitude"])


def signs(column: Column, falls: Edges) -> tuple[Array, Array]:
    """`coherent_mixing`, and the `flicker` of each fall.

    Profiles that show neither through a sunny day have lost their eddies, as to a vendor's smoothing, or
    never had any. Their stillness means nothing, so both are then NaN.
    """
    mixing, flickering = coherent_mixing(column), flicker(column, falls)
    lowest, time = column.lowest(mixing), column.profiles.time.values
    hours = np.diff(time[:2]).sum() / np.timedelta64(1, "h")
    moving = lowest > 0
    moving[falls.interval[flickering == 1]] = True
    sunny = ~np.isnan(lowest) & (_sun(column) > _HIGH_SUN / 2)
    if sunny.sum() * hours > _LONGEST_STILL[0] and moving.sum() * hours < _LONGEST_STILL[1]:
        return mixing * np.nan, flickering * np.nan
    return mixing, flickering


def flicker(column: Column, steps: Edges) -> Array:
    """0 to 1: the signal varies more at each step than beside it, as thermals push the edge about.

    NaN where the records are too few or too noisy to tell.
    """
    variation = optional(column.profiles, "variation")
    if variation is None:
        return np.full(steps.height.size, np.nan)
    rows, z = column.smooth(_EDGE[1] - _EDGE[0], variation**2)[steps.interval], steps.height
    here, below, above = (between(rows, low * z, high * z) for low, high in (_EDGE, _UNDER, _OVER))
    beside = (mean(below) + mean(above)) / 2
    excess = np.sqrt(np.maximum(greatest(here) - _EXCESS * beside, 0))
    return np.where(np.sqrt(beside) < steps.size / 2, over(excess / steps.size, _FLICKER), np.nan)


@dataclass(frozen=True)
class Motion:
    """What follows from the signs of mixing, whether they are the signal's coherence or σw."""

    column: Column
    mixing: Array
    """On (interval, height): from -1 in still air to 1 in mixed air; NaN where nothing can be told."""
    low_cloud: Array
    """The sign of mixing that cloud gives in each interval."""

    @cached_property
    def _first(self) -> Index:
        return np.isnan(self.mixing).argmin(axis=1)

    @property
    def seen_from(self) -> Array:
        """The lowest height with a sign."""
        return HEIGHTS[self._first]

    @cached_property
    def ground(self) -> Array:
        """The sign of the lowest air in sight.

        Under a high sun it is mixed however still it looks: eddies show only where they have something to
        mix.
        """
        sign = np.nan_to_num(self.column.lowest(self.mixing))
        return np.maximum(sign, sign * under(_sun(self.column), _HIGH_SUN)) + self.low_cloud

    @property
    def still(self) -> Array:
        """0 to 1: that air is still."""
        return np.maximum(-self.ground, 0)

    @property
    def stirring(self) -> Array:
        """The sign that the mixing is deeper than a stable layer's."""
        return self.column.at_night_depth(self.mixing) + self.low_cloud

    @cached_property
    def crossed(self) -> Array:
        """On (interval, height), 0 to 1: eddies reach from the first gate to well above here."""
        lowest = np.take_along_axis(self.mixing, self._first[:, None], axis=1)
        return self.column.mixed_beyond(
            np.fmax(np.where(self.seen_from[:, None] > HEIGHTS, lowest, self.mixing), 0)
        )

    @cached_property
    def unstirred(self) -> Array:
        """On (interval, height), 0 to 1: the lowest air is still, and this height lies above it."""
        return self.still[:, None] * over(HEIGHTS, self.seen_from[:, None]) * self.column.inside

    def _beneath(self, interval: Index, height: Array) -> Array:
        return mean(between(self.mixing[interval], *(share * height for share in _BENEATH)))

    def stirred_beneath(self, interval: Index, height: Array) -> Array:
        """0 to 1: the upper part of the air under each height is being mixed."""
        return over(self._beneath(interval, height), _SIGN)

    def reaching(self, features: Features) -> Features:
        """The features with their `activity` raised by eddies beneath them, and ended by still air there."""
        sign = self._beneath(features.interval, features.height)
        activity = np.fmax(features.activity, np.where(sign > 0, over(sign, _SIGN), np.nan))
        cut = np.isnan(activity) & (sign < -_SIGN)
        return replace(features, activity=np.where(cut, 0, activity * (1 - over(-sign, _SIGN))))

"""The temperature profile that a mixed layer grows into."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rsmh.data.arrays import Array
from rsmh.data.soundings import Ascent
from rsmh.soundings.column import layer_means

CEILING = 20_000.0
"""Where every profile ends, in m: beyond the reach of a day's heat."""
_HIGHEST_LEVEL = 7000.0


@dataclass(frozen=True, eq=False)
class Stratification:
    """θ in K, linear between levels from the ground to `CEILING`. Above `top` it is assumed, not measured."""

    height: Array
    theta: Array
    top: float = CEILING

    @classmethod
    def linear(cls, lapse_rate: float, *, top: float = CEILING) -> Self:
        """One lapse rate in K/m at all heights. Growth does not depend on the value at the ground."""
        height = np.array([0, CEILING])
        return cls(height, 288 + lapse_rate * height, top)

    def at(self, height: float | Array) -> Array:
        """θ at these heights."""
        return np.asarray(np.interp(height, self.height, self.theta))

    def lapse_rate(self, bottom: float, top: float) -> float:
        """The mean ∂θ/∂z between two heights; NaN if the upper one was not reached."""
        return float((self.at(top) - self.at(bottom)) / (top - bottom)) if top <= self.top else np.nan

    def heat_needed(self) -> Array:
        """∫ z dθ up to each level, in K m: the heat that encroachment needs to get there."""
        return np.r_[0, np.cumsum(np.diff(self.theta) * (self.height[1:] + self.height[:-1]) / 2)]

    def overturned(self) -> Self:
        """The profile with every unstable layer mixed until it is neutral, which conserves its heat."""
        from scipy.optimize import isotonic_regression

        layers = np.diff(self.height)
        weights = np.r_[layers, 0] + np.r_[0, layers]
        return type(self)(self.height, isotonic_regression(self.theta, weights=weights).x, self.top)

    def cooled(self, heat: float, depth: float) -> Self:
        """The profile after losing `heat` in K m: most at the ground, and nothing from `depth` up."""
        if heat <= 0 or depth <= 0:
            return self
        height = np.union1d(self.height, [depth])
        loss = 2 * heat / depth * np.maximum(1 - height / depth, 0)
        return type(self)(height, self.at(height) - loss, self.top)

    def mixed_top(self, excess: float) -> float:
        """Where the overturned profile is first `excess` K warmer than at the ground."""
        theta = self.overturned().theta
        return float(np.interp(theta[0] + excess, theta, self.height))


def layers(
    ascent: Ascent, virtual: bool, *, depth: float = 25.0, lapse_above: float = 0.005
) -> Stratification:
    """An ascent's θ or θv averaged in layers `depth` deep, and continued upward at `lapse_above`."""
    count = np.searchsorted(ascent.height, _HIGHEST_LEVEL) + 1
    theta = ascent.theta_v if virtual else ascent.theta
    height, theta = layer_means(ascent.height[:count], theta[:count], depth=depth)
    inside = (height > 0) & (height < CEILING)
    height, theta = np.r_[0, height[inside]], np.r_[np.interp(0, height, theta), theta[inside]]
    above = theta[-1] + lapse_above * (CEILING - height[-1])
    return Stratification(np.r_[height, CEILING], np.r_[theta, above], float(height[-1]))

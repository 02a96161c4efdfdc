"""A well-mixed slab that grows through a temperature profile (COST 710, A2.1 to A2.3).

Heat conservation gives the jump without an equation of its own: h Δθ = ∫ z dθ − ∫ w'θ' dt. Subsidence
w = −D z squeezes the profile by exp(∫ D dt), so the slab is followed in the profile's original heights.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence

import numpy as np

from rsmh.soundings.constants import inputs_of
from rsmh.surface.convective.stratification import CEILING, Stratification
from rsmh.surface.integrate import integrate

Rate = Callable[..., float]

_PADDING = 0.002  # K/m
_LEAST_JUMP = 1e-3  # K; keeps the rate finite where the layer catches up with a neutral one
_LEAST_HEIGHT = 1.0  # m


class Slab:
    """A mixed layer `height` deep in `profile`, growing at a `rate` of rsmh.surface.convective.entrainment.

    `heated` is the share of ∫ z dθ that the ground has already supplied: 0 for a layer that was only
    stirred, 5/7 for one that grew with A = 0.2 (A2.8b). No lapse rate counts as less than `min_lapse_rate`.
    """

    def __init__(
        self,
        profile: Stratification,
        rate: Rate,
        height: float,
        *,
        min_lapse_rate: float,
        heated: float = 0.0,
    ) -> None:
        profile = profile.overturned()
        levels, depths = profile.height, np.diff(profile.height)
        lapse = np.maximum(np.diff(profile.theta) / depths, min_lapse_rate)
        theta = profile.theta[0] + np.r_[0, np.cumsum(lapse * depths)]
        self._profile = Stratification(levels, theta, profile.top)
        self._rate, self._by_jump = rate, inputs_of(rate)[1] == "jump"
        self._levels_squared, self._levels_needed = levels**2, self._profile.heat_needed()
        # The integrator follows x = ∫ weight z dz. A rate in Δθ is continuous in h. One in γ is not: in h a
        # step could pass over a thin inversion, and in ∫ z dθ over a neutral layer, so both get a width.
        weight = _PADDING + (0 if self._by_jump else 1) * lapse
        self._levels_x = np.r_[0, np.cumsum(weight * np.diff(self._levels_squared) / 2)]
        self._starts = self._levels_x[:-1].tolist()
        self._layers = np.c_[self._levels_squared[:-1], self._levels_needed[:-1], lapse, weight].tolist()
        self._squeeze = 1.0
        self._x = float(np.interp(height**2, self._levels_squared, self._levels_x))
        self._heat = heated * self._locate(self._x)[1]

    def _locate(self, x: float) -> tuple[float, float, float, float]:
        """At x: the original height, ∫ z dθ up to it, the lapse rate and the weight."""
        layer = max(bisect_right(self._starts, x) - 1, 0)
        square, needed, lapse, weight = self._layers[layer]
        part = (x - self._starts[layer]) / weight
        return math.sqrt(max(square + 2 * part, _LEAST_HEIGHT**2)), needed + lapse * part, lapse, weight

    @property
    def height(self) -> float:
        """The depth in m."""
        return self._locate(self._x)[0] / self._squeeze

    @property
    def past_profile(self) -> bool:
        """Whether the top lies where the profile was assumed."""
        return self._locate(self._x)[0] > self._profile.top

    @property
    def theta(self) -> float:
        """The layer's potential temperature in K."""
        level, needed, _, _ = self._locate(self._x)
        jump = (needed - self._heat) / level if self._by_jump else 0
        return float(self._profile.at(level)) - max(jump, 0)

    def original(self) -> Stratification:
        """The profile that the slab grows into, as subsidence has left it."""
        old = self._profile
        height = np.r_[old.height[old.height < CEILING * min(self._squeeze, 1)] / self._squeeze, CEILING]
        return Stratification(height, old.at(height * self._squeeze), old.top / self._squeeze)

    def environment(self) -> Stratification:
        """The profile as it is now: the mixed layer, its jump and the air above."""
        top, old = min(self.height, CEILING - 3), self.original()
        above = np.r_[top + 1, old.height[old.height > top + 2]]
        return Stratification(np.r_[0, top, above], np.r_[self.theta, self.theta, old.at(above)], old.top)

    def rest(self, duration: float, divergence: float = 0.0) -> None:
        """Let `duration` s pass without growth."""
        self._squeeze *= math.exp(divergence * duration)

    def grow(self, duration: float, flux: float, inputs: Sequence[float], divergence: float = 0.0) -> float:
        """Grow for `duration` s under a steady `flux` in K m/s, and return the depth halfway through.

        `inputs` are the rate's arguments after its first two. The result is NaN if the integrator fails.
        """

        def heat(time: float) -> float:
            span = math.expm1(divergence * time) / divergence if divergence else time
            return self._heat + flux * self._squeeze * span

        def slope(time: float, x: float) -> float:
            level, needed, lapse, weight = self._locate(x)
            squeeze = self._squeeze * math.exp(divergence * time)
            resistance = max((needed - heat(time)) / level, _LEAST_JUMP) if self._by_jump else lapse * squeeze
            return weight * level * squeeze * self._rate(level / squeeze, resistance, *inputs)

        # An error inside the integrator's callback would not come out of it cleanly.
        slope(0, self._x)
        middle, end = integrate(slope, self._x, duration)
        if math.isnan(end):
            return math.nan
        if self._by_jump:  # however weak the entrainment, the layer is never warmer than the air above it
            encroached = np.interp([heat(duration / 2), heat(duration)], self._levels_needed, self._levels_x)
            middle, end = np.maximum([middle, end], encroached).tolist()
        halfway = self._locate(middle)[0] / (self._squeeze * math.exp(divergence * duration / 2))
        self._x, self._heat = end, heat(duration)
        self.rest(duration, divergence)
        return halfway

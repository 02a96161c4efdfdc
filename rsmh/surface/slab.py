"""A well-mixed slab that grows through a temperature profile (COST 710, A2.1 to A2.3).

Heat conservation gives the jump without an equation of its own: h Δθ = ∫ z dθ − ∫ w'θ' dt. Subsidence
w = −D z squeezes the profile by exp(∫ D dt), so the slab is followed in the profile's original heights.
"""

import math
import warnings
from bisect import bisect_right
from collections.abc import Callable, Sequence

import numpy as np

from rsmh.surface.constants import inputs_of
from rsmh.surface.stratification import CEILING, Stratification

Rate = Callable[..., float]

# The integrator follows x = ∫ (γ + _PADDING) z dz. In h it could step over a thin inversion, and in ∫ z dθ
# over a neutral layer; in x both have a width.
_PADDING = 0.002  # K/m
_LEAST_JUMP = 1e-3  # K; keeps the rate finite where the layer catches up with a neutral one
_LEAST_HEIGHT = 1.0  # m


class Slab:
    """A mixed layer `height` deep in `profile`, growing at a `rate` of rsmh.surface.entrainment.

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
        self._profile = Stratification(
            levels, profile.theta[0] + np.r_[0, np.cumsum(lapse * depths)], profile.top
        )
        self._starts = (self._profile.heat_needed() + _PADDING * levels**2 / 2)[:-1].tolist()
        self._squares, self._lapse = (levels**2).tolist(), lapse.tolist()
        self._rate, self._by_jump = rate, inputs_of(rate)[1] == "jump"
        self._squeeze = 1.0
        self._x = float(np.interp(height**2, self._squares[:-1], self._starts))
        self._x += (self._lapse[-1] + _PADDING) * max(height**2 - self._squares[-2], 0) / 2
        self._heat = heated * (self._x - _PADDING * height**2 / 2)

    def _locate(self, x: float) -> tuple[float, float]:
        """The original height that belongs to x, and the lapse rate there."""
        layer = max(bisect_right(self._starts, x) - 1, 0)
        lapse = self._lapse[layer]
        square = self._squares[layer] + 2 * (x - self._starts[layer]) / (lapse + _PADDING)
        return math.sqrt(max(square, _LEAST_HEIGHT**2)), lapse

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
        level = self._locate(self._x)[0]
        jump = (self._x - _PADDING * level**2 / 2 - self._heat) / level if self._by_jump else 0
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
        from scipy.integrate import ODEintWarning, odeint

        def heat(time: float) -> float:
            span = math.expm1(divergence * time) / divergence if divergence else time
            return self._heat + flux * self._squeeze * span

        def slope(state: Sequence[float], time: float) -> float:
            x = float(state[0])
            level, lapse = self._locate(x)
            squeeze = self._squeeze * math.exp(divergence * time)
            if self._by_jump:
                resistance = max((x - _PADDING * level * level / 2 - heat(time)) / level, _LEAST_JUMP)
            else:
                resistance = lapse * squeeze
            return (lapse + _PADDING) * level * squeeze * self._rate(level / squeeze, resistance, *inputs)

        # odeint is LSODA with the least overhead per call, and there is one call per record.
        with warnings.catch_warnings():
            warnings.simplefilter("error", ODEintWarning)
            try:
                path = odeint(
                    slope, self._x, (0, duration / 2, duration), rtol=1e-6, atol=1e-5, mxstep=20_000
                )
            except ODEintWarning:
                return math.nan
        middle = self._locate(float(path[1, 0]))[0] / (self._squeeze * math.exp(divergence * duration / 2))
        self._x, self._heat = float(path[2, 0]), heat(duration)
        self.rest(duration, divergence)
        return middle

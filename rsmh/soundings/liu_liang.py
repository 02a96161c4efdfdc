"""Liu and Liang's method, which picks its criterion by the stratification near the ground."""

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array
from rsmh.data.soundings import Ascent, one_ascent
from rsmh.soundings.column import MAX_START, Estimate, layer_means, no_height, not_found, unusable
from rsmh.soundings.inversions import MAX_LAYER_HEIGHT
from rsmh.soundings.jet import low_level_jet

_FINE = 10.0  # m; averages a few samples of 1 s data, and keeps the shape of a shallow inversion


def liu_liang_height(
    sounding: xr.Dataset | Ascent,
    *,
    stable_rise: float = 1.0,
    excess: float = 0.5,
    gradient: float = 0.004,
    gradient_drop: float = 0.04,
    jet_drop: float = 2.0,
    jet_height: float = 1500.0,
    step: float = 500.0,
    min_height: float = 150.0,
    max_height: float = MAX_LAYER_HEIGHT,
    max_start: float = MAX_START,
) -> Estimate:
    """Liu and Liang (2010) on levels `step` Pa apart, as ARM's product applies it. For any stratification.

    The layer is stable if θ5 − θ2 > `stable_rise`. Its top is then the lower of a jet's nose and the first
    minimum of ∂θ/∂z that follows a fall of `gradient_drop` or precedes a gradient under `gradient`.
    Otherwise, from the first level over `min_height` with θ − θ1 ≥ `excess`, it is the first level with
    ∂θ/∂z ≥ `gradient`. The defaults are for land; over water and ice take 0.2 K, 0.1 K and 0.0005 K/m.
    """
    ascent = one_ascent(sounding)
    if refusal := unusable(ascent.height, max_start):
        return refusal
    fine, pressure, theta = layer_means(ascent.height, ascent.pressure, ascent.theta, depth=_FINE)
    fallen = np.maximum.accumulate(pressure[0] - pressure)
    grid = np.arange(0, fallen[-1], step)
    if grid.size < 6:
        return no_height(f"the ascent ends at {ascent.height[-1]:.0f} m, short of six levels")
    height, theta = np.interp(grid, fallen, fine), np.interp(grid, fallen, theta)
    slope = np.diff(theta) / np.diff(height)

    if theta[4] - theta[1] > stable_rise:
        jet = low_level_jet(ascent, drop=jet_drop, max_height=jet_height, max_start=max_start).height
        top = _stable_top(height, slope, gradient, gradient_drop)
        estimate = Estimate(jet, "stable: jet") if jet < top else Estimate(top, "stable: least gradient")
    else:
        warm = np.logical_or.accumulate((height > min_height) & (theta - theta[0] >= excess))
        top = height[:-1][warm[:-1] & (slope >= gradient)].min(initial=np.inf)
        estimate = Estimate(float(top), "convective" if theta[4] - theta[1] < -stable_rise else "neutral")
    return estimate if estimate.height <= max_height else not_found("no top", height, max_height)


def _stable_top(height: Array, slope: Array, gradient: float, drop: float) -> float:
    """The middle of the first layer in which the gradient has a qualifying minimum; inf if there is none."""
    # Between significant levels the gradient is constant but for rounding, which must not make minima.
    slope = slope.round(4)
    under, here, over, further = slope[:-3], slope[1:-2], slope[2:-1], slope[3:]
    ends = (here < under) & (here <= over) & ((under - here > drop) | (np.minimum(over, further) < gradient))
    return float(((height[1:-3] + height[2:-2]) / 2)[ends].min(initial=np.inf))

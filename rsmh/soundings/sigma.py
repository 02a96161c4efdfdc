"""Middleton's (1993) Sigma method: the height at which a plume would stop spreading quickly.

Σ = √(σy σz) / x compares a plume's width and depth with the distance x it has travelled. Equation numbers
are Middleton's; the curves are those of Bultynck and Malet (1972), fitted at 69 m over Mol.
"""

import numpy as np
from numpy.typing import ArrayLike

from rsmh.data.arrays import Array
from rsmh.data.soundings import Ascent
from rsmh.soundings.column import (
    MAX_HEIGHT,
    MAX_START,
    Estimate,
    crossing,
    layer_means,
    no_height,
    not_found,
    unusable,
)
from rsmh.soundings.richardson import windy_levels, without_low_wind
from rsmh.soundings.surroundings import LowWinds

Pair = tuple[float, float]


def power_law_sigma(distance: ArrayLike, *, y: Pair = (0.235, 0.796), z: Pair = (0.311, 0.711)) -> Array:
    """Σ of a stability class with σ = factor × x^power (12); by default the stable class E1 (13, 14)."""
    x = np.asarray(distance, dtype=float)
    return np.sqrt(y[0] * x ** y[1] * z[0] * x ** z[1]) / x


def plume_spread(
    stability: ArrayLike, neutral: float, stable: Pair, unstable: Pair, *, d: float = 0.0
) -> Array:
    """σ = σ(0) (b + c |S| 10⁶) / (b + |S| 10⁶) in m (17), with (b, c) by the sign of S.

    `d` adds the term d |S|² 10¹² of section 4.10, which lets σ go on changing in extreme stratification.
    """
    s = np.asarray(stability, dtype=float) * 1e6
    damped = (stable[0] + stable[1] * abs(s)) / (stable[0] + abs(s) + d * s**2)
    stirred = (unstable[0] + unstable[1] * abs(s) + d * s**2) / (unstable[0] + abs(s))
    return neutral * np.where(s > 0, damped, stirred)


def sigma(
    ascent: Ascent,
    *,
    threshold: float = 0.06,
    margin: float = 0.01,
    distance: float = 1000.0,
    neutral: Pair = (100.0, 73.0),
    stable_y: Pair = (60.0, 0.57),
    stable_z: Pair = (158.0, 0.52),
    unstable_y: Pair = (510.0, 2.5),
    unstable_z: Pair = (2480.0, 3.63),
    d: float = 0.0,
    reference_height: float = 69.0,
    exponent: float = 0.5,
    exponent_share: float = 0.0,
    neutral_gradient: float = 0.0005,
    gradient_offset: float = 0.0,
    neutral_stability: float = 6.324556e-5,
    min_wind: float = 0.2,
    strong_wind: float = 11.5,
    strong_shear: float = 0.1667,
    strong_y: Pair = (1.043, 0.698),
    strong_z: Pair = (0.819, 0.669),
    ripple: float = 0.3,
    depth: float = 106.0,
    step: float = 20.0,
    min_height: float = 65.0,
    max_height: float = MAX_HEIGHT,
    max_start: float = MAX_START,
) -> Estimate:
    """The first height at which Σ, from S = (∂θ/∂z) / u69² (16 to 24), falls under Σ0 (15).

    Σ0 is the profile's least Σ + `margin`, and at least `threshold`. Small gradients and small S count as
    neutral (4.7), and strong, sheared wind as class E7 (4.9). The curves hold for a `distance` of 1 km.
    The variants that Middleton tried are off: `d` (2e-5), `gradient_offset` (0.00098 K/m, in place of
    `neutral_gradient`) and Best's exponent (`exponent_share` 1). The gradient is taken over `depth`, like
    the original mast's, between significant levels: `ripple` K of 1 s data would pass for a stable layer.
    For neutral and convective layers; a stable one mostly gives `min_height`. A column with no stable layer
    gives no height, although equation 15 would find one.
    """
    if refusal := unusable(ascent.height, max_start):
        return refusal
    levels, _, u, v = windy_levels(ascent)
    if refusal := without_low_wind(levels, min_height):
        return refusal
    height = np.arange(min_height, min(levels[-1], max_height), step)
    if height.size < 2:
        return no_height(f"the data end at {levels[-1]:.0f} m")

    gradient = _slope(height, *_significant(ascent, ripple, step, max_height + depth), depth)
    best = np.log(np.maximum(100 * gradient + 2, 1)) / np.log(7)
    power = (1 - exponent_share) * exponent + exponent_share * best
    speed = np.maximum(np.interp(height, levels, np.hypot(u, v)), min_wind)
    reduced = speed * np.minimum(reference_height / height, 1) ** power
    gradient = gradient - gradient_offset
    stability = np.where(abs(gradient) <= neutral_gradient, 0, gradient) / reduced**2
    stability[abs(stability) < neutral_stability] = 0
    across = plume_spread(stability, neutral[0], stable_y, unstable_y, d=d)
    upward = plume_spread(stability, neutral[1], stable_z, unstable_z, d=d)
    strong = (speed > strong_wind) & (abs(_slope(height, levels, np.hypot(u, v), step)) > strong_shear)
    values = np.where(
        strong, power_law_sigma(distance, y=strong_y, z=strong_z), np.sqrt(across * upward) / distance
    )

    if values.min() >= np.sqrt(neutral[0] * neutral[1]) / distance:
        # Equation 15 would put Σ0 above the neutral value, and so find a top in any profile.
        return not_found("no stable layer", levels, max_height)
    return sigma_height(height, values, max(values.min() + margin, threshold))


def sigma_height(height: Array, values: Array, threshold: float) -> Estimate:
    """The first height at which a profile of Σ falls under the threshold Σ0 (4.3)."""
    if values[0] < threshold:
        return Estimate(
            float(height[0]), f"Σ is under {threshold:.3f} from the first height on: an upper bound"
        )
    found = float(crossing(height, threshold - values))
    if np.isinf(found):
        return no_height(f"Σ stays over {threshold:.3f} up to {height[-1]:.0f} m, where the data end")
    return Estimate(found, f"Σ0 = {threshold:.3f}")


def sigma_from_fluctuations(
    u: Array, v: Array, w: Array, interval: float, *, distance: float = 1000.0, beta: float = np.pi**0.5 / 4
) -> float:
    """Σ at one height from a series of the wind's components, sampled every `interval` seconds (5 to 11).

    The crosswind and vertical fluctuations are smoothed over T = x / (β ū), with β = `beta` ū / σ, and
    Σ = √(σv(T) σw(T)) / ū. The series should be stationary and about an hour long; samples with a gap are
    left out. NaN in a calm, or if the series is shorter than 2 T. Equation 11 is read with ū² under the root,
    which makes it dimensionless.
    """
    known = ~np.isnan(u + v + w)
    if known.sum() < 2:
        return np.nan
    u, v, w = u[known], v[known], w[known]
    speed = np.hypot(u.mean(), v.mean())
    if not speed > 0:
        return np.nan
    spreads = []
    for gusts in ((v * u.mean() - u * v.mean()) / speed, w - w.mean()):
        count = max(round(distance * gusts.std() / (beta * speed**2) / interval), 1)
        if 2 * count > gusts.size:
            return np.nan
        sums = np.r_[0, np.cumsum(gusts)]
        spreads.append(np.sqrt(np.mean(((sums[count:] - sums[:-count]) / count) ** 2)))
    return float(np.sqrt(spreads[0] * spreads[1]) / speed)


def sigma_turbulence(
    winds: LowWinds, *, threshold: float = 0.06, ratio: float = 100 / 73, min_wind: float = 0.2
) -> Estimate:
    """The first height at which a sodar's Σ = √(σv σw) / ū falls under `threshold` (11, 32).

    A sodar gives no series to smooth, so this is the limit of short travel, which overstates Σ at 1 km. It
    gives no σv either: that is `ratio` × σw, as in the neutral curves (18, 19). The threshold is fixed,
    since the least Σ of a short profile may lie inside the layer.
    """
    known = ~np.isnan(winds.sigma_w)
    if known.sum() < 2:
        return no_height("no profile of σw and wind near the release")
    values = np.sqrt(ratio) * winds.sigma_w[known] / np.maximum(winds.speed[known], min_wind)
    return sigma_height(winds.height[known], values, threshold)


def _significant(ascent: Ascent, ripple: float, step: float, top: float) -> tuple[Array, Array]:
    """The levels between which straight lines stay within `ripple` of θ."""
    from skimage.measure import approximate_polygon

    # Metres dwarf kelvins, so a distance from the line is a difference of temperature.
    points = np.column_stack(layer_means(ascent.height, ascent.theta, depth=step))
    height, theta = approximate_polygon(points[: np.searchsorted(points[:, 0], top) + 1], ripple).T
    return height, theta


def _slope(height: Array, levels: Array, values: Array, depth: float) -> Array:
    low, high = (np.clip(height + side * depth / 2, levels[0], levels[-1]) for side in (-1, 1))
    return (np.interp(high, levels, values) - np.interp(low, levels, values)) / (high - low)

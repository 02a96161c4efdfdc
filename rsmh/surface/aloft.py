"""What the formulas need to know about the air above the surface layer, taken from an ascent."""

import numpy as np

from rsmh.data.physics import GRAVITY
from rsmh.data.soundings import Ascent
from rsmh.soundings.column import bridged, layer_means, runs

ALOFT = ("buoyancy_frequency", "geostrophic_wind", "cross_isobar_angle")
AT_TOP = ("inversion_strength", "temperature_excess", "top_wind", "wind_excess")


def _wind(ascent: Ascent, height: np.ndarray) -> np.ndarray:
    """u + iv at these heights; NaN outside the levels that have a wind."""
    u, v = (
        np.interp(height, ascent.height, bridged(ascent.height, part), right=np.nan)
        for part in (ascent.u, ascent.v)
    )
    return u + 1j * v


def free_air(
    ascent: Ascent, *, bottom: float = 200.0, top: float = 1000.0, wind_level: float = 1000.0
) -> dict[str, float]:
    """N between `bottom` and `top`; the wind at `wind_level` for Vg, and its angle to the lowest wind."""
    low, high = np.interp([bottom, top], ascent.height, ascent.theta_v, right=np.nan)
    ground, aloft = _wind(ascent, np.array([10.0, wind_level]))
    square = GRAVITY / low * (high - low) / (top - bottom) if top > bottom else np.nan
    return {
        "buoyancy_frequency": float(np.sqrt(np.maximum(square, 0))),
        "geostrophic_wind": float(abs(aloft)),
        "cross_isobar_angle": float(abs(np.angle(aloft * ground.conjugate(), deg=True)))
        if ground
        else np.nan,
    }


def at_top(ascent: Ascent, height: float, cooling: float) -> dict[str, float]:
    """Wind and θv at the top of a layer against its ground and mean values, after the ground has cooled."""
    levels = np.linspace(0, height, 21)
    theta = np.interp(levels, ascent.height, ascent.theta_v, right=np.nan) - cooling * (1 - levels / height)
    wind = _wind(ascent, levels)
    return {
        "inversion_strength": float(theta[-1] - theta[0]),
        "temperature_excess": float(theta[-1] - theta.mean()),
        "top_wind": float(abs(wind[-1])),
        "wind_excess": float(abs(wind[-1] - np.nan_to_num(wind).mean())),
    }


def lid_height(
    ascent: Ascent,
    *,
    gradient: float = 0.01,
    strength: float = 2.0,
    lowest: float = 150.0,
    highest: float = 3000.0,
    depth: float = 50.0,
) -> float:
    """The base of the first elevated layer with ∂θ/∂z ≥ `gradient` in which θ rises by `strength`, or NaN."""
    height, theta = layer_means(ascent.height, ascent.theta, depth=depth)
    for base, top in runs(np.diff(theta) / np.diff(height) >= gradient):
        if lowest <= height[base] <= highest and theta[top] - theta[base] >= strength:
            return float(height[base])
    return np.nan

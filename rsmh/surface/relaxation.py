"""Rates dh/dt in m/s at which a stable layer approaches its equilibrium: COST 710, appendix A1.2.

Units and limits are those of the formulas. V(h) is `top_wind`, θ(h) − θ(0) is `inversion_strength`, and the
excesses are the values at h minus the layer's means.
"""

import numpy as np
from numpy.typing import ArrayLike

from rsmh.data.arrays import Array, positive
from rsmh.data.physics import KARMAN
from rsmh.surface import formulas


def relax(height: ArrayLike, equilibrium: ArrayLike, time_scale: ArrayLike) -> Array:
    """dh/dt = (he − h)/τ, the general form (A1.2.0)."""
    return (np.asarray(equilibrium) - np.asarray(height)) / positive(time_scale)


def deardorff_1971(
    height: ArrayLike,
    friction_velocity: ArrayLike,
    coriolis: ArrayLike,
    *,
    rate: float = 0.025,
    c: float = 0.25,
) -> Array:
    """dh/dt = 0.025 u* (1 − h/he), he = c u*/f. Deardorff (1971), A1.2.1. Near neutral."""
    equilibrium = formulas.neutral(friction_velocity, coriolis, c=c)
    return rate * positive(friction_velocity) * (1 - np.asarray(height) / equilibrium)


def khakimov(
    height: ArrayLike,
    friction_velocity: ArrayLike,
    coriolis: ArrayLike,
    *,
    rate: float = 1.5,
    c: float = 0.25,
) -> Array:
    """dh/dt = 1.5 f (he − h), he = c u*/f. Khakimov (1976), A1.2.2. Near neutral."""
    return rate * np.abs(coriolis) * (formulas.neutral(friction_velocity, coriolis, c=c) - np.asarray(height))


def smeda(
    height: ArrayLike,
    friction_velocity: ArrayLike,
    coriolis: ArrayLike,
    *,
    rate: float = 0.06,
    c: float = 0.25,
) -> Array:
    """dh/dt = 0.06 u*²/(h f) (1 − (h/he)³), he = c u*/f. Smeda (1979), A1.2.3. Near neutral.

    The report prints u for u*.
    """
    share = positive(height) / formulas.ekman_scale(friction_velocity, coriolis)
    return rate * positive(friction_velocity) / share * (1 - (share / c) ** 3)


def binkowski(
    height: ArrayLike,
    friction_velocity: ArrayLike,
    obukhov_length: ArrayLike,
    wind_excess: ArrayLike,
    temperature_excess: ArrayLike,
    buoyancy_frequency: ArrayLike,
    buoyancy: ArrayLike,
    *,
    c_ri: float = 4.0,
    c_stable: float = 5.0,
    c_time: float = 45.0,
    karman: float = KARMAN,
) -> Array:
    """he = κL (ΔV/u*)² (1 − 4 Ri*)/(1 + 5 h/L), τ = (κL/u*) (45 + δ (N h/u*)²). Binkowski (1983), A1.2.4.

    Ri* = β h Δθ/ΔV², and δ is 1 while the layer grows. Stable; he is taken as 0 beyond Ri* = 1/4.
    """
    h, velocity, length = positive(height), positive(friction_velocity), positive(obukhov_length)
    shear = np.maximum(np.square(wind_excess) - c_ri * positive(buoyancy) * h * temperature_excess, 0)
    equilibrium = karman * length * shear / (velocity**2 * (1 + c_stable * h / length))
    delay = (equilibrium > h) * (np.asarray(buoyancy_frequency) * h / velocity) ** 2
    return relax(h, equilibrium, karman * length / velocity * (c_time + delay))


def mahrt(
    height: ArrayLike,
    top_wind: ArrayLike,
    inversion_strength: ArrayLike,
    buoyancy: ArrayLike,
    *,
    critical: float = 0.5,
    c_time: float = 330.0,
) -> Array:
    """he = 0.5 V(h)²/(β Δθ), τ = 330 h/V(h). Mahrt (1981), A1.2.5. Stable."""
    equilibrium = critical * np.square(top_wind) / (positive(buoyancy) * positive(inversion_strength))
    return relax(height, equilibrium, c_time * np.asarray(height) / positive(top_wind))


def nieuwstadt_tennekes_rate(
    height: ArrayLike,
    geostrophic_wind: ArrayLike,
    cross_isobar_angle: ArrayLike,
    cooling_rate: ArrayLike,
    inversion_strength: ArrayLike,
    buoyancy: ArrayLike,
    coriolis: ArrayLike,
    *,
    c: float = 0.15,
    c_time: float = 0.75,
) -> Array:
    """he of A1.1.20, τ = 0.75 Δθ/|∂θ0/∂t|. Nieuwstadt and Tennekes (1981), A1.2.6. Cooling ground."""
    equilibrium = formulas.nieuwstadt_tennekes(
        geostrophic_wind, cross_isobar_angle, cooling_rate, buoyancy, coriolis, c=c
    )
    return relax(height, equilibrium, c_time * np.asarray(inversion_strength) / positive(cooling_rate))


def garratt(
    height: ArrayLike,
    friction_velocity: ArrayLike,
    obukhov_length: ArrayLike,
    cooling_rate: ArrayLike,
    inversion_strength: ArrayLike,
    top_wind: ArrayLike,
    top_acceleration: ArrayLike,
    coriolis: ArrayLike,
    *,
    c: float = 0.4,
) -> Array:
    """he of A1.1.6, 1/τ = (∂Δθ/∂t)/Δθ + (∂V/∂t)/V at h. Garratt (1982), A1.2.7. Stable, with τ > 0.

    The wind at the top is steady unless `top_acceleration` is given.
    """
    inverse = np.asarray(cooling_rate) / positive(inversion_strength)
    inverse = inverse + np.asarray(top_acceleration) / positive(top_wind)
    equilibrium = formulas.zilitinkevich(friction_velocity, obukhov_length, coriolis, c=c)
    return relax(height, equilibrium, 1 / positive(inverse))


def zilitinkevich_1975(
    height: ArrayLike, friction_velocity: ArrayLike, obukhov_length: ArrayLike, *, rate: float = 0.027
) -> Array:
    """dh/dt = 0.027 u* L/h. Zilitinkevich (1975), A1.2.9a. Early evening only: it has no equilibrium."""
    return rate * positive(friction_velocity) * positive(obukhov_length) / positive(height)


RELAXATIONS = (
    deardorff_1971,
    khakimov,
    smeda,
    binkowski,
    mahrt,
    nieuwstadt_tennekes_rate,
    garratt,
    zilitinkevich_1975,
)

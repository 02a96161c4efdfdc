"""Diagnostic heights of the stable and neutral boundary layer: COST 710 (Seibert et al.), appendix A1.1.

Arguments are in SI units, angles in degrees, and heights in m. f may have either sign. A formula gives NaN
where L or N is not positive, in a calm, and, if it divides by f, at the equator. All assume flat ground
and a steady state.
"""

import numpy as np
from numpy.typing import ArrayLike

from rsmh.data.arrays import Array, positive
from rsmh.data.physics import KARMAN


def ekman_scale(friction_velocity: ArrayLike, coriolis: ArrayLike) -> Array:
    """u*/|f| in m."""
    return positive(friction_velocity) / positive(np.abs(coriolis))


def _root(square: Array, linear: Array) -> Array:
    """The positive h for which `square` h² + `linear` h = 1, also where `square` is zero."""
    return 2 / positive(linear + np.sqrt(linear**2 + 4 * square))


def malcher_kraus(
    friction_velocity: ArrayLike,
    coriolis: ArrayLike,
    *,
    reference_height: float = 1.25,
    karman: float = KARMAN,
) -> Array:
    """h = π √(2 κ u* zr / f). Malcher and Kraus (1983), A1.1.1. Stable and neutral."""
    return np.pi * np.sqrt(2 * karman * reference_height * ekman_scale(friction_velocity, coriolis))


def nieuwstadt(
    friction_velocity: ArrayLike,
    obukhov_length: ArrayLike,
    coriolis: ArrayLike,
    *,
    c: float = 0.3,
    c_stable: float = 1.9,
) -> Array:
    """h = 0.3 (u*/f) / (1 + 1.9 h/L). Nieuwstadt (1981), A1.1.2. From neutral to very stable."""
    inverse = 1 / (c * ekman_scale(friction_velocity, coriolis))
    return _root(c_stable * inverse / positive(obukhov_length), inverse)


def neutral(friction_velocity: ArrayLike, coriolis: ArrayLike, *, c: float = 0.25) -> Array:
    """h = c u*/f, c from 0.2 to 0.3. Clarke (1970), A1.1.3. Near neutral; too high on stable nights."""
    return c * ekman_scale(friction_velocity, coriolis)


def benkley_schulman(wind_speed: ArrayLike, *, c: float = 125.0) -> Array:
    """h = c U10, c = 125 s (or 60 s). Benkley and Schulman (1979), A1.1.5. Near neutral; c is a site's."""
    return c * positive(wind_speed)


def zilitinkevich(
    friction_velocity: ArrayLike, obukhov_length: ArrayLike, coriolis: ArrayLike, *, c: float = 0.4
) -> Array:
    """h = c √(u* L / f), c from 0.13 to 0.74. Zilitinkevich (1972), A1.1.6. Stable; unbounded at neutral."""
    height = c * np.sqrt(ekman_scale(friction_velocity, coriolis) * positive(obukhov_length))
    return np.where(np.isinf(height), np.nan, height)


def venkatram(friction_velocity: ArrayLike, *, c: float = 2400.0) -> Array:
    """h = c u*^1.5, c = 3300 times that of A1.1.6. Venkatram (1980), A1.1.7. Stable, middle latitudes."""
    return c * positive(friction_velocity) ** 1.5


def nieuwstadt_wind(wind_speed: ArrayLike, *, c: float = 28.0) -> Array:
    """h = c U10^1.5, c = 28 (or 25). Nieuwstadt (1984), A1.1.8. Stable; c is a site's."""
    return c * positive(wind_speed) ** 1.5


def obukhov(obukhov_length: ArrayLike, *, c: float = 6.0) -> Array:
    """h = c L, c from 2 to 10. Mahrt et al. (1982), A1.1.9. Very stable only; unbounded at neutral."""
    height = c * positive(obukhov_length)
    return np.where(np.isinf(height), np.nan, height)


def kitaigorodskii_joffre(
    friction_velocity: ArrayLike, buoyancy_frequency: ArrayLike, *, c: float = 8.5
) -> Array:
    """h = c u*/N, c from 4 to 13. Kitaigorodskii and Joffre (1988), A1.1.10. Under stable air aloft."""
    return c * positive(friction_velocity) / positive(buoyancy_frequency)


def laikhtman(geostrophic_wind: ArrayLike, buoyancy_frequency: ArrayLike, *, c: float = 0.75) -> Array:
    """h = c Vg/N. Laikhtman (1961), A1.1.11, with Hanna's c (Carson 1971, 1). Not near adiabatic."""
    return c * positive(geostrophic_wind) / positive(buoyancy_frequency)


def venkatram_stratified(
    friction_velocity: ArrayLike, buoyancy_frequency: ArrayLike, coriolis: ArrayLike, *, c: float = 2**0.5
) -> Array:
    """h = c u* / √(f N), c = √2 (or 1.2). Venkatram (1980), A1.1.12. Under stable air aloft."""
    return c * positive(friction_velocity) / np.sqrt(positive(np.abs(coriolis) * buoyancy_frequency))


def zilitinkevich_1989(
    friction_velocity: ArrayLike,
    obukhov_length: ArrayLike,
    coriolis: ArrayLike,
    *,
    c: float = 0.3,
    c_stable: float = 0.85,
    karman: float = KARMAN,
) -> Array:
    """h = (u*/f) / (1/0.3 + √μ/(0.85 κ)), μ = κ u*/(f L). Zilitinkevich (1989), A1.1.13. Any L > 0."""
    scale = ekman_scale(friction_velocity, coriolis)
    return scale / (1 / c + np.sqrt(karman * scale / positive(obukhov_length)) / (karman * c_stable))


def deardorff_1972(
    friction_velocity: ArrayLike,
    obukhov_length: ArrayLike,
    coriolis: ArrayLike,
    *,
    c: float = 0.35,
    c_stable: float = 30.0,
) -> Array:
    """1/h = 1/(30 L) + f/(0.35 u*). Deardorff (1972), A1.1.14. Neutral to stable, also at the equator."""
    rotation = np.abs(coriolis) / (c * positive(friction_velocity))
    return 1 / positive(1 / (c_stable * positive(obukhov_length)) + rotation)


def multi_limit(
    friction_velocity: ArrayLike,
    obukhov_length: ArrayLike,
    buoyancy_frequency: ArrayLike,
    coriolis: ArrayLike,
    *,
    c_h: float = 0.5,
    c_s: float = 10.0,
    c_i: float = 20.0,
    c_sr: float = 1.0,
    c_ir: float = 1.7,
) -> Array:
    """(h f/(Ch u*))² + h/(Cs L) + h N/(Ci u*) + (h/Csr) √(f/(u* L)) + h √(N f)/(Cir u*) = 1.

    Zilitinkevich, A1.1.15. Neutral to very stable, also at the equator and for N = 0.
    """
    velocity, length, f = positive(friction_velocity), positive(obukhov_length), np.abs(coriolis)
    n = np.asarray(buoyancy_frequency)
    surface = 1 / (c_s * length) + np.sqrt(f / (velocity * length)) / c_sr
    return _root((f / (c_h * velocity)) ** 2, surface + (n / c_i + np.sqrt(n * f) / c_ir) / velocity)


def handorf(
    friction_velocity: ArrayLike,
    obukhov_length: ArrayLike,
    buoyancy_frequency: ArrayLike,
    coriolis: ArrayLike,
    *,
    c_h: float = 0.5,
    c_sr2: float = 3**0.5 / 2 * KARMAN,
    c_ir2: float = 0.125,
) -> Array:
    """h f/(Ch u*) + h² f/(Csr² L u*) + h² N f/(Cir² u*²) = 1. Handorf (1996), A1.1.16. Neutral to stable.

    The report's last term has u* for u*², which is not dimensionless, and its second an undefined Cs.
    As written here, the limits are A1.1.3, A1.1.6 and A1.1.12.
    """
    inverse = 1 / ekman_scale(friction_velocity, coriolis)
    aloft = np.asarray(buoyancy_frequency) / (c_ir2 * positive(friction_velocity))
    return _root(inverse * (1 / (c_sr2 * positive(obukhov_length)) + aloft), inverse / c_h)


def nieuwstadt_tennekes(
    geostrophic_wind: ArrayLike,
    cross_isobar_angle: ArrayLike,
    cooling_rate: ArrayLike,
    buoyancy: ArrayLike,
    coriolis: ArrayLike,
    *,
    c: float = 0.15,
) -> Array:
    """h = c f Vg² sin α cos α / (β |∂θ0/∂t|). Nieuwstadt and Tennekes (1981), A1.1.20. Cooling ground."""
    work = np.abs(coriolis) * np.square(geostrophic_wind) * np.sin(2 * np.radians(cross_isobar_angle)) / 2
    return c * positive(work) / (positive(buoyancy) * positive(cooling_rate))


def wyngaard(
    friction_velocity: ArrayLike,
    geostrophic_wind: ArrayLike,
    cross_isobar_angle: ArrayLike,
    coriolis: ArrayLike,
    *,
    c: float = 1.1,
) -> Array:
    """h = c u*² / (f Vg sin α), c from 1.1 to 1.6. Wyngaard (1975), A1.1.21. Stable and barotropic."""
    across = positive(np.asarray(geostrophic_wind) * np.sin(np.radians(cross_isobar_angle)))
    return c * ekman_scale(friction_velocity, coriolis) * positive(friction_velocity) / across


FORMULAS = (
    malcher_kraus,
    nieuwstadt,
    neutral,
    benkley_schulman,
    zilitinkevich,
    venkatram,
    nieuwstadt_wind,
    obukhov,
    kitaigorodskii_joffre,
    laikhtman,
    venkatram_stratified,
    zilitinkevich_1989,
    deardorff_1972,
    multi_limit,
    handorf,
    nieuwstadt_tennekes,
    wyngaard,
)

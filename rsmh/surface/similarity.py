"""Surface-layer similarity: u*, θ*, L and the heat flux from wind and temperature at two levels.

Equation numbers are those of Sharan, Rama Krishna and Aditi (2003). The ground must be flat and uniform,
and the levels within the surface layer and well above the roughness elements.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsmh.data.arrays import Array
from rsmh.data.physics import GRAVITY, HEAT_CAPACITY, SEA_LEVEL_PRESSURE, air_density
from rsmh.errors import UsageError, suggestion

Levels = tuple[float, float]
Corrections = Callable[[Array], tuple[Array, Array]]


class LinearFunctions(NamedTuple):
    """φm = 1 + β z/L and φh = Pr (1 + γ z/L), with the von Kármán constant they were fitted for."""

    karman: float
    beta: float
    gamma: float
    prandtl: float

    @property
    def upper_limit(self) -> float:
        """Pr γ/β²: the bulk Richardson number at which these functions run out of solutions (15)."""
        return self.prandtl * self.gamma / self.beta**2


LINEAR_FUNCTIONS = {  # Table 1; "-hogstrom" is the set as Högström (1996) recast it for κ = 0.4
    "businger": LinearFunctions(0.35, 4.7, 6.35, 0.74),
    "businger-hogstrom": LinearFunctions(0.40, 6.0, 8.42, 0.95),
    "dyer": LinearFunctions(0.41, 5.0, 5.0, 1.0),
    "dyer-hogstrom": LinearFunctions(0.40, 4.8, 4.74, 0.95),
    "zilitinkevich-chailikov": LinearFunctions(0.43, 9.9, 9.9, 1.0),
    "zilitinkevich-chailikov-hogstrom": LinearFunctions(0.40, 9.4, 9.4, 0.95),
    "webb": LinearFunctions(0.41, 5.2, 5.2, 1.0),
    "webb-hogstrom": LinearFunctions(0.40, 4.2, 7.4, 0.95),
    "hicks": LinearFunctions(0.41, 5.0, 5.0, 1.0),
}


class SurfaceLayer(NamedTuple):
    """u* in m/s, θ* in K, L in m and the upward heat flux in W/m²; NaN where `reason` is not empty."""

    friction_velocity: Array
    temperature_scale: Array
    obukhov_length: Array
    heat_flux: Array
    method: NDArray[np.object_]
    reason: NDArray[np.object_]


def sharan_stability(richardson: ArrayLike, functions: LinearFunctions) -> Array:
    """x = (z − z0) / (L ln(z/z0)) from the bulk Richardson number; NaN unless 0 ≤ Ri < `upper_limit`.

    The positive root of (Pr γ − β² Ri) x² + (Pr − 2β Ri) x − Ri = 0 (14 and 16). Only for γ < β/2,
    which no published set has, does one exist a little beyond the limit.
    """
    _, beta, gamma, prandtl = functions
    number = np.asarray(richardson, dtype=float)
    square, linear = prandtl * gamma - beta**2 * number, prandtl - 2 * beta * number
    with np.errstate(invalid="ignore"):
        divisor = linear + np.sqrt(linear**2 + 4 * number * square)
    return 2 * number / np.where((number >= 0) & (divisor > 0), divisor, np.nan)


def beljaars_holtslag(
    stability: Array, *, bh_a: float = 1.0, bh_b: float = 0.667, bh_c: float = 5.0, bh_d: float = 0.35
) -> tuple[Array, Array]:
    """ψm and ψh for z/L ≥ 0, after Beljaars and Holtslag (1991; 21 to 24). Fitted up to z/L = 10.

    ψm = −a z/L − y and ψh = 1 − (1 + 2a z/(3L))^1.5 − y, with y = b (z/L − c/d) exp(−d z/L) + b c/d.
    """
    a, b, c, d = bh_a, bh_b, bh_c, bh_d
    y = b * (stability - c / d) * np.exp(-d * stability) + b * c / d
    return -a * stability - y, 1 - (1 + 2 * a * stability / 3) ** 1.5 - y


def businger_dyer(stability: Array, *, momentum: float = 16.0, heat: float = 16.0) -> tuple[Array, Array]:
    """ψm and ψh for z/L ≤ 0: the integrals of φm = (1 − 16 z/L)^(−1/4) and φh = (1 − 16 z/L)^(−1/2).

    Dyer and Hicks (1970). Measurements support them to about z/L = −1.
    """
    x, y = (1 - momentum * stability) ** 0.25, (1 - heat * stability) ** 0.5
    return np.log((1 + x) ** 2 * (1 + x**2) / 8) - 2 * np.arctan(x) + np.pi / 2, 2 * np.log((1 + y) / 2)


def two_level_fluxes(
    wind_difference: ArrayLike,
    theta_difference: ArrayLike,
    temperature: ArrayLike,
    wind_levels: Levels,
    temperature_levels: Levels,
    pressure: ArrayLike = SEA_LEVEL_PRESSURE,
    *,
    functions: str = "dyer",
    karman: float | None = None,
    beta: float | None = None,
    gamma: float | None = None,
    prandtl: float | None = None,
    linear_limit: float = 1.0,
    min_wind_difference: float = 0.1,
    very_stable: Corrections = beljaars_holtslag,
    unstable: Corrections = businger_dyer,
) -> SurfaceLayer:
    """Solve ΔU = (u*/κ) Fm and Δθ = (θ*/κ) Fh, with L = T u*² / (κ g θ*) (1, 2 and 5).

    Differences are upper minus lower level, and levels are (lower, upper) in m. With one anemometer, the
    lower wind level is the roughness length. Stable air takes the closed form for `functions`, whose
    constants can be changed one by one. Its fluxes fall to zero at its upper limit, so from
    z/L = `linear_limit` on `very_stable` takes over: Beljaars and Holtslag (1991), fitted to z/L = 10.
    Unstable air takes Dyer and Hicks (1970), measured to z/L = −1. Numbers are those of the equations in
    Sharan et al. (2003). The answer has `friction_velocity`, `temperature_scale`, `obukhov_length`,
    `heat_flux`, `method` and `reason`.

    `functions` is `dyer` (upper limit of the bulk Ri 0.20), `businger` (0.21), `webb` (0.19),
    `zilitinkevich-chailikov` (0.10) or `hicks` (0.20); the ending `-hogstrom` gives the first four as recast
    for κ = 0.4. The constants of `webb-hogstrom` give a limit of 0.40, where Sharan's table prints 0.20.
    """
    if functions not in LINEAR_FUNCTIONS:
        raise UsageError(f"unknown functions '{functions}'; {suggestion(functions, LINEAR_FUNCTIONS)}")
    if not all(0 < lower < upper for lower, upper in (wind_levels, temperature_levels)):
        raise UsageError("the lower level must lie above the ground and below the upper level.")
    changes = {"karman": karman, "beta": beta, "gamma": gamma, "prandtl": prandtl}
    linear = LINEAR_FUNCTIONS[functions]._replace(**{k: v for k, v in changes.items() if v is not None})
    wind, theta, temperature = np.broadcast_arrays(
        *np.atleast_1d(wind_difference, theta_difference, temperature)
    )
    reason = np.full(wind.shape, "", dtype=object)
    reason[wind < min_wind_difference] = "the wind does not increase between the mast's levels"
    reason[np.isnan(wind + theta + temperature)] = "a mast level is missing"
    wind = np.where(reason == "", wind, np.nan)
    target = GRAVITY * theta / (temperature * wind**2)  # = Fh / (L Fm²)

    # Unequal levels for wind and temperature give the same quadratic, with Ri and γ rescaled.
    (wind_log, wind_span), (heat_log, heat_span) = (
        (np.log(upper / lower), upper - lower) for lower, upper in (wind_levels, temperature_levels)
    )
    rescaled = linear._replace(gamma=linear.gamma * heat_span * wind_log / (wind_span * heat_log))
    x = sharan_stability(target * wind_span * wind_log / heat_log, rescaled)
    momentum, heat = wind_log * (1 + linear.beta * x), linear.prandtl * heat_log * (1 + rescaled.gamma * x)
    stability = x * wind_log / wind_span * max(wind_levels[1], temperature_levels[1])
    method = np.where(reason == "", "sharan", "").astype(object)
    for name, cases, corrections, factor in (
        ("beljaars_holtslag", (target > 0) & ~(stability <= linear_limit), very_stable, 1.0),
        ("businger_dyer", target < 0, unstable, linear.prandtl),
    ):
        if cases.any():
            method[cases] = name
            momentum[cases], heat[cases] = _solve(
                target[cases], corrections, factor, wind_levels, temperature_levels
            )

    velocity, scale = linear.karman * wind / momentum, linear.karman * theta / heat
    with np.errstate(divide="ignore"):
        length = temperature * velocity**2 / (linear.karman * GRAVITY * scale)
    flux = -air_density(temperature, pressure) * HEAT_CAPACITY * velocity * scale
    return SurfaceLayer(velocity, scale, length, flux, method, reason)


def _solve(
    target: Array, corrections: Corrections, prandtl: float, wind: Levels, temperature: Levels
) -> tuple[Array, Array]:
    """Fm and Fh where Fh / (L Fm²) = `target`, by bisecting ln|1/L| for all records at once."""
    low, high = np.full(target.shape, np.log(1e-9)), np.full(target.shape, np.log(1e4))
    for _ in range(36):
        middle = (low + high) / 2
        inverse = np.sign(target) * np.exp(middle)
        psi_m, psi_h = corrections(np.multiply.outer([*wind, *temperature], inverse))
        momentum = np.log(wind[1] / wind[0]) - psi_m[1] + psi_m[0]
        heat = prandtl * (np.log(temperature[1] / temperature[0]) - psi_h[3] + psi_h[2])
        short = np.abs(inverse * heat / momentum**2) < np.abs(target)
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return momentum, heat

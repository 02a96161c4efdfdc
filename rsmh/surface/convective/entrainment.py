"""Rates dh/dt in m/s at which a mixed layer grows: COST 710, appendix A2.

They hold for dry convection over uniform ground. `flux` is the upward w'θ' in K m/s, `buoyancy` is β = g/T,
and w*³ = β h w'θ'. The second argument is what resists growth: the `lapse_rate` γ = ∂θ/∂z just above the
layer, or the `jump` Δθ at its top. Only operators are used, so that they serve arrays and are quick on the
floats that an integrator passes.
"""

from typing import Any, TypeAlias

Value: TypeAlias = Any  # a float or an array


def encroachment(height: Value, lapse_rate: Value, flux: Value) -> Value:
    """dh/dt = w'θ'/(γ h). Stull (1988), A2.4. Strong heating; too low, as it leaves out entrainment."""
    return flux / (lapse_rate * height)


def carson(height: Value, lapse_rate: Value, flux: Value, *, a: float = 0.2) -> Value:
    """dh/dt = (1 + 2A) w'θ'/(γ h). Carson (1973), A2.8a. Light wind."""
    return (1 + 2 * a) * flux / (lapse_rate * height)


def weil_brower(
    height: Value, lapse_rate: Value, friction_velocity: Value, buoyancy: Value, *, b: float = 2.5
) -> Value:
    """dh/dt = 2B u*³/(γ β h²). Weil and Brower (1983), the derivative of the relation in 3.2. Strong wind."""
    return 2 * b * friction_velocity**3 / (lapse_rate * buoyancy * height**2)


def driedonks(
    height: Value,
    jump: Value,
    flux: Value,
    friction_velocity: Value,
    buoyancy: Value,
    *,
    a: float = 0.2,
    b: float = 5.0,
) -> Value:
    """dh/dt = (A w*³ + B u*³)/(β h Δθ). Driedonks (1981), A2.9. Any wind."""
    return (a * flux + b * friction_velocity**3 / (buoyancy * height)) / jump


def tennekes(
    height: Value,
    jump: Value,
    flux: Value,
    friction_velocity: Value,
    buoyancy: Value,
    *,
    a: float = 0.2,
    b: float = 5.0,
    c_t: float = 1.5,
) -> Value:
    """dh/dt = A w³/(β h Δθ + cT w²), w³ = w*³ + (B/A) u*³. Driedonks and Tennekes (1984), A2.13. Any γ."""
    cubed = buoyancy * height * flux + b / a * friction_velocity**3
    return a * cubed / (buoyancy * height * jump + c_t * cubed ** (2 / 3))


def gryning_batchvarova(
    height: Value,
    lapse_rate: Value,
    flux: Value,
    friction_velocity: Value,
    buoyancy: Value,
    *,
    a: float = 0.2,
    b: float = 2.5,
) -> Value:
    """dh/dt = ((1 + 2A) w*³ + 2B u*³)/(γ β h²). Gryning and Batchvarova (1990), A2.12a. Any wind."""
    production = (1 + 2 * a) * buoyancy * height * flux + 2 * b * friction_velocity**3
    return production / (lapse_rate * buoyancy * height**2)


def batchvarova_gryning(
    height: Value,
    lapse_rate: Value,
    flux: Value,
    friction_velocity: Value,
    buoyancy: Value,
    *,
    a: float = 0.2,
    b: float = 2.5,
    c_t: float = 8.0,
) -> Value:
    """A2.12a slowed by spin-up. Batchvarova and Gryning (1991), A2.14. Also near neutral and for small h.

    dh/dt = w'θ' / (γ h²/((1 + 2A) h − 2κBL) + cT u*²/(β ((1 + A) h − κBL))), with κL = −u*³/(β w'θ').
    The report's equation is read with β multiplying all of (1 + A) h − κBL.
    """
    free = gryning_batchvarova(height, lapse_rate, flux, friction_velocity, buoyancy, a=a, b=b)
    spin_up = c_t * friction_velocity**2 / ((1 + a) * buoyancy * height * flux + b * friction_velocity**3)
    return 1 / (1 / free + spin_up)


def deardorff(
    height: Value,
    lapse_rate: Value,
    flux: Value,
    friction_velocity: Value,
    buoyancy: Value,
    coriolis: Value,
    *,
    c_convective: float = 1.8,
    c_mechanical: float = 2.0,
    c_rotation: float = 3.0,
    c_t: float = 9.0,
    c_shear: float = 0.8,
) -> Value:
    """dh/dt = (1.8 w*³ + 2 u*³ (1 − 3 f h/u*))/(γ β h² + 9 (w*² + 0.8 u*²)). Deardorff (1974), A2.15."""
    cubed, squared = buoyancy * height * flux, friction_velocity**2
    mechanical = c_mechanical * squared * (friction_velocity - c_rotation * abs(coriolis) * height)
    resistance = lapse_rate * buoyancy * height**2 + c_t * (cubed ** (2 / 3) + c_shear * squared)
    return (c_convective * cubed + mechanical) / resistance


ENTRAINMENTS = (
    encroachment,
    carson,
    weil_brower,
    driedonks,
    tennekes,
    gryning_batchvarova,
    batchvarova_gryning,
    deardorff,
)

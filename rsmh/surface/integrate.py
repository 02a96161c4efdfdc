"""One step of a scalar differential equation."""

import math
import warnings
from collections.abc import Callable

Slope = Callable[[float, float], float]

_MOST_STEPS = 1000  # an equation that needs more is stiff


def integrate(slope: Slope, start: float, duration: float, *, tolerance: float = 1e-7) -> tuple[float, float]:
    """y at half and at the whole `duration`, for dy/dt = slope(t, y); NaN if it cannot be integrated.

    Dormand-Prince steps cleanly over the kinks at a sounding's levels, where LSODA can stall; LSODA takes
    the rare stiff case.
    """
    middle = _dormand_prince(slope, start, 0, duration / 2, tolerance)
    end = _dormand_prince(slope, middle, duration / 2, duration, tolerance)
    return _lsoda(slope, start, duration, tolerance) if math.isnan(end) else (middle, end)


def _dormand_prince(slope: Slope, y: float, t: float, end: float, tolerance: float) -> float:
    """y at `end`, or NaN; by the pair of Dormand and Prince (1980), with Hairer and Wanner's step control.

    SciPy's takes ten times as long to import as to run a day, and version 1.17 never frees a solver.
    """
    if math.isnan(y):
        return y
    h, k1, last_error, most_growth = end - t, slope(t, y), 1e-4, 10.0
    for _ in range(_MOST_STEPS):
        if final := t + 1.01 * h > end:
            h = end - t
        k2 = slope(t + h / 5, y + h * k1 / 5)
        k3 = slope(t + h * 3 / 10, y + h * (3 * k1 + 9 * k2) / 40)
        k4 = slope(t + h * 4 / 5, y + h * (44 * k1 - 168 * k2 + 160 * k3) / 45)
        k5 = slope(t + h * 8 / 9, y + h * (19372 * k1 - 76080 * k2 + 64448 * k3 - 1908 * k4) / 6561)
        sixth = 9017 / 3168 * k1 - 355 / 33 * k2 + 46732 / 5247 * k3 + 49 / 176 * k4 - 5103 / 18656 * k5
        k6 = slope(t + h, y + h * sixth)
        new = y + h * (35 / 384 * k1 + 500 / 1113 * k3 + 125 / 192 * k4 - 2187 / 6784 * k5 + 11 / 84 * k6)
        k7 = slope(t + h, new)
        apart = 71 / 57600 * k1 - 71 / 16695 * k3 + 71 / 1920 * k4 - 17253 / 339200 * k5 + 22 / 525 * k6
        error = abs(h * (apart - k7 / 40)) / (tolerance * (1 + max(abs(y), abs(new))))
        if not math.isfinite(error):
            break
        if error > 1:
            h, most_growth = h * max(0.2, 0.9 / error**0.17), 1.0
            continue
        if final:
            return float(new)
        t, y, k1 = t + h, new, k7
        h *= min(most_growth, 0.9 * last_error**0.04 / max(error, 1e-30) ** 0.17)
        last_error, most_growth = max(error, 1e-4), 10.0
    return math.nan


def _lsoda(slope: Slope, start: float, duration: float, tolerance: float) -> tuple[float, float]:
    from scipy.integrate import ODEintWarning, odeint

    with warnings.catch_warnings(action="ignore", category=ODEintWarning):  # failure is checked below
        path, report = odeint(
            lambda time, state: slope(time, float(state[0])),
            start,
            (0, duration / 2, duration),
            rtol=tolerance,
            atol=tolerance,
            mxstep=20_000,
            tfirst=True,
            full_output=True,
        )
    if "successful" not in report["message"]:
        return math.nan, math.nan
    return float(path[1, 0]), float(path[2, 0])

"""One step of a scalar differential equation, on scipy's integrators."""

import math
import warnings
from collections.abc import Callable


def integrate(
    slope: Callable[[float, float], float], start: float, duration: float, *, tolerance: float = 1e-7
) -> tuple[float, float]:
    """y at half and at the whole `duration`, for dy/dt = slope(t, y); NaN if it cannot be integrated.

    Dormand-Prince steps cleanly over the kinks at a sounding's levels, where LSODA can stall; LSODA takes
    the rare stiff case. Both are called through the interfaces with the least overhead per call.
    """
    from scipy.integrate import ode, odeint

    def derivative(time: float, state: list[float]) -> float:
        return slope(time, float(state[0]))

    with warnings.catch_warnings():
        # Failure is checked below.
        warnings.filterwarnings("ignore", module="scipy.integrate|rsmh.surface.integrate")
        solver = ode(derivative).set_integrator(
            "dopri5", rtol=tolerance, atol=tolerance, first_step=duration / 2, nsteps=5000
        )
        middle = float(solver.set_initial_value(start).integrate(duration / 2)[0])
        if solver.successful():
            end = float(solver.integrate(duration)[0])
            if solver.successful():
                return middle, end
        times = (0, duration / 2, duration)
        path, report = odeint(
            derivative,
            start,
            times,
            rtol=tolerance,
            atol=tolerance,
            mxstep=20_000,
            tfirst=True,
            full_output=True,
        )
    if "successful" not in report["message"]:
        return math.nan, math.nan
    return float(path[1, 0]), float(path[2, 0])

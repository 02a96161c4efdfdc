"""One step of a scalar differential equation, on scipy's integrators."""

import math
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any

_thread = threading.local()


def _derivative(time: float, state: list[float]) -> float:
    return _thread.slope(time, float(state[0]))


@lru_cache(maxsize=64)
def _solver(thread: int, tolerance: float, first_step: float) -> Any:
    """A solver to use again and again: scipy 1.17 never frees one that has run, nor what it refers to."""
    from scipy.integrate import ode

    solver = ode(_derivative)
    solver.set_integrator("dopri5", rtol=tolerance, atol=tolerance, first_step=first_step, nsteps=5000)
    # Nor does it free the bound method that each run makes, unless there is only ever one.
    with suppress(AttributeError):
        solver._integrator._solout = solver._integrator._solout
    return solver


def integrate(
    slope: Callable[[float, float], float], start: float, duration: float, *, tolerance: float = 1e-7
) -> tuple[float, float]:
    """y at half and at the whole `duration`, for dy/dt = slope(t, y); NaN if it cannot be integrated.

    Dormand-Prince steps cleanly over the kinks at a sounding's levels, where LSODA can stall; LSODA takes
    the rare stiff case. Both are called through the interfaces with the least overhead per call.
    """
    from scipy.integrate import odeint

    _thread.slope = slope
    with warnings.catch_warnings():
        # Failure is checked below.
        warnings.filterwarnings("ignore", module="scipy.integrate|rsmh.surface.integrate")
        solver = _solver(threading.get_ident(), tolerance, duration / 2)
        middle = float(solver.set_initial_value(start).integrate(duration / 2)[0])
        if solver.successful():
            end = float(solver.integrate(duration)[0])
            if solver.successful():
                return middle, end
        times = (0, duration / 2, duration)
        path, report = odeint(
            _derivative,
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

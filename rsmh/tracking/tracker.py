"""Forward-backward smoothing over regime and height."""

from collections.abc import Callable
from functools import cache

import numpy as np

from rsmh.data.arrays import Array, ramp
from rsmh.data.evidence import CELL, CONVECTIVE, HEIGHTS, LOG_HEIGHTS, STABLE
from rsmh.tracking.cycle import Cycle, expectation, night_heights, typical_height

REFERENCE_STEP = 600.0  # seconds; evidence and rates are stated for intervals of this length
_UPSET = 2e-4  # chance of a jump to any state, as when a front or a shower passes

Move = Callable[[int, Array], Array]


def smooth(likelihood: Array, start: Array, forward: Move, backward: Move) -> Array:
    """The probability of each state in each interval, given all intervals.

    `forward(i, p)` carries probabilities into interval i from the one before; `backward` is its transpose.
    """
    posterior = np.empty_like(likelihood)
    state = start
    for index, seen in enumerate(likelihood):
        state = (forward(index, state) if index else state) * seen
        posterior[index] = state = state / state.sum()
    future = np.ones_like(start)
    for index in range(len(likelihood) - 1, 0, -1):
        future = backward(index, future * likelihood[index])
        future /= future.max()
        posterior[index - 1] *= future
    return posterior / posterior.sum(axis=tuple(range(1, posterior.ndim)), keepdims=True)


def drift(spread: float | Array) -> Array:
    """Transition matrix of a random walk in log height, with a tail for the odd larger move."""
    distance = (LOG_HEIGHTS - LOG_HEIGHTS[:, None]) / np.reshape(np.maximum(spread, 0.4 * CELL), (-1, 1))
    return _rows_to_one(np.exp(-0.5 * distance**2) + 0.03 * np.exp(-0.5 * (distance / 3) ** 2))


def _rows_to_one(matrix: Array) -> Array:
    return matrix / matrix.sum(axis=1, keepdims=True)


@cache
def _moves(scale: float) -> tuple[Array, Array, Array, Array]:
    """Night drift, day drift, growth and collapse, for intervals of `scale` times ten minutes."""
    night = drift(0.06 * np.sqrt(scale))
    day = drift((0.035 + 0.03 * ramp(HEIGHTS, 600, 150)) * np.sqrt(scale))
    # Growth is fastest, up to some 0.3 m/s, where the layer breaks into yesterday's residual layer.
    rise = (HEIGHTS - HEIGHTS[:, None]) / (np.minimum(0.16 * HEIGHTS, 90) * scale)[:, None]
    growth = _rows_to_one(np.where(rise >= 0, np.exp(-(np.abs(rise) ** 1.3)) * HEIGHTS, 0)) @ drift(0.02)
    # A new stable layer forms from the ground, or carries on where a shallow windy layer stood.
    collapse = 0.8 * _rows_to_one(night_heights() * (HEIGHTS[:, None] >= HEIGHTS)) + 0.2 * night
    return night, day, growth, collapse


def track(log_likelihood: Array, cycle: Cycle, bounds: Array | None = None) -> Array:
    """Probability on (interval, regime, height), from evidence on the same grid and the daily cycle.

    Where `bounds`, on (interval, 2), are given, no height outside them is possible.
    """
    scale = cycle.step / REFERENCE_STEP
    night, day, growth, collapse = _moves(scale)
    total = min(scale, 2.0) * (log_likelihood + expectation(cycle))
    if bounds is not None:
        low, high = np.log(np.clip(bounds, HEIGHTS[0], HEIGHTS[-1])).T[..., None, None]
        total = np.where((low - CELL / 2 > LOG_HEIGHTS) | (high + CELL / 2 < LOG_HEIGHTS), -np.inf, total)
    likelihood = np.exp(total - total.max(axis=(1, 2), keepdims=True))

    morning = ramp(cycle.spent, 0.85, 0.45)
    onset = 1 - (1 - 0.3 * cycle.heating * (0.05 + 0.95 * morning) - 1e-4) ** scale
    decay = (
        1
        - (
            1
            - 0.3 * (1 - cycle.heating) * ramp(cycle.spent % 0.9999, 0, 0.5)
            - 0.1 * (cycle.drive == 0)
            - 1e-3
        )
        ** scale
    )
    growing = 0.05 + 0.55 * morning * ramp(cycle.drive, 0, 0.3)
    anywhere = _UPSET * scale / (2 * HEIGHTS.size)

    def forward(i: int, state: Array) -> Array:
        stable, convective = state
        drifted = stable @ night
        mixed = (1 - growing[i]) * (convective @ day) + growing[i] * (convective @ growth)
        moved = np.empty_like(state)
        moved[STABLE] = (1 - onset[i]) * drifted + decay[i] * (convective @ collapse)
        moved[CONVECTIVE] = onset[i] * drifted + (1 - decay[i]) * mixed
        return moved + anywhere

    def backward(i: int, future: Array) -> Array:
        stable, convective = future
        mixed = (1 - growing[i]) * (day @ convective) + growing[i] * (growth @ convective)
        moved = np.empty_like(future)
        moved[STABLE] = night @ ((1 - onset[i]) * stable + onset[i] * convective)
        moved[CONVECTIVE] = decay[i] * (collapse @ stable) + (1 - decay[i]) * mixed
        return moved + anywhere * future.sum()

    return smooth(likelihood, _first_guess(cycle), forward, backward)


def _first_guess(cycle: Cycle) -> Array:
    """Where the layer is when the data begins."""
    typical = typical_height(cycle)[0, CONVECTIVE]
    day = np.exp(-0.5 * ((LOG_HEIGHTS - np.log(typical)) / 0.6) ** 2)
    return np.stack([(1 - cycle.heating[0]) * night_heights(), cycle.heating[0] * day / day.sum()]) + 1e-7

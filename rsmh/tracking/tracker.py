"""Forward-backward smoothing over regime and height."""

from collections.abc import Callable
from functools import cache

import numpy as np

from rsmh.data.arrays import Array, ramp
from rsmh.data.evidence import CELL, CONVECTIVE, HEIGHTS, LOG_HEIGHTS, STABLE, bell, under
from rsmh.tracking.cycle import Cycle, expectation, night_heights, typical_height

REFERENCE_STEP = 600.0  # seconds; evidence and rates are stated for intervals of this length

# How a layer moves in ten minutes, in the logarithm of its height. Set on simulated days.
_NIGHT_DRIFT, _DAY_DRIFT = 0.06, 0.035
_SHALLOW = 400.0  # m; a convective layer under this is as restless as a night's
_TAIL_SHARE, _TAIL_WIDTH = 0.03, 3.0  # the odd larger move
_GROWTH, _FASTEST_GROWTH = 0.16, 90.0  # a share of the height, and m: some 0.3 m/s at most
_GROWTH_SHAPE = 1.3  # between an exponential's and a Gaussian's
_CARRY_ON = 0.2  # the share of evenings in which a layer stays where it was

# Chances in ten minutes.
_GROWING = 0.6  # of growth, in the morning
_CHANGE = 0.3  # that the regime follows the sun, once that has turned
_UNTIMELY = 0.05  # what is left of either chance outside its hours
_UPSET = 5e-4  # of a jump to any state, as when a front or a shower passes
_MORNING = 0.85, 0.45  # shares of the day's heating: growth is over at the first, and unabated at the second
_FULL_DRIVE = 0.3  # the sine of a sun that drives growth fully
_FIRST_SPREAD = 0.6  # of the logarithm of a convective height of which nothing is known
_WEIGHT = 0.65  # of an interval's evidence, as neighbours share their errors; set so that twin lidars agree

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


def worth(cycle: Cycle) -> float:
    """How many ten-minute intervals one interval's evidence counts for. A long mean shows two at most."""
    return min(cycle.step / REFERENCE_STEP, 2)


def drift(spread: float | Array) -> Array:
    """Transition matrix of a random walk in log height, with a tail for the odd larger move."""
    distance = (LOG_HEIGHTS - LOG_HEIGHTS[:, None]) / np.reshape(np.maximum(spread, CELL / 2), (-1, 1))
    return _rows_to_one(bell(distance) + _TAIL_SHARE * bell(distance / _TAIL_WIDTH))


def _rows_to_one(matrix: Array) -> Array:
    return matrix / matrix.sum(axis=1, keepdims=True)


@cache
def _moves(scale: float) -> tuple[Array, Array]:
    """Night drift, and side by side day drift, growth and collapse, in `scale` times ten minutes."""
    night = drift(_NIGHT_DRIFT * np.sqrt(scale))
    day = drift((_DAY_DRIFT + (_NIGHT_DRIFT - _DAY_DRIFT) * under(HEIGHTS, _SHALLOW)) * np.sqrt(scale))
    # Growth is fastest where the layer breaks into yesterday's residual layer.
    rise = (HEIGHTS - HEIGHTS[:, None]) / (np.minimum(_GROWTH * HEIGHTS, _FASTEST_GROWTH) * scale)[:, None]
    growth = _rows_to_one(np.where(rise >= 0, np.exp(-(np.abs(rise) ** _GROWTH_SHAPE)) * HEIGHTS, 0)) @ drift(
        0
    )
    # A new stable layer forms from the ground, or carries on where a shallow windy layer stood.
    anew = _rows_to_one(night_heights() * (HEIGHTS[:, None] >= HEIGHTS))
    collapse = (1 - _CARRY_ON) * anew + _CARRY_ON * night
    return night.astype(np.float32), np.hstack([day, growth, collapse]).astype(np.float32)


def track(log_likelihood: Array, cycle: Cycle, bounds: Array | None = None) -> Array:
    """Probability on (interval, regime, height), from evidence on the same grid and the daily cycle.

    Where `bounds`, on (interval, 2), are given, no height outside them is possible.
    """
    scale = cycle.step / REFERENCE_STEP
    night, moves = _moves(scale)
    total = _WEIGHT * worth(cycle) * (log_likelihood + expectation(cycle))
    if bounds is not None:
        low, high = np.log(np.clip(bounds, HEIGHTS[0], HEIGHTS[-1])).T[..., None, None]
        total = np.where((low - CELL / 2 > LOG_HEIGHTS) | (high + CELL / 2 < LOG_HEIGHTS), -np.inf, total)
    likelihood = np.exp(total - total.max(axis=(1, 2), keepdims=True)).astype(np.float32)
    likelihood[likelihood < 1e-20] = 0

    morning = _UNTIMELY + (1 - _UNTIMELY) * ramp(cycle.spent, *_MORNING)
    rising = np.maximum(cycle.heating * morning, _UNTIMELY * cycle.stirred)
    fading = (1 - cycle.heating) * np.maximum(np.minimum(2 * cycle.spent, 1), cycle.drive == 0)
    fading *= 1 - (1 - _UNTIMELY) * cycle.stirred
    onset, decay = (1 - (1 - _CHANGE * chance - _UPSET) ** scale for chance in (rising, fading))
    growing = _GROWING * np.maximum(morning * ramp(cycle.drive, 0, _FULL_DRIVE), _UNTIMELY)
    anywhere = np.float32(_UPSET * scale / (2 * HEIGHTS.size))

    # On (interval, regime, move): the chance of coming into the regime by each move.
    none, staying = np.zeros(onset.size), 1 - decay
    chances = [[1 - onset, none, none, decay], [onset, staying * (1 - growing), staying * growing, none]]
    shares = np.array(chances, dtype=np.float32).transpose(2, 0, 1).copy()
    moved = np.empty((shares.shape[-1], HEIGHTS.size), dtype=np.float32)
    by_day = moved[1:].reshape(-1)

    def forward(i: int, state: Array) -> Array:
        np.dot(state[STABLE], night, out=moved[0])
        np.dot(state[CONVECTIVE], moves, out=by_day)
        return shares[i] @ moved + anywhere

    def backward(i: int, future: Array) -> Array:
        np.dot(shares[i].T, future, out=moved)
        return np.array([night @ moved[0], moves @ by_day]) + anywhere * future.sum()

    return smooth(likelihood, _first_guess(cycle).astype(np.float32), forward, backward).astype(float)


def _first_guess(cycle: Cycle) -> Array:
    """Where the layer is when the data begins."""
    day = bell((LOG_HEIGHTS - np.log(typical_height(cycle)[0, CONVECTIVE])) / _FIRST_SPREAD)
    mixed = max(cycle.heating[0], cycle.stirred[0])
    return np.stack([(1 - mixed) * night_heights(), mixed * day / day.sum()]) + 1e-7

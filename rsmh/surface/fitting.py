"""Scoring a scheme against observed heights, and fitting A and B to them (COST 710, 6.3, item 9)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from rsmh.data.arrays import Array, as_times
from rsmh.errors import DataError, UsageError
from rsmh.soundings.constants import constants_of
from rsmh.surface.forcing import Case
from rsmh.surface.schemes import Scheme

BOUNDS = {"a": (0.001, 1.0), "b": (0.0, 20.0)}
"""About the ranges that the literature reports (COST 710, 2.2.3)."""
_LEAST_COUNT = 5


class Score(NamedTuple):
    """Model minus observation in m, at the `paired` of the `observed` heights where the model has one."""

    observed: int
    paired: int
    bias: float
    rmse: float


class Fit(NamedTuple):
    """Fitted constants and their standard errors by full name, and the scores at the heights fitted to."""

    values: dict[str, float]
    errors: dict[str, float]
    before: Score
    after: Score
    at_bound: list[str]


def _at_observations(case: Case, observed: pd.Series) -> Case:
    return replace(case, time=as_times(observed.index.values))


def compare(modelled: Array, observed: Array) -> Score:
    """The score of heights against observations at the same times."""
    error = (modelled - observed)[~np.isnan(modelled - observed)]
    if not error.size:
        return Score(observed.size, 0, np.nan, np.nan)
    return Score(observed.size, error.size, float(error.mean()), float(np.sqrt(np.mean(error**2))))


def score(scheme: Scheme, case: Case, observed: pd.Series) -> Score:
    """Run the scheme at the times of the `observed` heights, and compare."""
    return compare(scheme.model(_at_observations(case, observed)).height, observed.to_numpy())


def fit(scheme: Scheme, case: Case, observed: pd.Series, fixed: frozenset[str] = frozenset()) -> Fit:
    """Least squares for those of A and B that the scheme has and that are not `fixed`.

    Only heights under an upward flux count: the others say nothing about entrainment. The standard errors
    take the residuals as independent, which those of one day are not, so they are lower bounds.
    """
    from scipy.optimize import least_squares

    start = {name: value for name, value in constants_of(scheme.run).items() if _letter(name) in BOUNDS}
    start = {name: value for name, value in start.items() if _letter(name) not in fixed}
    if not start:
        raise UsageError("has no constant A or B left to fit. Choose a slab model or a preprocessor.")
    forcing, truth = scheme.forcing(_at_observations(case, observed)), observed.to_numpy()
    first = scheme.heights(forcing)
    used = (first.regime == "convective") & (first.method != "measured") & ~np.isnan(first.height)
    if used.sum() < _LEAST_COUNT:
        raise DataError(
            f"a fit needs {_LEAST_COUNT} observed heights at times of modelled convection, and there are "
            f"{used.sum()}. Check that the times are UTC and that the fluxes cover the morning."
        )

    def residuals(values: Array) -> Array:
        height = scheme.configured(dict(zip(start, values, strict=True))).heights(forcing).height
        # A trial that loses a height, by growing past its sounding, must not look better for it.
        return np.where(np.isnan(height), truth, height - truth)[used]

    low, high = np.transpose([BOUNDS[_letter(name)] for name in start])
    guess = np.clip(list(start.values()), low + 0.02 * high, 0.98 * high)
    # Wide differences, because the heights carry the integrator's noise and the sounding's kinks.
    best = least_squares(
        residuals, guess, bounds=(low, high), x_scale=high, diff_step=0.02, ftol=1e-5, max_nfev=40
    )
    variance = 2 * best.cost / (used.sum() - len(start))
    errors = np.sqrt(np.abs(np.diag(np.linalg.pinv(best.jac.T @ best.jac))) * variance)
    errors[~best.jac.any(axis=0)] = np.nan
    near = np.minimum(best.x - low, high - best.x) < 1e-3 * high
    return Fit(
        dict(zip(start, best.x.round(3).tolist(), strict=True)),
        dict(zip(start, errors.tolist(), strict=True)),
        compare(first.height[used], truth[used]),
        compare(truth[used] + best.fun, truth[used]),
        [name for name, edge in zip(start, near, strict=True) if edge],
    )


def _letter(name: str) -> str:
    return name.rpartition(".")[2]

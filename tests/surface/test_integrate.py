import gc
import math
import weakref

import numpy as np
import pytest
from scipy.optimize import isotonic_regression

from rsmh.surface.convective.stratification import Stratification
from rsmh.surface.integrate import integrate


def test_a_station_does_not_keep_every_layer_it_has_grown():
    def slope(time, height):
        return 1.0

    assert integrate(slope, 100, 600) == pytest.approx((400, 700))
    kept = weakref.ref(slope)
    del slope
    integrate(lambda time, height: 0.0, 100, 600)
    gc.collect()
    assert kept() is None


@pytest.mark.parametrize(
    ("slope", "exact"),
    [
        (lambda t, y: 50 / y, lambda t: math.sqrt(1 + 100 * t)),
        (lambda t, y: y * math.cos(t / 20) / 20, lambda t: math.exp(math.sin(t / 20))),
        (lambda t, y: 1e5 * (1 + t - y) + 1, lambda t: 1 + t),
    ],
    ids=["encroachment", "swinging", "stiff"],
)
def test_the_integral_is_the_exact_one(slope, exact):
    assert integrate(slope, 1, 600) == pytest.approx((exact(300), exact(600)), rel=1e-5)


def test_a_solution_that_runs_away_is_no_number():
    assert np.isnan(integrate(lambda t, y: y * y, 1, 600)).all()


def test_overturning_is_the_isotonic_regression_by_mass():
    random = np.random.default_rng(0)
    height = np.cumsum(random.uniform(5, 50, 200))
    theta = 290 + 0.002 * height + random.normal(0, 0.5, 200)
    mass = np.r_[np.diff(height), 0] + np.r_[0, np.diff(height)]
    assert Stratification(height, theta).overturned().theta == pytest.approx(
        isotonic_regression(theta, weights=mass).x, abs=1e-10
    )

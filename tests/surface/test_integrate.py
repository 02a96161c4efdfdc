import gc
import math
import weakref

import numpy as np
import pytest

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

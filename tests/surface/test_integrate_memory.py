import gc
import weakref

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

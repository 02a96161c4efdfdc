import numpy as np
import pytest
from scipy import ndimage

from rsmh.filters.regions import opened, regions


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (40, 30)])
@pytest.mark.parametrize("share", [0, 0.3, 0.6, 1])
def test_regions_are_those_that_scipy_labels(shape, share):
    cells = np.random.default_rng(0).random(shape) < share
    labels, _ = ndimage.label(cells)
    expected = [(box, (labels[box] == n).tolist()) for n, box in enumerate(ndimage.find_objects(labels), 1)]
    assert [(box, inside.tolist()) for box, inside in regions(cells)] == expected
    long = [box for box, _ in expected if box[0].stop - box[0].start >= 3]
    assert [box for box, _ in regions(cells, rows=3)] == long


@pytest.mark.parametrize("gates", [2, 3, 6, 12, 13])
def test_the_opening_is_that_of_scipy(gates):
    values = np.random.default_rng(0).normal(size=(20, 12))
    assert np.array_equal(opened(values, gates), ndimage.grey_opening(values, size=(1, gates)))

import struct

import numpy as np
import pytest

import rsmh

RANGE = (np.arange(20) + 0.5) * 29.979


def profile(minute, *, channels=2, size=163, elevation=0.0, pretrigger=0):
    """Over a background of 0.5, each channel has 1e6/r² for a pulse of 2 µJ."""
    header = bytearray(size)
    struct.pack_into("<8HIiI", header, 0, 5001, 414, 2024, 7, 15, 12, minute, 0, 150_000, 2500, 2000)
    struct.pack_into("<ffHIf", header, 48, 0.5, 0, channels, pretrigger + RANGE.size, 2e-7)
    struct.pack_into("<f", header, 80, elevation)
    struct.pack_into("<3fBBf", header, 96, 49.25, -123.25, 90, 0, 5 if size > 128 else 4, 0.5)
    struct.pack_into("<H", header, 119, pretrigger)
    struct.pack_into("<H", header, 126, size if size > 128 else 0)
    return (
        bytes(header) + (np.r_[np.zeros(pretrigger), 1e6 / RANGE**2] + 0.5).astype("<f4").tobytes() * channels
    )


def read(tmp_path, content):
    (path := tmp_path / "a.mpl").write_bytes(content)
    return rsmh.read(path)


@pytest.mark.parametrize(("layout", "total"), [({}, 3), ({"channels": 1, "size": 128, "pretrigger": 5}, 1)])
def test_count_rates_become_range_corrected_backscatter(tmp_path, layout, total):
    found = read(tmp_path, profile(0, **layout) + profile(1, **layout) + profile(2, **layout)[:-9])
    assert found.time.values[0] == np.datetime64("2024-07-15T12:00:30")
    assert (found.sizes["time"], found.skipped, found.latitude) == (2, 1, 49.25)
    np.testing.assert_allclose(found.height, RANGE, atol=0.02)
    np.testing.assert_allclose(found.backscatter, total * 1e6 / 2, rtol=1e-3)


def test_a_scan_along_the_ground_is_refused(tmp_path):
    with pytest.raises(rsmh.RsmhError, match="scan at 2 degrees"):
        read(tmp_path, profile(0, elevation=2))


def test_a_real_hour_shows_its_strongest_layer(samples):
    found = rsmh.read(samples / "lidar/201507061100.mpl")
    assert (found.sizes["time"], found.skipped) == (60, 0)
    assert 900 < found.backscatter.sel(height=slice(0, 3000)).mean("time").idxmax() < 1100

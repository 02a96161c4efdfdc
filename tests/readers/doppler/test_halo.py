import numpy as np
import pytest

import rsmh
from rsmh.data.profiles import make_profiles
from rsmh.retrieval.reading import read_file
from rsmh.testing.writers import halo


def rays(count=6, gates=40, start="2024-07-15T12:00:03"):
    random = np.random.default_rng(1)
    time = np.datetime64(start) + np.arange(count) * np.timedelta64(2, "s")
    shape = (count, gates)
    variables = {
        "backscatter": random.normal(1e-6, 1e-6, shape),
        "w": random.normal(0, 1, shape),
        "snr": random.uniform(-20, 0, shape),
    }
    return make_profiles("lidar", time, 15 + 30 * np.arange(gates), variables)


def read(tmp_path, content):
    (path := tmp_path / "stare.hpl").write_bytes(content)
    return rsmh.read(path)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text,
        lambda text: text.replace(b"\r\n", b"\n"),
        lambda text: text.replace(b" 0.00 0.00\r", b"\r"),
        lambda text: text.replace(b"E-06\r", b"E-06 0.7644 \r").replace(b"****", b"**** Instrument = 7.79"),
        lambda text: text.replace(b"\r\n12.", b"\r\n\0\0\x0012."),
        lambda text: text.decode().encode("utf-16"),
    ],
    ids=["as written", "unix", "no pitch and roll", "spectral width", "NULs", "utf-16"],
)
def test_a_stare_comes_back_ray_by_ray(tmp_path, change):
    written = rays()
    found = read(tmp_path, change(halo.encode(written, system=46)))
    assert (found.instrument_model, found.instrument_id, found.skipped) == ("halo", "46", 0)
    np.testing.assert_array_equal(found.time, written.time)
    np.testing.assert_array_equal(found.height, written.height)
    for name, tolerance in (("w", 1e-4), ("snr", 0.01), ("backscatter", 1e-11)):
        np.testing.assert_allclose(found[name], written[name], atol=tolerance)


def test_the_hour_wraps_at_midnight_whichever_day_the_header_has(tmp_path):
    written = rays(start="2024-07-15T23:59:56")
    content = halo.encode(written)
    for text in (content, content.replace(b"20240715 23:59:56", b"20240716 00:00:01")):
        np.testing.assert_array_equal(read(tmp_path, text).time, written.time)


@pytest.mark.parametrize(
    "lost", [slice(58, 59), slice(70, 72), slice(-10, None)], ids=["ray", "gates", "end"]
)
def test_lost_lines_cost_their_own_ray(tmp_path, lost):
    written = rays()
    lines = halo.encode(written).splitlines(keepends=True)
    del lines[lost]
    found = read(tmp_path, b"".join(lines))
    assert (found.sizes["time"], found.skipped) == (5, 1)
    np.testing.assert_allclose(found.w, written.w.sel(time=found.time), atol=1e-4)


def test_a_number_cut_off_before_its_exponent_is_no_cloud(tmp_path):
    assert np.isnan(read(tmp_path, halo.encode(rays())[:-6]).backscatter[-1, -1])


def test_overlapping_gates_lie_one_sample_apart(tmp_path):
    written = rays()
    found = read(tmp_path, halo.encode(written).replace(b"type:\tStare", b"type:\tStare - overlapping"))
    assert found.height.values.tolist() == [15, 45, 75, 105]
    np.testing.assert_allclose(found.w, written.w[:, ::10], atol=1e-4)


def test_a_scan_is_refused_with_its_elevation(tmp_path):
    with pytest.raises(rsmh.RsmhError, match=r"stare\.hpl.*scan at 75 degrees.*vertical stares"):
        read(tmp_path, halo.encode(rays(), elevation=75))


def test_a_skim_finds_the_span_of_a_long_file(tmp_path):
    written = rays(count=200)
    (path := tmp_path / "stare.hpl").write_bytes(halo.encode(written))
    (found,) = read_file(path, rsmh.Site(), skim=True)
    assert found.sizes["time"] < 200
    np.testing.assert_array_equal(found.time[[0, -1]], written.time[[0, -1]])


def test_real_overlapping_gates_get_the_range_that_the_instrument_itself_used(samples):
    """Backscatter over SNR depends on range alone, and is alike in two units with the same optics."""
    names = ("Stare_199_20210510_00.hpl", "nwtc.lidar.z02.00.20211026.040000.stare.hpl")
    found = (rsmh.read(samples / "doppler" / name).sel(height=slice(200, 900)) for name in names)
    overlapping, plain = ((rays.backscatter / 10 ** (rays.snr / 10)).median("time") for rays in found)
    np.testing.assert_allclose(overlapping, plain, rtol=0.02)

"""The examples of docs/adding-an-instrument.md, run as they stand there."""

import re
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pytest

import rsmh
from rsmh.readers.registry import formats
from rsmh.testing.writers.metek import encode
from tests.readers.doppler_logs import MINUTE, NOON, simulated

PAGE = Path(__file__).parents[3] / "docs" / "adding-an-instrument.md"


@pytest.fixture
def examples(tmp_path):
    for name, content in re.findall(
        r"```\w+\n# (\S+)\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL
    ):
        (tmp_path / name).write_text(content)
    return tmp_path


def test_a_shipped_model_takes_other_settings(examples):
    path = examples / "day.sdr"
    path.write_bytes(encode(simulated("sodar")))
    assert (rsmh.read(path, model=examples / "desert-sodar.toml").echo > rsmh.read(path).echo + 0.5).all()


def test_an_hdf5_file_with_groups_is_mapped_and_corrected(examples):
    path = examples / "roof_20240616.h5"
    with h5py.File(path, "w") as file:
        file["axes/clock"] = [12.5, 13.0, 13.5]
        file["axes/distance"] = [0.1, 0.2, 0.3, 0.4]
        file["data/counts"] = np.stack([np.zeros((4, 3)), [[2] * 3, [1] * 3, [1] * 3, [-1] * 3]], axis=-1)
        file["data/cloud"] = [1000, 0, 2000]
    found = rsmh.read(path, site=rsmh.Site.from_file(examples / "site.toml"))
    np.testing.assert_array_equal(found.time, NOON + np.array([15, 45, 75]) * MINUTE)
    np.testing.assert_allclose(found.height, [96.6, 193.2, 289.8, 386.4], atol=0.05)
    np.testing.assert_allclose(found.backscatter[0], [4e4, 4e4, 9e4, np.nan])
    np.testing.assert_allclose(found.cloud_base, [304.8, np.nan, 609.6])
    assert found.attrs["instrument_name"] == "roof"


def test_a_long_table_is_mapped(examples):
    found = rsmh.read(examples / "long.csv", model=examples / "long.toml", site=rsmh.Site(utc_offset=1))
    np.testing.assert_array_equal(found.time, NOON + np.array([-55, -45]) * MINUTE)
    np.testing.assert_allclose(found.height, [50, 80.48])
    np.testing.assert_allclose(found.echo, [[30, 20], [40, np.nan]])
    np.testing.assert_allclose(found.w, [[-0.25, 0.5], [0, -0.75]])


def test_a_matrix_is_mapped(examples):
    found = rsmh.read(examples / "matrix.csv", model=examples / "matrix.toml", site=rsmh.Site(utc_offset=1))
    np.testing.assert_array_equal(found.time, NOON + np.array([5, 15]) * MINUTE)
    np.testing.assert_array_equal(found.snr.sel(height=210), [8, 6.5])
    np.testing.assert_array_equal(found.vendor_height, [210, np.nan])
    assert found.attrs["frequency_hz"] == 1290e6


def test_an_installed_package_adds_a_reader(examples, monkeypatch, request):
    path = examples / "acme.log"
    path.write_text('ACME LIDAR\n["2024-06-16T12:00", [3, 2, 1]]\n["2024-06-16T12:01", [3,')
    with pytest.raises(rsmh.RsmhError, match="not in a format"):
        rsmh.read(path)

    # What an installer leaves behind for that pyproject.toml.
    ((group, points),) = tomllib.loads((examples / "pyproject.toml").read_text())["project"][
        "entry-points"
    ].items()
    installed = examples / "acme-1.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text("Metadata-Version: 2.1\nName: acme\nVersion: 1\n")
    (installed / "entry_points.txt").write_text(f"[{group}]\nacme = {points['acme']}\n")
    monkeypatch.syspath_prepend(examples)
    formats.cache_clear()
    request.addfinalizer(formats.cache_clear)

    found = rsmh.read(path)
    np.testing.assert_array_equal(found.backscatter, [[3, 2, 1]])
    assert (found.attrs["source_format"], found.attrs["skipped"]) == ("acme", 1)

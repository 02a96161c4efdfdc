import bz2
import gzip
import subprocess
import sys
import zipfile

import numpy as np
import pytest
import xarray as xr

import rsmh
from rsmh.data.profiles import join_profiles, make_profiles
from rsmh.data.sources import group_sources
from rsmh.readers.containers import archives

TIME = np.datetime64("2024-06-01T00:05", "ns") + np.arange(12) * np.timedelta64(10, "m")


def lidar(time=TIME, height=(100, 200, 300), **attrs):
    values = np.arange(len(time))[:, None] + np.array(height) / 1000
    return make_profiles("lidar", time, height, {"backscatter": values}, **attrs)


@pytest.fixture
def plain(tmp_path):
    lidar().to_netcdf(tmp_path / "a.nc", engine="scipy", unlimited_dims=["time"])
    return tmp_path / "a.nc"


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
def test_a_packed_file_is_known_by_its_content(plain, pack):
    packed = plain.with_name("any.dat")
    packed.write_bytes(pack(plain.read_bytes()))
    xr.testing.assert_equal(rsmh.read(packed), lidar())


def test_a_bad_member_of_a_zip_file_costs_only_itself(plain):
    with zipfile.ZipFile(plain.with_suffix(".zip"), "w") as archive:
        archive.write(plain, "a.nc")
        archive.writestr("broken.nc", b"CDF\x01")
    profiles = rsmh.read(plain.with_suffix(".zip"))
    assert profiles.sizes["time"] == 12
    assert "broken.nc" in profiles.attrs["skipped_reasons"]


def test_netcdf_cut_in_its_last_record_keeps_the_others(plain):
    plain.write_bytes(plain.read_bytes()[:-5])
    profiles = rsmh.read(plain)
    assert (profiles.sizes["time"], profiles.attrs["skipped"]) == (11, 1)


def test_a_broken_hdf5_heap_is_refused_and_does_not_hang(tmp_path):
    lidar().to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    data = bytearray((tmp_path / "a.nc").read_bytes())
    first_object = data.index(b"GCOL") + 16
    data[first_object : first_object + 16] = bytes(16)
    (tmp_path / "a.nc").write_bytes(data)
    command = [sys.executable, "-m", "rsmh", "inspect", tmp_path / "a.nc"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert "broken heap" in done.stdout + done.stderr
    assert "Traceback" not in done.stderr


def test_a_file_that_unpacks_past_the_limit_is_refused(plain, monkeypatch):
    monkeypatch.setattr(archives, "MAX_BYTES", 100_000)
    plain.write_bytes(gzip.compress(plain.read_bytes() + bytes(200_000)))
    with pytest.raises(rsmh.RsmhError, match=r"a\.nc: is larger than the limit"):
        rsmh.read(plain)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d.assign_attrs(instrument_kind="sodar"), "needs the variable echo"),
        (lambda d: d.assign_attrs(instrument_kind="radar"), "instrument_kind is 'radar'"),
        (lambda d: d.assign(backscatter=d.backscatter * np.nan), "every value of backscatter is missing"),
        (lambda d: d.assign_coords(time=np.arange(12)), "time must hold dates"),
        (lambda d: d.assign_attrs(format_version=2), "Upgrade rsmh"),
        (lambda d: d.isel(time=0), "must lie on the coordinates"),
    ],
)
def test_a_bad_standard_file_is_named_with_its_cause(tmp_path, spoil, message):
    spoil(lidar()).to_netcdf(tmp_path / "a.nc", engine="scipy")
    with pytest.raises(rsmh.RsmhError, match=rf"a\.nc: .*{message}"):
        rsmh.read(tmp_path / "a.nc")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"Dear Anna,\n", "not in a format"),
        (b"7z\xbc\xaf\x27\x1c", "is an archive.*Unpack it"),
    ],
)
def test_what_is_no_data_is_refused(tmp_path, content, message):
    (tmp_path / "a.dat").write_bytes(content)
    with pytest.raises(rsmh.RsmhError, match=rf"a\.dat: {message}"):
        rsmh.read(tmp_path / "a.dat")


def test_an_unknown_position_is_asked_for_and_never_taken_for_zero():
    with pytest.raises(rsmh.RsmhError, match="--lat and --lon"):
        rsmh.retrieve(lidar().assign_attrs(latitude=0.0, longitude=0.0))


def test_times_are_sorted_and_repeats_counted():
    profiles = lidar(TIME[[2, 0, 1, 0]])
    assert list(profiles.time.values) == list(TIME[:3])
    assert profiles.attrs["skipped_reasons"] == "repeated time (1)"


def test_a_grid_that_changes_is_joined_on_the_commoner_one():
    joined = join_profiles([lidar(TIME[:8]), lidar(TIME[8:], (150, 250, 350, 450))])
    assert list(joined.height.values) == [100, 200, 300, 450]
    np.testing.assert_allclose(joined.backscatter[8], [np.nan, 0.2, 0.3, 0.45], rtol=1e-6)


@pytest.mark.parametrize(
    ("first", "second", "names"),
    [
        ((TIME[:6], "a/x.nc"), (TIME[6:], "b/y.nc"), ["lidar"]),
        ((TIME, "a/20240601.nc"), (TIME, "a/20240601.nc.gz"), ["lidar"]),
        ((TIME, "north_20240601.nc"), (TIME, "south_20240601.nc"), ["lidar_north", "lidar_south"]),
        ((TIME, "roof/0601.nc"), (TIME, "yard/0601.nc"), ["lidar_roof", "lidar_yard"]),
    ],
)
def test_two_instruments_stay_apart_and_one_stays_together(first, second, names):
    one, other = (lidar(time, source_file=file) for time, file in (first, second))
    other = other.assign(backscatter=other.backscatter * len(names))
    assert list(group_sources([one, other])) == names

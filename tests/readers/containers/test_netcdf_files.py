"""rsmh's own way into netCDF gives what the netCDF library does, and judges sizes before it spends memory."""

import subprocess
import sys

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr

import rsmh
from rsmh.readers.format import Format, from_another_package
from rsmh.readers.source import open_sources

FORMATS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4_CLASSIC", "NETCDF4"]


@pytest.fixture(params=FORMATS)
def written(request, tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w", format=request.param) as file:
        file.setncatts({"title": "a café", "count": np.int16(3), "pair": [1.5, 2.5]})
        for name, size in {"time": None, "range": 3, "letters": 5}.items():
            file.createDimension(name, size)
        file.createVariable("range", "f8", ("range",))[:] = [10, 20, 30]
        file.createVariable("altitude", "f4")[...] = 250
        file.createVariable("flag", "i1", ("time",))[:] = [1, 0, 1, 1]
        file.createVariable("late", "i4", ("time",), fill_value=-9)[:2] = [7, 8]
        packed = file.createVariable("packed", "i2", ("time", "range"), fill_value=-1)
        packed[:] = np.ma.masked_equal(np.arange(12).reshape(4, 3), 5)
        packed.setncatts({"scale_factor": 0.5, "add_offset": 100.0, "units": "m"})
        file.createVariable("word", "S1", ("time", "letters"))[:] = (
            np.array([b"ab", b"cdefg"] * 2).view("S1").reshape(4, 5)
        )
    return tmp_path / "a.nc"


def test_every_variable_is_as_the_netcdf_library_gives_it(written):
    with xr.open_dataset(written, engine="netcdf4") as expected:
        file = next(open_sources(written)).netcdf
        xr.testing.assert_identical(file.to_xarray(), expected)
        assert file.sizes["time"] == 4
        part = file["packed"].isel({"time": slice(1, 3), "range": 2})
        np.testing.assert_array_equal(part.values, [np.nan, 104])


def test_a_reader_in_another_package_may_use_the_file_like_a_dataset(written):
    own = Format("own", lambda source: True, lambda source, options: source.netcdf)
    file = from_another_package(own).read(next(open_sources(written)), {})
    assert file.packed.sel(range=20).values.tolist() == [100.5, 102, 103.5, 105]


@pytest.mark.parametrize("shape", [(400_000_000, 1), (1_000_000, 90_000)])
def test_a_small_file_that_declares_huge_arrays_is_refused(tmp_path, shape):
    with h5py.File(tmp_path / "a.nc", "w") as file:
        file.attrs["instrument_kind"] = "lidar"
        signal = file.create_dataset("backscatter", shape, "f4", chunks=(100, 1))
        for axis, name in enumerate(("time", "height")):
            file.create_dataset(name, (shape[axis],), "f8", chunks=True).make_scale()
            signal.dims[axis].attach_scale(file[name])
    with pytest.raises(rsmh.RsmhError, match=r"too many values .* the limit is"):
        rsmh.read(tmp_path / "a.nc")


def test_python_ends_cleanly_while_a_thread_still_holds_a_file(tmp_path):
    xr.Dataset({"a": ("x", [1.0])}).to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    program = (
        "import pathlib, sys, threading, time; from rsmh.readers.source import open_sources\n"
        "held = next(open_sources(pathlib.Path(sys.argv[1]))).netcdf['a']\n"
        "threading.Thread(target=lambda _: time.sleep(600), args=[held], daemon=True).start()"
    )
    assert subprocess.run([sys.executable, "-c", program, tmp_path / "a.nc"], check=False).returncode == 0

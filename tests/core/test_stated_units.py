"""What a user's arrays and files say of their units is honoured, and a wrong shape is explained."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rsmh
from rsmh.data.profiles import make_profiles, standardise

TIME = np.array(["2024-06-16T12:05", "2024-06-16T12:15"], "datetime64[ns]")
HEIGHT = np.array([100.0, 200, 300])
SIGNAL = np.arange(1.0, 7).reshape(2, 3)


def lidar(time=TIME, height=HEIGHT, signal=SIGNAL, **more):
    return make_profiles("lidar", time, height, {"backscatter": signal, **more})


@pytest.mark.parametrize(
    ("values", "attrs"),
    [
        (HEIGHT / 0.3048, {"units": "ft"}),
        (HEIGHT / 1000, {"units": "Kilometers"}),
        (HEIGHT + 250, {"units": "m a.s.l."}),
        ((HEIGHT + 250) / 1000, {"units": "km", "long_name": "Height above mean sea level"}),
        (HEIGHT + 250, {"standard_name": "altitude"}),
    ],
)
def test_the_unit_and_datum_of_the_heights_are_honoured(tmp_path, values, attrs):
    own = lidar().assign_coords(height=("height", values, attrs))
    np.testing.assert_allclose(standardise(own.assign_attrs(altitude=250)).height, HEIGHT)
    own.to_netcdf(tmp_path / "a.nc")
    np.testing.assert_allclose(rsmh.read(tmp_path / "a.nc", site=rsmh.Site(altitude=250)).height, HEIGHT)


@pytest.mark.parametrize(
    "time",
    [
        xr.DataArray([5, 15], attrs={"units": "minutes since 2024-06-16 20:00 +08:00"}),
        pd.DatetimeIndex(TIME, tz="UTC").tz_convert("Asia/Tokyo"),
        ["2024-06-16T14:05+02:00", "2024-06-16 12:15"],
    ],
)
def test_times_come_out_in_utc(time):
    np.testing.assert_array_equal(lidar(time).time, TIME)
    own = lidar().assign_coords(time=time.rename(dim_0="time") if hasattr(time, "dims") else time)
    np.testing.assert_array_equal(standardise(own).time, TIME)


def test_variables_are_converted_and_labelled():
    profiles = lidar(
        signal=xr.DataArray(10 * np.log10(SIGNAL.T), dims=("height", "time"), attrs={"units": "dB"}),
        cloud_base=xr.DataArray([1.5, 2], attrs={"units": "km"}),
        w=np.ma.masked_equal(SIGNAL, 1),
    )
    np.testing.assert_allclose(profiles.backscatter, SIGNAL, rtol=1e-5)
    assert profiles.cloud_base.values.tolist() == [1500, 2000]
    assert np.isnan(profiles.w[0, 0])
    assert all({"units", "long_name"} <= set(profiles[name].attrs) for name in [*profiles, "height"])


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"signal": SIGNAL.T}, r"backscatter has the shape \(3, 2\).*is \(2, 3\). Transpose it"),
        ({"signal": HEIGHT}, r"backscatter has the shape \(3,\)"),
        ({"signal": [[1, 2, 3], [1, 2]]}, "rows of one length"),
        ({"cloud_base": HEIGHT}, r"cloud_base has the shape \(3,\)"),
        ({"height": SIGNAL}, "height must have one dimension"),
        ({"height": xr.DataArray(HEIGHT, attrs={"units": "hPa"})}, "'hPa' is no unit of length"),
        ({"height": xr.DataArray(HEIGHT, attrs={"units": "m asl"})}, "above sea level.*altitude"),
        ({"time": [0.5, 1.5]}, "time must hold dates"),
        ({"time": ["noon", "later"]}, "begins with 'noon'"),
    ],
)
def test_what_does_not_fit_is_named(wrong, cause):
    with pytest.raises(rsmh.RsmhError, match=cause):
        lidar(**wrong)


@pytest.mark.parametrize(
    ("name", "page"), [("Обнинск", "cp1251"), ("Łódź", "cp1250"), ("北京", "gbk"), ("筑波", "shift_jis")]
)
def test_a_site_file_in_an_unknown_code_page_is_told_to_use_utf_8(tmp_path, name, page):
    (tmp_path / "site.toml").write_bytes(f'name = "{name}"\n'.encode(page))
    with pytest.raises(rsmh.RsmhError, match="UTF-8"):
        rsmh.Site.from_file(tmp_path / "site.toml")
    (tmp_path / "site.toml").write_bytes(f"latitude = 50  # {name}\n".encode(page))
    assert rsmh.Site.from_file(tmp_path / "site.toml").latitude == 50


@pytest.mark.parametrize(
    "name", ["Hohenpeißenberg", "São João – 45°N", "Jyväskylä", "Ny-Ålesund", "Hämeenkyrö, Pääjärvi"]
)
def test_a_western_site_file_from_windows_keeps_its_letters(tmp_path, name):
    (tmp_path / "site.toml").write_bytes(f'name = "{name}"\n'.encode("cp1252"))
    assert rsmh.Site.from_file(tmp_path / "site.toml").name == name

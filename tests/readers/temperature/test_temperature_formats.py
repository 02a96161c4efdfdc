import struct

import numpy as np
import pytest
import xarray as xr

import rsmh
from rsmh.data.profiles import make_profiles
from rsmh.data.site import SiteInstrument
from rsmh.testing.writers import rpg

TIME = np.datetime64("2024-07-15T12:00", "ns") + np.arange(3) * np.timedelta64(5, "m")
HEIGHT = np.array([0.0, 50, 200, 1000])
KELVIN = 290 + np.arange(3)[:, None] - 0.01 * HEIGHT
PROFILES = make_profiles("temperature", TIME, HEIGHT, {"temperature": KELVIN, "vendor_rain": [0, 1, 0]})

LV2 = """Record,Date/Time,30,GPS Date/Time,Latitude,Longitude,Status,Altitude(m),DataQuality
Record,Date/Time,200,Tamb(K),Rh(%),Pres(mb),Tir(K),Rain,DataQuality
Record,Date/Time,400,LV2 Processor, 0.00, 0.05, 0.10,DataQuality
 1,07/02/2024 12:00:00,101,401,Temperature (K)
 2,07/02/24 12:00:01,31,07/02/2024 12:00:00, -3330.0000, -7045.0000,Good Fix, 520.0,1
 3,07/02/24 12:00:02,99,Procedure file contents: "obs,0,90.0
 4,07/02/24 12:00:10,201,290.0,50.0,950.0,220.0,0,1
 5,07/02/24 12:01:00,401,Zenith,290.0,289.0,288.0,1
 6,07/02/24 12:01:00,401,Angle20(A),290.0,289.5,289.0,1
 7,07/02/24 12:01:00,402,Angle20(A),9.0,8.0,7.0,1
 8,07/02/24 12:05:10,201,290.0,50.0,950.0,220.0,1,1
 9,07/02/24 12:06:00,401,Angle20(A),291.0,290.5,290.0,1
10,07/02/24 12:11:00,401,Angle20(A),291.0,29"""

RASS = """
 ABC
 RASS    rev 5.1
  40.00 -105.00   1600
  24 07 15 06 00 00 360
  10  1  3
 23:46 (3.0)
  10 28 417 20
 409.6  4000 25 417
  45 90.0
    HT       T      Tc       W  QC_T QC_Tc  QC_W  CNT  CNT  CNT  SNR  SNR  SNR
 0.120    20.0    20.5     0.3   0.0   0.0   0.0   46   22   17  -14  -12   22
 0.180    45.0    19.5     0.3   7.0   0.0   0.0   46   23   23   -8   -6  -10
 0.240  999999  999999  999999   9.0   9.0   9.0    6    3    2  -36  -34  -28
$
"""


def read(tmp_path, content, **options):
    (path := tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
    table = SiteInstrument(files=("*",), reader_options=options)
    return rsmh.read(path, site=rsmh.Site(utc_offset=2, instrument=(table,)))


def assert_as_written(found, count=3):
    np.testing.assert_array_equal(found.time, TIME[:count])
    np.testing.assert_array_equal(found.height, HEIGHT)
    np.testing.assert_allclose(found.temperature, KELVIN[:count], atol=1e-3)
    assert found.vendor_rain.values.tolist() == [0, 1, 0][:count]


def test_an_rpg_file_comes_back_and_a_cut_costs_the_last_profile(tmp_path):
    assert_as_written(read(tmp_path, rpg.encode(PROFILES)))
    assert_as_written(cut := read(tmp_path, rpg.encode(PROFILES)[:-3]), 2)
    assert cut.skipped == 1


def test_an_rpg_file_with_angles_quality_bits_and_local_time(tmp_path):
    content = struct.pack("<iiffiii4i", 780798066, 3, 0, 0, 0, 2, 4, *HEIGHT.astype(int))
    local = (TIME - np.datetime64("2001-01-01")) // np.timedelta64(1, "s") + 7200
    for second, flags, profile in zip(local, (2, 3, 6), KELVIN, strict=True):
        content += struct.pack("<iB4fiff", second, flags, *profile, 900000000, 0, 0)
    assert_as_written(read(tmp_path, content))


def test_a_radiometers_other_products_are_named(tmp_path):
    with pytest.raises(rsmh.RsmhError, match=r"brightness temperatures.*TPB"):
        read(tmp_path, struct.pack("<i", 666000) + bytes(100))


def test_rpg_netcdf_is_read_without_its_factory_position(tmp_path):
    seconds = (TIME - np.datetime64("2001-01-01")) / np.timedelta64(1, "s")
    variables = {
        "time": ("time", seconds, {"units": "seconds since 1.1.2001, 00:00:00"}),
        "time_reference": 1,
        "altitude_layers": ("n", HEIGHT),
        "temperature_profiles": (("time", "n"), KELVIN),
        "rain_flag": ("time", [0, 1, 0]),
    }
    content = xr.Dataset(variables, attrs={"station_latitude": "43 North"}).to_netcdf(engine="scipy")
    assert_as_written(found := read(tmp_path, content))
    assert "latitude" not in found.attrs


def test_mwrpy_levels_lie_above_sea_level_and_its_flags_count(tmp_path):
    variables = {
        "time": ("time", [12, 12.25, 12.5], {"units": "hours since 2024-07-15 00:00:00 +00:00"}),
        "height": ("height", HEIGHT + 174),
        "altitude": ("time", [174.0] * 3),
        "temperature": (("time", "height"), KELVIN, {"units": "K"}),
        "temperature_quality_flag": ("time", [0, 32, 16]),
    }
    content = xr.Dataset(variables, attrs={"cloudnet_file_type": "mwr-multi"}).to_netcdf(engine="scipy")
    found = read(tmp_path, content)
    np.testing.assert_array_equal(found.height, HEIGHT)
    np.testing.assert_array_equal(found.temperature[:, 0], [290, 291, np.nan])
    assert found.vendor_rain.values.tolist() == [0, 1, 0]


def test_radiometrics_gives_one_processor_with_rain_and_position(tmp_path):
    found = read(tmp_path, LV2)
    assert found.time.values[0] == np.datetime64("2024-07-02T12:01")
    assert found.height.values.tolist() == [0, 50, 100]
    assert found.temperature.values.tolist() == [[290, 289.5, 289], [291, 290.5, 290]]
    assert found.vendor_rain.values.tolist() == [0, 1]
    assert (found.latitude, found.longitude, found.altitude, found.skipped) == (-33.5, -70.75, 520, 1)
    assert read(tmp_path, LV2, processor="Zenith").temperature.values.tolist() == [[290, 289, 288]]
    with pytest.raises(rsmh.RsmhError, match="did you mean 'Zenith'"):
        read(tmp_path, LV2, processor="zenith")


def test_rass_gives_virtual_temperature_at_the_centre_of_its_average(tmp_path):
    found = read(tmp_path, RASS + RASS.replace("06 00 00", "07 00 00")[:-90])
    assert found.time.values == [np.datetime64("2024-07-15T12:05")]
    assert (found.virtual, found.latitude, found.skipped) == (1, 40, 1)
    np.testing.assert_allclose(found.temperature, [[293.15, np.nan, np.nan]])
    np.testing.assert_allclose(read(tmp_path, RASS, corrected=True).temperature, [[293.65, 292.65, np.nan]])


def test_real_profiles_cool_upward_like_air(samples):
    paths = sorted((samples / "temperature").iterdir())
    assert paths
    for path in paths:
        found = rsmh.read(path)
        low, high = found.temperature.interp(height=[500, 1200]).median("time").values
        assert 255 < high < low < high + 8 < 315, path.name
        assert found.skipped == 0


def test_brightness_temperatures_are_not_taken_for_a_profile(tmp_path):
    with pytest.raises(rsmh.RsmhError, match="lv2 file"):
        read(
            tmp_path,
            "Record,Date/Time,10,Tamb(K),Rain,22.235,58.800\n1,07/18/21 00:01:12,11,297.0,N,60.1,295.2\n",
        )

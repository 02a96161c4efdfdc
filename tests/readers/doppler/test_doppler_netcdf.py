import numpy as np
import pytest
import xarray as xr

import rsmh

RANGE = np.array([100.0, 150, 200])
FIELD = np.arange(15.0).reshape(5, 3) / 10


def windcube(path, elevation, mode, *, beta=True):
    root = xr.Dataset({"sweep_group_name": ("sweep", ["Sweep_7"]), "latitude": 52.0, "longitude": 5.0})
    root.assign_attrs(title="Leosphere Windcube data").to_netcdf(path, engine="h5netcdf")
    on = ("time", "gate_index")
    sweep = {
        "time": ("time", 10.0 * np.arange(1, 6), {"units": "seconds since time_reference"}),
        "time_reference": "2024-07-15T12:00:00Z",
        "ray_accumulation_time": 2000,
        "sweep_mode": mode,
        "elevation": ("time", elevation),
        "range": (on, RANGE / np.sin(np.radians(elevation))[:, None]),
        "cnr": (on, FIELD - 20),
        "radial_wind_speed": (on, FIELD),
        "radial_wind_speed_status": (on, np.tile(np.uint8([1, 1, 0]), (5, 1))),
    }
    sweep |= {"relative_beta": (on, FIELD * 1e-6)} if beta else {}
    xr.Dataset(sweep).to_netcdf(path, mode="a", group="Sweep_7", engine="h5netcdf")
    return path


def test_a_windcube_wind_profile_gives_its_vertical_ray(tmp_path):
    found = rsmh.read(windcube(tmp_path / "a.nc", [75, 75, 75, 75, 90], "dbs"))
    assert found.time.values == [np.datetime64("2024-07-15T12:00:49")]
    np.testing.assert_allclose(found.height, RANGE)
    np.testing.assert_allclose(found.w, [[1.2, 1.3, np.nan]], rtol=1e-6)
    np.testing.assert_allclose(found.backscatter, FIELD[4:] * 1e-6, rtol=1e-6)
    assert (found.latitude, found.instrument_model) == (52, "windcube")


def test_a_windcube_without_backscatter_gives_its_cnr(tmp_path):
    found = rsmh.read(windcube(tmp_path / "a.nc", [90] * 5, "fixed", beta=False))
    np.testing.assert_allclose(10 * np.log10(found.backscatter), FIELD - 20, rtol=1e-5)


@pytest.mark.parametrize(("elevation", "mode"), [([10] * 5, "ppi"), ([30, 60, 90, 120, 150], "rhi")])
def test_windcube_scans_are_refused(tmp_path, elevation, mode):
    with pytest.raises(rsmh.RsmhError, match="scan at"):
        rsmh.read(windcube(tmp_path / "a.nc", elevation, mode))


def test_old_cloudnet_hours_are_placed_around_their_day(tmp_path):
    on = ("time", "range")
    xr.Dataset(
        {"v": (on, FIELD * np.nan), "v_raw": (on, FIELD), "beta_raw": (on, FIELD), "elevation": 90.01},
        {"time": ("time", [23.75, 0.25, 1, 2, 0], {"units": "hours UTC"}), "range": RANGE},
        {"system": "Halo Photonics pulsed Doppler lidar", "year": 2020, "month": 1, "day": 7},
    ).to_netcdf(path := tmp_path / "a.nc", engine="scipy")
    found = rsmh.read(path)
    hours = (found.time.values - np.datetime64("2020-01-07")) / np.timedelta64(1, "h")
    assert (hours.tolist(), found.skipped) == ([-0.25, 0.25, 1, 2], 1)
    np.testing.assert_allclose(found.w, FIELD[:4], rtol=1e-6)


def test_an_arm_stare_gives_its_snr_in_decibels(tmp_path):
    on = ("time", "range")
    fields = {
        "radial_velocity": FIELD,
        "attenuated_backscatter": FIELD,
        "intensity": FIELD * 0 + [2, 1.01, 0.99],
    }
    xr.Dataset(
        {name: (on, values) for name, values in fields.items()} | {"elevation": ("time", [90.0] * 5)},
        {
            "time": ("time", np.arange(5.0), {"units": "seconds since 2024-07-15 00:00:00 0:00"}),
            "range": RANGE,
        },
    ).to_netcdf(path := tmp_path / "a.cdf", engine="scipy")
    np.testing.assert_allclose(rsmh.read(path).snr[0], [0, -20, -40], atol=1e-3)


@pytest.mark.parametrize(
    ("name", "count"), [("doppler-lidar.nc", 123), ("halo-raw.nc", 50), ("windcube_cabauw_hour.zip", 117)]
)
def test_real_stares_show_air_that_moves_slowly(samples, name, count):
    found = rsmh.read(samples / "doppler" / name)
    assert (found.sizes["time"], found.skipped) == (count, 0)
    assert 0.02 < abs(found.w.sel(height=slice(100, 300))).median() < 1.5


def test_a_real_arm_scan_is_refused(field):
    with pytest.raises(rsmh.RsmhError, match="scan at 60 degrees"):
        rsmh.read(field / "unsupported/sgpdlppiC1.b1.20191015.120023.cdf")

import zipfile

import numpy as np
import pytest
import xarray as xr
from pytest import approx

import rsmh
from rsmh.data import physics
from rsmh.data.soundings import ascents, join_soundings
from rsmh.inputs.finding import read_files
from rsmh.outputs.netcdf import write_profiles
from rsmh.soundings.nwp import column_height
from rsmh.testing.nwp import model_columns
from rsmh.testing.writers import models

NORTH, EAST = np.array([48.0, 47.75, 47.5]), np.array([350.0, 350.25])
LEVELS = np.arange(600, 1001, 25.0)
SITE = rsmh.Site(latitude=47.55, longitude=-9.95, altitude=500)
NOON = np.array(["2024-07-15T12"], dtype="datetime64[ns]")


def air(altitude):
    """Pressure and temperature in a layer of 300 K that is mixed up to 2000 m above sea level."""
    pressure = 1e5 * (1 - physics.GRAVITY / physics.HEAT_CAPACITY * altitude / 300) ** (1 / physics.POISSON)
    return pressure, (300 + 0.01 * np.maximum(altitude - 2000, 0)) / physics.potential_temperature(
        1, pressure
    )


def grid(values, *dims):
    """The values at the point 47.5 N 10 W, and 5 less everywhere else."""
    field = np.asarray(values, dtype=float)[None, ..., None, None] - np.full((3, 2), 5.0)
    field[..., 2, 0] += 5
    return ("time", *dims, "latitude", "longitude"), field


def save_era5(path, layout, variables, unit="hPa"):
    file = xr.Dataset(variables, {"time": NOON, "latitude": NORTH, "longitude": EAST})
    if "level" in file.dims:
        file["level"] = "level", LEVELS, {"units": unit}
    if layout == "new":
        names = {"time": "valid_time"} | ({"level": "pressure_level"} if "level" in file.dims else {})
        file.rename(names).assign_coords(number=0, expver=("valid_time", ["0001"])).to_netcdf(
            path, engine="h5netcdf"
        )
        return path
    if layout == "expver":
        file = xr.concat([file * np.nan, file], "expver", data_vars="all")
    file.to_netcdf(
        path, engine="scipy", encoding={"time": {"units": "hours since 1900-01-01", "dtype": "int32"}}
    )
    return path


def pressure_levels(path, layout="new", **changes):
    metres = np.arange(-200.0, 6000)
    altitude = np.interp(-100 * LEVELS, -air(metres)[0], metres)
    variables = {"z": grid(altitude * physics.GRAVITY, "level"), "t": grid(air(altitude)[1], "level")}
    return save_era5(path, layout, variables, **changes)


@pytest.mark.parametrize("layout", ["old", "expver", "new"])
def test_era5_is_read_at_the_nearest_point_and_above_the_ground(tmp_path, layout):
    found = rsmh.read(pressure_levels(tmp_path / "era5.nc", layout), site=SITE)
    (column,) = ascents(found)
    assert (found.instrument_kind, column.time, column.latitude, column.longitude) == (
        "nwp",
        NOON[0],
        47.5,
        -10,
    )
    assert column.pressure[0] == 92500
    assert column.height[0] == approx(177, abs=2)
    assert column.theta[:5] == approx(300, abs=0.01)
    assert column_height(column)[::2] == (approx(1620, abs=60), "simple_parcel")


def test_era5s_single_levels_give_the_ground_and_the_models_own_height(tmp_path):
    site = rsmh.Site(latitude=47.5, longitude=-10)
    pressure, temperature = air(802)
    single = {"sp": grid(pressure), "t2m": grid(temperature + 1), "blh": grid(1234)}
    parts = [
        rsmh.read(path, site=site)
        for path in (pressure_levels(tmp_path / "a.nc"), save_era5(tmp_path / "b.nc", "new", single))
    ]
    assert "--altitude" in parts[0].warnings
    assert np.isnan(column_height(ascents(parts[0])[0]).height)
    assert column_height(ascents(parts[1])[0])[::2] == (1234, "vendor_height")
    for order in (parts, parts[::-1]):
        (column,) = ascents(join_soundings(order))
        assert (column.altitude, column.vendor_height) == (approx(800, abs=2), 1234)
        assert column.height[:2] == approx([2, 112], abs=2)


def test_pressure_levels_alone_give_no_height_at_night(tmp_path):
    found = rsmh.read(pressure_levels(tmp_path / "era5.nc"), site=SITE)
    (column,) = ascents(found.assign_coords(time=NOON - np.timedelta64(12, "h")))
    assert np.isnan(column_height(column).height)


def test_a_grid_never_stands_for_an_unknown_position(tmp_path):
    found = rsmh.read(pressure_levels(tmp_path / "era5.nc"))
    assert "latitude" not in found.attrs
    assert "--lat" in found.warnings


def test_a_grid_that_misses_the_site_and_model_levels_are_refused(tmp_path):
    with pytest.raises(rsmh.RsmhError, match=r"era5\.nc.*outside"):
        rsmh.read(pressure_levels(tmp_path / "era5.nc"), site=rsmh.Site(latitude=50, longitude=-10))
    with pytest.raises(rsmh.RsmhError, match="model levels"):
        rsmh.read(pressure_levels(tmp_path / "levels.nc", "old", unit="1"), site=SITE)


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_wrf_is_unstaggered_at_the_nearest_point_of_a_moving_nest(tmp_path, engine):
    edges = 500 + np.array([0.0, 40, 120, 400, 900, 1600, 2600])
    pressure, temperature = air((edges[1:] + edges[:-1]) / 2)
    flat, cube = ("Time", "south_north", "west_east"), ("Time", "bottom_top", "south_north", "west_east")

    def field(dims, values, shape):
        return dims, np.broadcast_to(values, (2, *shape)).astype("f4")

    def column(values, dim="bottom_top"):
        return field(("Time", dim, *flat[1:]), np.reshape(values, (-1, 1, 1)), (np.size(values), 3, 3))

    xr.Dataset(
        {
            "Times": ("Time", np.array(["2024-07-15_12:00:00", "2024-07-15_13:00:00"], dtype="S19")),
            "XLAT": field(flat, 47.45 + 0.1 * np.arange(3)[:, None], (3, 3)),
            "XLONG": field(flat, -9.95 + 0.1 * (np.arange(3) - np.arange(2)[:, None, None]), (3, 3)),
            "HGT": field(flat, 500, (3, 3)),
            "PBLH": field(flat, np.array([0, 1400])[:, None, None], (3, 3)),
            "P": column(np.full(6, 100.0)),
            "PB": column(pressure - 100),
            "PH": column(np.zeros(7), "bottom_top_stag"),
            "PHB": column(9.81 * edges, "bottom_top_stag"),
            "T": column(physics.potential_temperature(temperature, pressure) - 300),
            "U": field((*cube[:3], "west_east_stag"), np.arange(4), (6, 3, 4)),
            "V": field((*cube[:2], "south_north_stag", "west_east"), np.arange(4)[:, None], (6, 4, 3)),
        },
        attrs={"TITLE": " OUTPUT FROM WRF V4.5 MODEL"},
    ).to_netcdf(tmp_path / "wrfout", engine=engine)
    first, second = ascents(rsmh.read(tmp_path / "wrfout", site=SITE))
    assert first.time == NOON[0]
    assert first.height == approx([20, 80, 260, 650, 1250, 2100], abs=0.01)
    assert first.temperature == approx(temperature, abs=0.01)
    assert (first.u[0], first.v[0], second.u[0]) == (0.5, 1.5, 1.5)
    assert np.isnan(first.vendor_height)
    assert second.vendor_height == 1400


@pytest.mark.parametrize("error", [0, 0.5, -0.5])
def test_a_simulated_cloudnet_file_shows_its_chosen_error(tmp_path, error):
    day = rsmh.testing.simulate("clear", seed=1)
    (tmp_path / "model.nc").write_bytes(models.encode(model_columns(day, error=error)))
    noon = ascents(rsmh.read(tmp_path / "model.nc"))[13]
    true = day.truth.height_m[13 * 6]
    assert noon.vendor_height == approx((1 + error) * true, rel=0.05)
    assert column_height(noon).height == approx((1 + error) * true, rel=0.2)


def test_the_height_of_a_real_ecmwf_column_is_near_the_models_own_by_day(samples):
    for column in ascents(rsmh.read(samples / "nwp/20201022_bucharest_ecmwf.nc"))[6:15]:
        assert column_height(column).height == approx(column.vendor_height, rel=0.14)


def test_real_era5_loses_the_levels_under_mexico_city(samples):
    site = rsmh.Site(latitude=19.4, longitude=-99.1, altitude=2240)
    (column,) = ascents(rsmh.read(samples / "nwp/ERA-5_2018_03_27_T13_00_00.nc", site=site))
    assert (column.latitude, column.longitude, column.pressure[0]) == (19.5, -99, 77500)
    assert 0 < column.height[0] < 100


def test_real_wrf_is_in_hydrostatic_balance(samples):
    for column in ascents(rsmh.read(samples / "nwp/ci_test_file.nc")):
        virtual = physics.virtual_temperature(column.temperature, column.mixing_ratio)
        steps = -np.diff(np.log(column.pressure)) * (virtual[1:] + virtual[:-1]) / 2 * 29.27
        assert column.height[-1] == approx(steps.sum(), rel=0.02)


def test_a_download_of_several_files_is_one_source_and_each_alone_can_be_shown(cli, tmp_path):
    pressure, temperature = air(802)
    files = [
        pressure_levels(tmp_path / "levels.nc"),
        save_era5(tmp_path / "single.nc", "new", {"sp": grid(pressure), "t2m": grid(temperature + 1)}),
        save_era5(tmp_path / "height.nc", "old", {"blh": grid(1234)}),
    ]
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        for file in files:
            archive.write(file, file.name)
    (column,) = ascents(rsmh.read(tmp_path / "download.zip", site=SITE))
    assert (column.height[0], column.vendor_height) == (2, 1234)
    for file, answer in zip(files, ("undetermined", "undetermined", "1234 m"), strict=True):
        done = cli("sounding", file, "--lat", 47.5, "--lon", -10, "-o", tmp_path / "out")
        assert f"recommended: {answer}" in done.out, done.err
        assert cli("inspect", file).code == 0


def test_a_grid_is_read_where_the_instrument_beside_it_stands(cli, tmp_path):
    (raw := tmp_path / "raw").mkdir()
    pressure_levels(raw / "era5.nc")
    time = NOON[0] + np.arange(-6, 6) * np.timedelta64(300, "s")
    place = {"latitude": SITE.latitude, "longitude": SITE.longitude, "altitude": SITE.altitude}
    lidar = rsmh.make_profiles(
        "lidar", time, np.arange(1, 90) * 30, {"backscatter": np.ones((12, 89))}, **place
    )
    write_profiles(lidar, raw / "lidar.nc")
    assert "era5" not in cli("run", raw, "-o", tmp_path / "found", "--no-plot").err
    cli("run", raw, "-o", tmp_path / "told", "--no-plot", "--lat", 47.55, "--lon", -9.95, "--altitude", 500)
    found, told = ((tmp_path / name / "mh_20240715.csv").read_text() for name in ("found", "told"))
    assert found == told and ",nwp," in found
    assert ascents(read_files(sorted(raw.iterdir()), rsmh.Site()).datasets[0])[0].latitude == 47.5

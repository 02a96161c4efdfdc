"""Real days. The expected heights are model-labelled from time-height plots, and so are loose."""

import numpy as np
import pytest
import xarray as xr

import rsmh
from rsmh.detectors.column import Column
from rsmh.detectors.doppler import eddies
from rsmh.filters.floor import flat_noise

SOMEWHERE = rsmh.Site(latitude=45.5, longitude=9.2)


def window(field, file, start, end, site=None):
    return rsmh.retrieve(rsmh.read(field / file), site=site).isel(source=0).sel(time=slice(start, end))


def test_real_sodar_is_above_range_at_midday(field):
    noon = window(field, "sodar/metek/0616.sdr", "2018-06-16T10:00", "2018-06-16T14:00", SOMEWHERE)
    assert set(noon.status.values) == {"above_range"}


@pytest.mark.parametrize(
    ("file", "start", "end", "low", "high"),
    [
        ("profiler/consensus/w21138.cns", "2021-05-18T19:00", "2021-05-18T21:00", 2000, 2600),
        ("lidar/standard/20151109_UNAM.nc", "2015-11-09T16:00", "2015-11-09T17:00", 500, 800),
    ],
)
def test_real_days_give_the_height_that_the_plot_shows(field, file, start, end, low, high):
    height = window(field, file, start, end).height_m
    assert ((height > low) & (height < high)).mean() > 0.75


@pytest.mark.parametrize(
    ("file", "start", "end", "low", "high"),
    [
        ("sgp/sgpceilC1.b1.20190101.000000.nc.gz", "2019-01-01T04:30", "2019-01-01T09:00", 520, 850),
        ("lidar/C_2014082211.txt.gz", "2014-08-22T11:00", "2014-08-22T12:00", 310, 520),
    ],
    ids=["a night mixed up to stratus, where a sonde gives 704 m", "haze under clean air"],
)
def test_real_air_that_looks_like_a_calm_night_or_fog_has_a_height(samples, file, start, end, low, high):
    height = window(samples, file, start, end, None if "sgp" in file else SOMEWHERE).height_m
    assert ((height > low) & (height < high)).mean() > 0.75


def test_a_real_cl31_with_noise_h2_off_gets_noise_that_grows_with_range(field):
    profiles = rsmh.read(field / "lidar/vaisala/ceilometer_20160523100012_P6052309.DAT")
    means = rsmh.filters.noise(rsmh.filters.average(flat_noise(profiles.sel(height=slice(5500)))))
    for height in (3000, 5000):
        around = means.sel(height=slice(height - 300, height + 300))
        measured = 1.48 * abs(around.backscatter.diff("time")).median() / np.sqrt(2)
        assert 0.7 < measured / around.noise.median() < 1.4


def test_the_top_of_the_turbulence_is_that_of_the_heat_flux_in_large_eddy_simulations(samples):
    for file in sorted((samples / "les").glob("*.nc")):
        les = xr.load_dataset(file, decode_times=False)
        by_day = les.wtvt.values[:, 0] > 0.03  # K m/s
        top, sigma_w = (
            les.zm.values[les.wtvt.values.argmin(axis=1)][by_day],
            np.sqrt(les.w2r + les.w2s).values[by_day],
        )
        time = np.datetime64("2024-07-15T10:05") + np.arange(top.size) * np.timedelta64(10, "m")
        profiles = rsmh.make_profiles(
            "lidar", time, les.zm.values, {"backscatter": 1 + 0 * sigma_w, "sigma_w": sigma_w}
        )
        found = eddies(Column.of(rsmh.filters.reach(profiles)), 0.3).tops
        assert found.height.size == top.size > 10
        assert np.median(np.abs(found.height / top - 1)) < 0.15


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_every_real_doppler_lidar_file_can_be_retrieved(samples):
    files = sorted((samples / "doppler").iterdir())
    for file in files:
        assert np.any(rsmh.retrieve(rsmh.read(file), site=SOMEWHERE).status != "no_data"), file
    assert len(files) >= 5


def test_real_rain_is_screened(field):
    file = "profiler/arm/sgp915rwpprecipmomloC1.a0.20210627.000138.nc"
    rain = window(field, file, "2021-06-27T08:30", "2021-06-27T11:30")
    assert all("rain" in flags for flags in rain["flags"].values)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kind", ["sodar", "profiler", "lidar"])
def test_every_real_file_that_reads_can_be_retrieved(field, kind):
    done = 0
    for file in sorted(path for path in (field / kind).rglob("*") if path.is_file()):
        try:
            profiles = rsmh.read(file)
        except rsmh.RsmhError:
            continue
        result = rsmh.retrieve(profiles, site=None if "latitude" in profiles.attrs else SOMEWHERE)
        assert np.any(result.status != "no_data"), file
        assert not (result.height_m > profiles.height.max()).any(), file
        done += 1
    assert done >= 5

"""Real days. The expected heights are model-labelled from time-height plots, and so are loose."""

import numpy as np
import pytest

import rsmh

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

import numpy as np
import pytest

import rsmh
from rsmh.data.instrument import make_instrument
from rsmh.data.intervals import interval_centres
from rsmh.data.profiles import make_profiles
from rsmh.retrieval.temperature import temperature_rows
from rsmh.soundings.profilers import read_profile

Z = np.array([0.0, 25, 50, 100, 150, 200, 300, 400, 500, 650, 800, 1000, 1200, 1400, 1700, 2000])
NOON, NIGHT = 50, -20


def mixed(top, z=Z):
    return 295 - 0.0098 * z + 0.7 * np.exp(-z / 20) + np.interp(z, [top - 100, top + 100, 9000], [0, 2, 50])


def cooled(top, rise=4):
    return 280 + rise * (1 - (1 - Z / top).clip(0) ** 2) - 0.007 * (Z - top).clip(0)


@pytest.mark.parametrize("top", [400, 800, 1200])
def test_the_parcel_stops_at_the_cap(top):
    found = read_profile(Z, mixed(top), NOON)
    assert (found.status, found.method, found.regime) == ("within_range", "parcel", "convective")
    assert found.height_m == pytest.approx(top, rel=0.1)
    assert found.lower_m < 0.85 * top < 1.15 * top < found.upper_m


def test_a_smoother_instrument_gets_a_wider_interval():
    sharp, smooth = (read_profile(Z, mixed(800), NOON, blur=blur) for blur in (0, 0.5))
    assert smooth.upper_m - smooth.lower_m > 1.3 * (sharp.upper_m - sharp.lower_m)


def test_a_rass_that_ends_in_the_mixed_layer_says_above_range():
    z = np.arange(120.0, 1500, 60)
    found = read_profile(z, np.where(z < 600, mixed(1200, z), np.nan), NOON, blur=0, drift=0.2)
    assert (found.status, found.range_max_m) == ("above_range", 540)
    assert np.isnan(found.height_m)
    assert 400 < found.lower_m <= 540


def test_a_top_at_the_end_of_the_range_is_left_open():
    assert read_profile(Z, mixed(2000), NOON).reason == "ambiguous"


def test_the_residual_layer_is_no_mixing_layer():
    assert read_profile(Z, mixed(1200), NIGHT).reason == "no_layer"


def test_stable_air_by_day_has_no_parcel_height():
    assert read_profile(Z, 280 - 0.004 * Z, NOON).reason == "no_layer"


def test_the_night_layer_lies_within_the_inversion_and_the_interval_holds_both():
    found = read_profile(Z, cooled(200), NIGHT)
    assert (found.status, found.method, found.regime) == ("within_range", "surface_inversion", "stable")
    assert found.lower_m < 50 < found.height_m < 200 < found.upper_m


def test_a_deep_inversion_only_bounds_the_height():
    found = read_profile(Z, cooled(800, 10), NIGHT)
    assert (found.status, found.reason) == ("undetermined", "ambiguous")
    assert 800 < found.upper_m < 1500


def test_a_profile_with_few_levels_says_so():
    assert read_profile(Z, np.where(Z < 60, 290, np.nan), NOON).reason == "weak_signal"


def rows(minutes, rain, model="hatpro", **settings):
    start, step = np.datetime64("2024-07-15T11:00"), np.timedelta64(600, "s")
    variables = {"temperature": np.tile(mixed(800), (len(minutes), 1)), "vendor_rain": rain}
    profiles = make_profiles("temperature", start + np.array(minutes, "m8[m]"), Z, variables)
    time = interval_centres(start, start + np.timedelta64(69, "m"), step)
    instrument = make_instrument(model, {"detector": settings})
    return temperature_rows(profiles, instrument, time=time, step=step, latitude=48, longitude=9)


def test_nothing_is_said_in_rain_or_until_the_radome_is_dry():
    minutes = np.arange(2, 60, 5)
    found = rows(minutes, minutes == 12)
    assert found["reason"].tolist() == ["", "rain", "rain", "rain", "", "", ""]
    assert found["flags"].tolist() == found["reason"].tolist()
    assert np.isnan(found["height_m"]).tolist() == [False, True, True, True, False, False, True]
    assert found["status"][-1] == "no_data"


def test_a_record_serves_every_interval_that_it_covers():
    assert (rows([15, 45, 75, 105], None, "rass")["status"] == "within_range").all()


def test_a_mistyped_setting_is_named():
    with pytest.raises(rsmh.RsmhError, match="blur"):
        rows([5], None, blurr=0.2)

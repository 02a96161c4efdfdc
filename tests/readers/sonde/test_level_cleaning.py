import numpy as np
import pytest

from rsmh.data.soundings import ascents
from rsmh.errors import DataError
from rsmh.readers.sonde.levels import Launches
from tests.readers.sonde.sounding_files import ALTITUDE, HPA, KELVIN, RELEASE, SPEED, Z

LEVELS = {"pressure": HPA * 100, "altitude": ALTITUDE, "temperature": KELVIN, "u": SPEED, "v": 0 * Z}


def clean(rows=slice(None), facts=None, **changes):
    launches = Launches()
    levels = {name: values[rows] for name, values in (LEVELS | changes).items() if values is not None}
    launches.add(RELEASE, levels, **facts or {})
    dataset = launches.dataset()
    return ascents(dataset)[0], dataset.attrs


def without(values, where):
    return np.where(where, np.nan, values)


def test_heights_follow_from_pressure_and_temperature():
    ascent, _ = clean(altitude=None)
    assert ascent.height == pytest.approx(Z, abs=0.1)
    assert np.isnan(ascent.altitude)


def test_moist_air_makes_a_layer_thicker():
    ascent, _ = clean(altitude=None, mixing_ratio=0.003 + 0 * Z)
    assert ascent.height[-1] / Z[-1] == pytest.approx(1 + 0.61 * 0.003, abs=1e-4)


def test_one_reported_height_fixes_the_stations():
    ascent, _ = clean(altitude=without(ALTITUDE, Z != 1500))
    assert ascent.altitude == pytest.approx(300, abs=0.1)


def test_pressures_follow_from_the_surface_pressure():
    ascent, attrs = clean(pressure=without(HPA * 100, Z > 0))
    assert ascent.pressure == pytest.approx(HPA * 100, abs=1)
    assert "warnings" not in attrs


def test_wind_and_temperature_are_carried_to_each_others_levels():
    odd = Z % 200 == 100
    jet = np.where(Z == 300, 20, SPEED)
    ascent, _ = clean(temperature=without(KELVIN, odd), u=without(jet, ~odd), altitude=without(ALTITUDE, odd))
    assert ascent.height == pytest.approx(Z[:-1], abs=0.1)
    assert ascent.temperature == pytest.approx(KELVIN[:-1], abs=0.01)
    assert ascent.u[[3, 6]] == pytest.approx([20, SPEED[6]], abs=0.01)
    assert np.isnan(ascent.u[0])


def test_wind_is_not_invented_across_a_wide_gap():
    gap = (Z > 200) & (Z < 1600)
    assert list(np.isnan(clean(u=without(SPEED, gap))[0].u)) == list(gap)


def test_a_sounding_without_humidity_is_kept():
    ascent, _ = clean()
    assert np.isnan(ascent.mixing_ratio).all()
    assert ascent.theta_v == pytest.approx(ascent.theta[0])


@pytest.mark.parametrize("facts", [{"surface": 2}, {"altitude": 500}])
def test_levels_below_the_ground_are_dropped(facts):
    ascent, _ = clean(facts=facts)
    assert (ascent.altitude, ascent.temperature[0]) == (500, KELVIN[2])


def test_reported_levels_may_come_in_any_order_and_twice():
    assert clean(np.random.default_rng(0).permutation(40) % 20)[0].height == pytest.approx(Z)


def test_a_balloon_that_sinks_for_a_while_keeps_its_first_pass():
    rows = np.r_[0:8, 7, 6, 5, 6, 7:20]
    warmer_later = KELVIN[rows] + (np.arange(rows.size) > 7)
    launches = Launches()
    launches.add(RELEASE, {"pressure": HPA[rows] * 100, "temperature": warmer_later}, flight=True)
    assert launches.found[0].temperature == pytest.approx(KELVIN + (Z > 700))


def test_the_descent_after_the_burst_is_left_out():
    ascent, attrs = clean(np.r_[0:20:2, 17:0:-2], {"flight": True})
    assert ascent.height == pytest.approx(Z[::2])
    assert "descent" in attrs["warnings"]


def test_a_descent_that_is_lost_in_mid_air_is_refused():
    with pytest.raises(DataError, match="not known to reach the ground"):
        clean(np.r_[19:5:-1], {"flight": True, "altitude": 300})


def test_a_record_that_starts_late_keeps_its_height_above_the_station():
    ascent, attrs = clean(slice(3, None), {"flight": True, "altitude": 300})
    assert ascent.height[0] == 300
    assert "lowest 100 m" in attrs["warnings"]


@pytest.mark.parametrize("flight", [False, True])
def test_one_wild_height_costs_only_its_own_level(flight):
    ascent, attrs = clean(facts={"flight": flight}, altitude=np.where(Z == 500, 8000, ALTITUDE))
    assert ascent.height == pytest.approx(Z[Z != 500])
    assert attrs["skipped"] == 1


def test_a_wrong_station_height_does_not_shift_the_profile():
    ascent, attrs = clean(facts={"surface": 0}, altitude=np.where(Z == 0, 230, ALTITUDE))
    assert ascent.height == pytest.approx(Z, abs=0.1)
    assert "station's height" in attrs["warnings"]


@pytest.mark.parametrize(
    "change", [{"altitude": ALTITUDE / 0.3048}, {"temperature": KELVIN - 273.15}, {"pressure": HPA * 1e4}]
)
def test_values_in_the_wrong_unit_are_refused(change):
    with pytest.raises(DataError, match="unit may be wrong"):
        clean(**change)

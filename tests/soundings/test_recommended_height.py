from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from rsmh.data.profiles import make_profiles
from rsmh.data.soundings import make_soundings
from rsmh.data.surface import make_surface
from rsmh.soundings.parcel import advanced_parcel_height, parcel_height
from rsmh.soundings.recommended import assess
from rsmh.soundings.richardson import richardson_height
from rsmh.soundings.surroundings import surroundings, with_low_winds
from tests.soundings.columns import FINE, MIDNIGHT, MIXED, MODEL, NOON, afternoon, column, night

HOUR = np.timedelta64(1, "h")


def advice(ascent, surface=None, **options):
    return assess(make_soundings([ascent]), surface, **options)[0]


def fluxes(time, heat_flux, **more):
    return make_surface([time], {"heat_flux": [heat_flux], "friction_velocity": [0.3]} | more)


def sodar(speed, direction=270.0):
    height = np.arange(40.0, 301, 20)
    fields = {"echo": 0, "wind_speed": speed, "wind_direction": direction}
    return make_profiles(
        "sodar", [MIDNIGHT], height, {k: np.full((1, height.size), v) for k, v in fields.items()}
    )


def test_fluxes_near_the_release_select_the_advanced_parcel():
    surface = fluxes(NOON, 200)
    found = advice(afternoon(), surface)
    assert (found.status, found.regime, found.method) == ("within_range", "convective", "advanced_parcel")
    flux = surroundings(afternoon(), surface).virtual_heat_flux
    assert found.height == approx(advanced_parcel_height(afternoon(), flux, 0.3).height)
    assert 800 < found.lower < 1000 < 1200 < found.upper < 1400


def test_fluxes_of_another_hour_are_not_used():
    found = advice(afternoon(), fluxes(NOON + 2 * HOUR, 200))
    assert found.method == "simple_parcel"
    assert found.height == approx(parcel_height(afternoon()).height)


def test_evaporation_adds_to_the_buoyancy_flux():
    dry = surroundings(afternoon(), fluxes(NOON, 100)).virtual_heat_flux
    wet = surroundings(afternoon(), fluxes(NOON, 100, latent_heat_flux=[400])).virtual_heat_flux
    assert dry == approx(100 / (1.157 * 1004), rel=0.005)
    assert wet / dry == approx(1 + 0.0735 * 4, rel=0.005)


def test_a_night_gets_the_bulk_richardson_height_and_not_the_residual_layer():
    found = advice(night())
    assert (found.status, found.regime, found.method) == ("within_range", "stable", "bulk_richardson")
    assert found.height == approx(richardson_height(night()).height)
    assert found.upper < 300


def test_a_warm_surface_reading_by_night_is_not_called_convection():
    assert advice(afternoon(time=MIDNIGHT)).regime == "transition"
    unplaced = replace(afternoon(time=MIDNIGHT), latitude=np.nan, longitude=np.nan)
    assert advice(unplaced, latitude=50, longitude=0).regime == "transition"
    assert advice(unplaced, latitude=0, longitude=180).regime == "convective"


def test_fluxes_of_a_distant_site_are_not_used():
    assert advice(afternoon(), fluxes(NOON, 200), latitude=50.2, longitude=0).method == "advanced_parcel"
    found = advice(afternoon(), fluxes(NOON, 200), latitude=52, longitude=0)
    assert found.method == "simple_parcel"
    assert "far from the site" in found.reason


def test_a_masts_levels_fill_in_under_the_sodar():
    levels = {"wind_speed_10m": [2], "wind_speed_20m": [3], "wind_direction_20m": [90], "wind_speed_80m": [9]}
    winds = surroundings(night(), make_surface([MIDNIGHT], levels), [sodar(6.0)]).winds
    assert (list(winds.height[:5]), list(winds.speed[:5])) == ([10, 20, 40, 60, 80], [2, 3, 6, 6, 6])
    assert winds.direction[:3] == approx([np.nan, 90, 270], nan_ok=True)


def test_a_weak_cap_widens_the_interval():
    sharp, weak = advice(column(MIXED)), advice(column({0: 301, 50: 300, 700: 300, 5000: 312.5}))
    assert sharp.height == approx(weak.height, abs=10)
    assert weak.upper - weak.lower > 1.5 * (sharp.upper - sharp.lower)


def test_a_parcel_that_may_or_may_not_break_into_the_residual_layer_gives_no_height():
    found = advice(column({0: 291, 30: 290, 200: 290, 250: 291.1, 1500: 291.2, 1700: 296}))
    assert found.status == "undetermined"
    assert np.isnan(found.height)
    assert found.lower < 250 and found.upper > 1400


def test_an_ascent_that_ends_inside_the_layer_is_above_range():
    found = advice(afternoon(levels=FINE[FINE <= 700]))
    assert (found.status, found.lower, found.range_max) == ("above_range", 700, 700)
    assert np.isnan(found.height) and np.isnan(found.upper)
    assert found.confidence < 0.1


def test_a_calm_night_layer_under_the_first_level_is_below_range():
    found = advice(night(levels=[0, 200, 1000, 1200], wind=2))
    assert (found.status, found.range_min) == ("below_range", 200)
    assert np.isnan(found.height) and np.isnan(found.lower)
    assert 200 <= found.upper < 300


def test_standard_levels_alone_are_too_coarse():
    found = advice(afternoon(levels=[0, 110, 1500, 3000]))
    assert found.status == "undetermined"
    assert "no level between 110 and 1500 m" in found.reason


@pytest.mark.parametrize(
    ("ascent", "cause"),
    [
        (afternoon(levels=FINE[FINE >= 300]), "starts 300 m above"),
        (afternoon(levels=[0]), "fewer than two levels"),
        (night(wind=np.nan), "no wind"),
    ],
)
def test_an_ascent_that_cannot_tell_says_why(ascent, cause):
    found = advice(ascent)
    assert found.status == "undetermined"
    assert cause in found.reason


def test_a_model_column_gets_a_height():
    found = advice(afternoon(levels=MODEL))
    assert found.lower < 1000 < found.height < 1100 < found.upper


def test_a_sodar_supplies_the_low_winds_that_the_sonde_lacks():
    found = advice(night(wind=np.nan), sensors=[sodar(6.0)])
    assert found.height == approx(richardson_height(night(wind=6)).height, abs=1)
    assert "low winds" in found.reason


@pytest.mark.parametrize(("direction", "expected"), [(180, (0, 6)), (np.nan, (6, 0))])
def test_the_composite_keeps_the_sondes_wind_beyond_the_sodars_range(direction, expected):
    ascent = night(wind=2)
    composite = with_low_winds(ascent, surroundings(ascent, None, [sodar(6.0, direction)]).winds)
    inside = (composite.height >= 40) & (composite.height <= 300)
    assert np.column_stack([composite.u, composite.v])[inside] - expected == approx(0, abs=1e-5)
    assert composite.wind_speed[~inside] == approx(2)


def test_an_evening_ascent_takes_the_next_days_temperatures_unless_they_have_gaps():
    hours = np.arange(-24, 24)
    temperature = 290 - 5 * np.cos((hours - 3) * np.pi / 12) + 10 * (hours < 0)
    surface = make_surface(MIDNIGHT + hours * HOUR, {"temperature": temperature})
    around = surroundings(night(time=MIDNIGHT - HOUR), surface)
    assert (around.minimum_temperature, around.maximum_temperature) == approx((285, 295))
    assert np.isnan(surroundings(afternoon(), surface).minimum_temperature)
    assert np.isnan(surroundings(night(), surface.isel(time=hours < 13)).maximum_temperature)


def test_a_warm_gust_just_above_the_ground_is_no_cap():
    gusty = column({0: 301, 20: 301.4, 45: 301.2, 120: 300.3, 160: 300.6, 300: 300, 1000: 300, 1200: 305})
    assert parcel_height(gusty).height == approx(1040)
    assert advice(gusty).height == approx(1040)
    assert advice(gusty, fluxes(NOON, 200)).height == approx(
        advice(column(MIXED), fluxes(NOON, 200)).height, abs=2
    )


def test_strong_wind_raises_the_upper_bound_of_a_parcel_height():
    theta = {0: 301, 50: 300, 600: 300, 5000: 335}
    calm, windy = advice(column(theta, wind=1)), advice(column(theta, wind=15))
    assert windy.height == calm.height
    assert windy.upper > richardson_height(column(theta, wind=15)).height > calm.upper


def test_neutral_air_in_a_light_wind_may_be_stable_by_night_but_not_under_a_high_sun():
    theta = {0: 290, 100: 290.02, 400: 290.02, 5000: 330}
    assert advice(column(theta, wind=1.5)).lower > 250
    assert advice(column(theta, wind=1.5, time=MIDNIGHT)).lower < 150

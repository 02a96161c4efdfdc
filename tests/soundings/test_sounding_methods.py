from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from rsmh.data import physics
from rsmh.soundings import inversions, methods, moisture, parcel, richardson
from rsmh.soundings.jet import low_level_jet
from rsmh.soundings.liu_liang import liu_liang_height
from rsmh.soundings.recommended import recommend
from rsmh.soundings.surroundings import LowWinds, Surroundings
from tests.soundings.columns import FINE, MIXED, MODEL, afternoon, column, night

G = physics.GRAVITY
SAMPLINGS = {
    "1 s": {"noise": 0.04},
    "significant": {"levels": [0, 50, 150, 200, 400, 1000, 1200, 1500, 3000, 5000]},
    "model": {"levels": MODEL},
}


def refused(estimate, words):
    return np.isnan(estimate.height) and words in estimate.reason


def everything(ascent, around, regime, constants=None):
    return methods.estimate_all(ascent, around, regime, list(methods.METHODS), constants or {})


def test_simple_parcel_stops_where_the_cap_is_as_warm_as_the_ground():
    assert parcel.parcel_height(column(MIXED)).height == approx(1040)
    assert parcel.parcel_height(column(MIXED), excess=1.2).height == approx(1088)


def test_moisture_alone_lifts_a_parcel():
    theta = {0: 300, 1000: 300.5, 1200: 305}
    assert refused(parcel.parcel_height(column(theta)), "stable")
    assert parcel.parcel_height(column(theta, moisture={0: 0.018, 50: 0.012})).height > 1000


def test_advanced_parcel_solves_its_equation_and_ignores_a_hot_first_level():
    height = parcel.advanced_parcel_height(column(MIXED), 0.15, 0.4).height
    excess = 20 * 0.15 / (0.4**3 + 0.6 * G / 300 * 0.15 * height) ** (1 / 3)
    assert height == approx(1000 + excess / 0.025, abs=0.5)
    assert parcel.advanced_parcel_height(column(MIXED | {0: 305}), 0.15, 0.4).height == approx(height)


def test_advanced_parcel_needs_an_upward_flux():
    assert refused(parcel.advanced_parcel_height(afternoon(), np.nan, 0.3), "no heat flux")
    assert refused(parcel.advanced_parcel_height(afternoon(), -0.01, 0.3), "not upward")


def test_holzworth_follows_the_adiabat_from_the_days_temperatures():
    assert parcel.holzworth_morning(night(), 283).height == approx(120)
    assert parcel.holzworth_afternoon(night(), 292.7).height == approx(1100)
    assert refused(parcel.holzworth_afternoon(night(), 284), "not buoyant")


@pytest.mark.parametrize("critical", [0.2, 0.25, 0.5])
def test_bulk_richardson_height_is_wind_over_buoyancy_frequency(critical):
    ascent = column({0: 280, 5000: 330}, wind=8)
    expected = np.sqrt(critical) * 8 / np.sqrt(G / 280 * 0.01)
    assert richardson.richardson_height(ascent, critical=critical).height == approx(expected, abs=0.5)


def test_a_lull_in_the_sondes_swing_does_not_end_the_stable_layer():
    steady = column({0: 280, 5000: 330}, wind=8)
    swinging = column({0: 280, 5000: 330}, wind={20: 8, 30: 0.2, 40: 8})
    assert richardson.richardson_height(swinging) == richardson.richardson_height(steady)
    assert richardson.richardson_height(swinging, depth=1).height < 30


def test_without_shear_vogelezang_holtslag_rests_on_the_friction_velocity():
    ascent = column({0: 280, 5000: 330}, wind=8)
    expected = 20 + np.sqrt(0.25 * 100 * 0.4**2 / (G / 280.2 * 0.01))
    assert richardson.vogelezang_holtslag(ascent, -0.02, 0.4).height == approx(expected, abs=0.5)
    assert refused(richardson.vogelezang_holtslag(ascent, -0.02, np.nan), "friction velocity")


def test_vogelezang_holtslag_adds_the_excess_temperature_by_day():
    ascent = column(MIXED | {0: 300})
    heated, unheated = (richardson.vogelezang_holtslag(ascent, flux, 0.3).height for flux in (0.15, 0))
    excess = 8.5 * 0.15 / (0.3**3 + 0.6 * G / 300 * 0.15 * heated) ** (1 / 3)
    assert heated - unheated == approx(excess / 0.025, abs=1)


def test_gradient_richardson_ends_where_the_shear_does():
    ascent = column({0: 280, 5000: 330}, wind={0: 0, 300: 15, 5000: 150})
    assert richardson.gradient_richardson(ascent).height == approx(300, abs=25)
    assert refused(richardson.gradient_richardson(column({0: 280, 5000: 330})), "lowest layer")


def test_the_cap_is_marked_at_its_base_or_half_way_through():
    ascent = column(MIXED, levels=list(MIXED))
    assert inversions.inversion_base(ascent).height == 1000
    assert inversions.inversion_base(ascent, share=0.5).height == 1100


def test_a_thin_cooler_layer_does_not_end_the_surface_inversion():
    theta = {0: 285, 100: 288, 150: 288, 300: 293, 800: 293, 1000: 303}
    assert inversions.surface_inversion_height(column(theta)).height == approx(300, abs=15)
    assert refused(inversions.surface_inversion_height(afternoon()), "no inversion at the ground")


@pytest.mark.parametrize(
    ("rise", "found"),
    [(6, "inversion"), (2.9, "isothermal layer"), (2.2, "layer more stable than the moist")],
)
def test_wuerch_takes_the_first_test_that_a_layer_passes(rise, found):
    theta = {0: 295, 800: 295, 1100: 295 + rise, 5000: 297 + rise}
    estimate = inversions.wuerch(column(theta, levels=list(theta)))
    assert estimate.height == 800
    assert estimate.reason.startswith(found)


def test_wuerch_prefers_an_inversion_to_a_lower_isothermal_layer_and_else_is_unlimited():
    theta = {0: 295, 500: 295, 800: 297.9, 1500: 298, 1700: 303, 5000: 304}
    assert inversions.wuerch(column(theta, levels=list(theta))).height == 1500
    assert refused(inversions.wuerch(column({0: 295, 5000: 300})), "unlimited")


def test_heffter_passes_a_weak_inversion_and_stops_two_kelvin_into_a_strong_one():
    theta = {0: 300, 400: 300, 500: 301, 1000: 301, 1200: 306, 5000: 310}
    assert inversions.heffter_height(column(theta, levels=list(theta))).height == approx(1080)
    assert refused(inversions.heffter_height(column({0: 300, 5000: 315})), "no critical inversion")


def test_a_jet_needs_slower_air_above_it():
    assert low_level_jet(night()).height == approx(150, abs=20)
    assert refused(low_level_jet(night(wind={0: 0, 150: 8, 400: 7})), "no jet")
    assert refused(low_level_jet(night(wind={0: 8, 400: 3})), "no jet")


def test_the_humidity_jump_is_found_in_dry_winter_air_too():
    for scale in (1, 0.1):
        ascent = afternoon(moisture={0: 0.009 * scale, 1000: 0.009 * scale, 1100: 0.005 * scale})
        assert moisture.humidity_jump(ascent).height == approx(1050, abs=25)
    assert refused(moisture.humidity_jump(afternoon(moisture=0.005)), "no sudden drying")


def test_betts_variables_are_conserved_in_a_mixed_layer_and_agree_in_cloud():
    air = column(300, moisture=0.008, levels=[0, 500, 1000])
    theta_e, _, deficit = moisture.conserved_variables(air.temperature, air.pressure, air.mixing_ratio)
    assert np.ptp(theta_e) < 0.05
    assert np.ptp(air.pressure + deficit) < 50
    saturated = physics.mixing_ratio(physics.saturation_pressure(air.temperature), air.pressure)
    theta_e, theta_es, deficit = moisture.conserved_variables(air.temperature, air.pressure, saturated)
    assert theta_e == approx(theta_es, abs=0.1)
    assert deficit == approx(0, abs=100)


def test_liu_liang_chooses_its_criterion_by_the_lowest_air():
    convective = liu_liang_height(column(MIXED | {0: 303, 50: 302}, levels=FINE))
    assert convective.height == approx(1145, abs=30)
    assert liu_liang_height(column({0: 303, 200: 300, 1000: 300, 1200: 305})).reason == "convective"
    assert liu_liang_height(night()) == (approx(150, abs=20), "stable: jet")
    assert liu_liang_height(night(wind=3)) == (approx(230, abs=30), "stable: least gradient")


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_the_daytime_methods_find_the_cap_however_it_is_sampled(sampling):
    around = Surroundings(0.15, 0.4, maximum_temperature=302)
    found = everything(afternoon(**SAMPLINGS[sampling]), around, "convective")
    absent = {name for name, estimate in found.items() if np.isnan(estimate.height)}
    nocturnal = {"holzworth_morning", "gradient_richardson", "surface_inversion_top", "low_level_jet"}
    assert absent == {*nocturnal, "sigma_turbulence"}
    assert all(found[name].reason for name in absent)
    assert {
        name: e.height for name, e in found.items() if name not in absent and not 880 < e.height < 1320
    } == {}


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_the_night_methods_stay_under_the_residual_layer_however_it_is_sampled(sampling):
    found = everything(night(**SAMPLINGS[sampling]), Surroundings(-0.02, 0.2), "stable")
    given = {name: estimate.height for name, estimate in found.items() if not np.isnan(estimate.height)}
    assert {"bulk_richardson", "vogelezang_holtslag", "gradient_richardson", "surface_inversion_top"} < set(
        given
    )
    assert {"low_level_jet", "heffter", "liu_liang", "sigma"} < set(given)
    assert min(given.values()) > 30 and max(given.values()) < 250
    assert refused(found["inversion_base"], "not for a stable layer")


def test_any_column_gets_a_height_or_a_reason():
    random = np.random.default_rng(7)
    winds = LowWinds(np.array([10.0, 60, 90]), np.array([0.0, 3, 5]), np.full(3, np.nan), np.full(3, 0.2))
    for trial in range(120):
        levels = np.unique(random.uniform(0, random.choice([30, 300, 5000]), random.integers(1, 9)).round())
        ascent = afternoon(levels=levels - random.choice([0, levels[0]]), noise=2, wind=random.choice([0, 9]))
        gaps = np.where(random.random(levels.size) < random.random(), np.nan, 1)
        ascent = replace(ascent, u=ascent.u * gaps, mixing_ratio=ascent.mixing_ratio * gaps[::-1])
        around = (
            Surroundings(random.choice([-0.1, 0, 0.2]), 0, 10, 290, 305, winds)
            if trial % 2
            else Surroundings()
        )
        with np.errstate(all="raise"):
            advice, found = recommend(ascent, around), everything(ascent, around, "transition")
        assert advice.reason
        assert (advice.lower <= advice.height <= advice.upper) == (advice.status == "within_range")
        for name, estimate in found.items():
            assert (
                estimate.reason if np.isnan(estimate.height) else 0 < estimate.height <= max(levels[-1], 90)
            ), name


def test_every_constant_can_be_set_to_its_own_default():
    texts = [
        f"{owner}.{name}={','.join(map(str, np.ravel(value)))}"
        for owner in methods.METHODS
        for name, value in methods.defaults(owner).items()
    ]
    constants = methods.parse_constants(texts)
    assert constants == {owner: methods.defaults(owner) for owner in methods.METHODS}

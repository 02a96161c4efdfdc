import numpy as np
import pytest

from rsmh.soundings.constants import inputs_of
from rsmh.surface import formulas, relaxation
from rsmh.surface.convective import carson

NIGHT = {
    "friction_velocity": 0.25,
    "obukhov_length": 100.0,
    "coriolis": 1e-4,
    "wind_speed": 4.0,
    "buoyancy_frequency": 0.01,
    "geostrophic_wind": 10.0,
    "cross_isobar_angle": 30.0,
    "cooling_rate": 2e-4,
    "buoyancy": 0.03,
    "height": 200.0,
    "top_wind": 6.0,
    "inversion_strength": 4.0,
    "wind_excess": 3.0,
    "temperature_excess": 0.25,
    "top_acceleration": 3e-4,
}
HEIGHTS = {  # worked from COST 710 A1.1 for NIGHT, where u*/f = 2500 m
    "malcher_kraus": np.pi * 50,
    "nieuwstadt": 100 / 3.8 * (np.sqrt(58) - 1),
    "neutral": 625,
    "benkley_schulman": 500,
    "zilitinkevich": 200,
    "venkatram": 300,
    "nieuwstadt_wind": 224,
    "obukhov": 600,
    "kitaigorodskii_joffre": 212.5,
    "laikhtman": 750,
    "venkatram_stratified": 353.55,
    "zilitinkevich_1989": 197.88,
    "deardorff_1972": 677.42,
    "multi_limit": 134.43,
    "handorf": 81.83,
    "nieuwstadt_tennekes": 108.25,
    "wyngaard": 137.5,
}
RATES = {
    "deardorff_1971": 0.00625 * 0.68,
    "khakimov": 1.5e-4 * 425,
    "smeda": 0.1875 * (1 - 0.32**3),
    "binkowski": (1920 / 11 - 200) / 7200,
    "mahrt": -50 / 11000,
    "nieuwstadt_tennekes_rate": (108.25 - 200) / 15000,
    "garratt": 0,
    "zilitinkevich_1975": 0.003375,
}


def apply(function, **changes):
    return function(*((NIGHT | changes)[name] for name in inputs_of(function)))


@pytest.mark.parametrize("formula", formulas.FORMULAS)
def test_formulas_give_worked_values_in_both_hemispheres(formula):
    for coriolis in (1e-4, -1e-4):
        assert apply(formula, coriolis=coriolis) == pytest.approx(HEIGHTS[formula.__name__], rel=2e-4)


@pytest.mark.parametrize("rate", relaxation.RELAXATIONS)
def test_relaxation_rates_give_worked_values(rate):
    assert apply(rate) == pytest.approx(RATES[rate.__name__], rel=2e-4, abs=1e-12)


def test_garratts_two_time_scales_add_as_rates():
    assert apply(relaxation.garratt, height=100) == pytest.approx(100 * (5e-5 + 5e-5))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("formula", [f for f in formulas.FORMULAS if "obukhov_length" in inputs_of(f)])
def test_stable_formulas_give_nan_in_unstable_air_and_never_infinity(formula):
    height = apply(formula, obukhov_length=np.array([100, -50, 0, np.nan, np.inf]))
    assert np.isnan(height[:4]).tolist() == [False, True, True, True]
    assert not np.isinf(height[4])


def test_nieuwstadt_meets_the_neutral_height():
    assert apply(formulas.nieuwstadt, obukhov_length=np.inf) == pytest.approx(750)


def test_carsons_table_2_is_reproduced():
    length = [60, 75, np.inf, -100, -50, -30, -20, -15, -12]
    velocity = [0.225, 0.26, 0.475, 0.62, 0.525, 0.43, 0.385, 0.365, 0.36]
    first = [301, 345, 617, 957, 1020, 1046, 1281, 1650, 2177]
    second = [283, 330, 665, 997, 1002, 1049, 1297, 1666, 2137]
    np.testing.assert_allclose(carson.carson_15(velocity, length, 1e-4), first, rtol=0.011)
    np.testing.assert_allclose(carson.carson_21(velocity, length, 1e-4), second, rtol=0.011)


@pytest.mark.parametrize(
    ("number", "hour", "height"), [(25, 12, 1048), (27, 13, 1210), (31, 12, 1068), (32, 13, 1205)]
)
def test_carsons_heat_integrals_use_his_units_and_lags(day, number, hour, height):
    surface = day.surface(flux=200 / day.capacity)  # 20 mW/cm² for 5 h
    assert day.run(f"carson-{number}", [hour], surface).height == pytest.approx(height, rel=1e-3)


def test_carsons_heights_follow_the_turbulence_of_two_hours_before(day):
    height = day.run("carson-21", [6.5, 8.5, 9.5]).height
    assert height[0] == pytest.approx(height[1])
    assert height[2] > 1.5 * height[1]


def test_khakimovs_layer_relaxes_exponentially(day):
    start, equilibrium = day.run("nieuwstadt", [3]).height, 0.25 * 0.3 / day.coriolis
    hours = np.array([0.25, 1.25, 4.25])
    expected = equilibrium + (start - equilibrium) * np.exp(-1.5 * day.coriolis * hours * 3600)
    np.testing.assert_allclose(day.run("khakimov", hours).height, expected, rtol=1e-3)


def test_a_formula_says_why_it_has_no_height(day):
    assert day.run("nieuwstadt", [12]).reason == "the heat flux is upward"
    assert day.run("nieuwstadt", [3], day.surface(velocity=0)).reason == "calm"
    assert day.run("nieuwstadt", [3], day.surface(velocity=None)).reason == "no friction velocity"
    assert "more than 6000 m" in day.run("obukhov", [3], day.surface(velocity=1)).reason[0]
    assert "equator" in day.run("nieuwstadt", [3], latitude=2).reason[0]
    assert day.run("laikhtman", [3]).reason == "no geostrophic wind from a sounding"


def test_the_air_aloft_comes_from_the_sounding_unless_it_is_given(day):
    frequency = np.sqrt(9.80665 / 291 * 0.005)
    assert day.run("laikhtman", [3], ascents=[day.linear()]).height == pytest.approx(
        7.5 / frequency, rel=1e-3
    )
    given = {"geostrophic_wind": 4, "buoyancy_frequency": 0.02}
    assert day.run("laikhtman", [3], ascents=[day.linear()], measured=given).height == pytest.approx(150)

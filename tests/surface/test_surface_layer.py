import numpy as np
import pytest
from scipy.integrate import quad

from rsmh.data.physics import GRAVITY, HEAT_CAPACITY
from rsmh.data.surface import make_surface
from rsmh.errors import UsageError
from rsmh.surface.similarity import LINEAR_FUNCTIONS, sharan_stability, two_level_fluxes

LIMITS = {  # Sharan's Table 1
    "businger": 0.21,
    "businger-hogstrom": 0.22,
    "dyer": 0.20,
    "dyer-hogstrom": 0.20,
    "zilitinkevich-chailikov": 0.10,
    "zilitinkevich-chailikov-hogstrom": 0.10,
    "webb": 0.19,
    "webb-hogstrom": 0.40,  # printed as 0.20, which its constants do not give
    "hicks": 0.20,
}


def gradients(stability):
    """φm and φh, which the code under test has only in integrated form."""
    if stability < 0:
        return (1 - 16 * stability) ** -0.25, (1 - 16 * stability) ** -0.5
    return 1 + 5 * stability, 1 + 5 * stability


def very_stable_gradients(x):
    tail = 0.667 * (6 - 0.35 * x) * np.exp(-0.35 * x)
    return 1 + x * (1 + tail), 1 + x * (np.sqrt(1 + 2 * x / 3) + tail)


def differences(velocity, length, wind_levels, temperature_levels, phi=gradients):
    scale = 290 * velocity**2 / (0.41 * GRAVITY * length)
    wind = velocity / 0.41 * quad(lambda z: phi(z / length)[0] / z, *wind_levels)[0]
    return wind, scale / 0.41 * quad(lambda z: phi(z / length)[1] / z, *temperature_levels)[0]


def test_upper_limits_are_those_of_sharans_table():
    assert {name: round(one.upper_limit, 2) for name, one in LINEAR_FUNCTIONS.items()} == LIMITS


def test_closed_form_gives_sharans_check_value_and_nothing_beyond_its_limit():
    x = sharan_stability([0.1, 0, 0.22, -0.1], LINEAR_FUNCTIONS["businger"])
    np.testing.assert_allclose(x, [0.24455, 0, np.nan, np.nan], atol=5e-6)


@pytest.mark.parametrize("wind_levels", [(2, 10), (0.1, 10), (10, 20)])
@pytest.mark.parametrize(
    ("length", "method", "phi"),
    [
        (-15, "businger_dyer", gradients),
        (-500, "businger_dyer", gradients),
        (40, "sharan", gradients),
        (1.5, "beljaars_holtslag", very_stable_gradients),
    ],
)
def test_two_levels_give_back_the_fluxes_that_shaped_them(length, method, phi, wind_levels):
    found = two_level_fluxes(*differences(0.25, length, wind_levels, (2, 10), phi), 290, wind_levels, (2, 10))
    assert found.method == method
    assert found.friction_velocity == pytest.approx(0.25, rel=1e-5)
    assert found.obukhov_length == pytest.approx(length, rel=1e-5)
    assert np.sign(found.heat_flux) == -np.sign(length) == -np.sign(found.temperature_scale)


@pytest.mark.parametrize("functions", LIMITS)
def test_weak_wind_nights_keep_finite_fluxes_through_the_upper_limit(functions):
    richardson = np.linspace(0.01, 1, 500)
    theta = richardson * 290 * 1.5**2 / (GRAVITY * 9.9)
    found = two_level_fluxes(1.5, theta, 290, (0.1, 10), (0.1, 10), functions=functions)
    assert found.friction_velocity.min() > 0.01
    assert found.heat_flux.max() < -0.3


def test_neutral_air_follows_the_log_law_and_a_calm_gives_a_reason():
    found = two_level_fluxes([4, 0, np.nan], 0, 290, (0.1, 10), (2, 10), karman=0.4)
    np.testing.assert_allclose(found.friction_velocity, [1.6 / np.log(100), np.nan, np.nan])
    assert np.isinf(found.obukhov_length[0])
    assert "wind does not increase" in found.reason[1]
    assert "missing" in found.reason[2]


def test_levels_in_the_wrong_order_are_refused():
    with pytest.raises(UsageError, match="lower level"):
        two_level_fluxes(1, 1, 290, (10, 2), (2, 10))


def test_a_mast_stands_in_for_fluxes_and_one_anemometer_needs_the_roughness(day):
    wind, rise = differences(0.3, 80, (0.05, 10), (2, 10))
    levels = {"temperature_2m": 290, "temperature_10m": 290 + rise - 8 * GRAVITY / HEAT_CAPACITY}
    variables = {name: np.full(6, value) for name, value in (levels | {"wind_speed_10m": wind}).items()}
    mast = make_surface(day.at(np.arange(6) + 0.5), variables)
    assert "roughness_length" in day.run("recommended", [3], mast).reason[0]
    found = day.run("recommended", [3], mast, roughness_length=0.05)
    assert found.flux_source == "sharan"
    assert found.friction_velocity == pytest.approx(0.3, rel=1e-3)
    assert found.obukhov_length == pytest.approx(80 * 0.41 / 0.4, rel=5e-3)
    assert found.height > 100

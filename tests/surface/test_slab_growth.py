import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

from rsmh.soundings.constants import name_of
from rsmh.surface.convective import entrainment
from rsmh.surface.convective.slab import Slab
from rsmh.surface.convective.stratification import Stratification

HOURS = np.array([8.25, 11.25, 15.25])
ELAPSED = (HOURS - 7) * 3600
SLABS = [name_of(rate) for rate in entrainment.ENTRAINMENTS]


def heights(day, scheme, surface=None, measured=None, **constants):
    return day.run(
        scheme, HOURS, surface, measured={"lapse_rate": 0.005, **(measured or {})}, **constants
    ).height


@pytest.mark.parametrize(
    ("scheme", "factor", "constants"),
    [
        ("encroachment", 1, {}),
        ("carson", 1.4, {}),
        ("carson", 2, {"a": 0.5}),
        ("driedonks", 1.4, {}),
        ("driedonks", 1, {"a": 0}),
        ("gryning-batchvarova", 1.4, {}),
        ("batchvarova-gryning", 1.4, {}),
    ],
)
def test_without_wind_the_layer_grows_as_the_root_of_the_heat(day, scheme, factor, constants):
    expected = np.sqrt(2 * factor * 0.1 * ELAPSED / 0.005)
    np.testing.assert_allclose(
        heights(day, scheme, day.surface(velocity=0), **constants), expected, rtol=1e-3
    )


@pytest.mark.parametrize("scheme", ["weil-brower", "driedonks", "gryning-batchvarova"])
def test_wind_alone_deepens_the_layer_as_the_cube_root_of_time(day, scheme):
    expected = np.cbrt(10**3 + 6 * 2.5 * 0.5**3 * ELAPSED / (0.005 * day.buoyancy))
    found = heights(day, scheme, day.surface(flux=1e-7, velocity=0.5), b=2.5)
    np.testing.assert_allclose(found, expected, rtol=1e-3)


def test_gryning_batchvarova_follows_its_closed_form(day):
    d = 2 * 2.5 * 0.3**3 / (1.4 * day.buoyancy * 0.1)
    height = np.r_[10, heights(day, "gryning-batchvarova")]
    integral = height**2 / 2 - d * height + d**2 * np.log(height + d)
    np.testing.assert_allclose((integral[1:] - integral[0]) * 0.005 / 0.14, ELAPSED, rtol=1e-4)


def test_spin_up_and_deardorff_follow_their_equations_as_printed(day):
    beta, length = day.buoyancy, -(0.3**3) / (day.buoyancy * 0.1)  # κL

    def spin_up(h):
        return (0.005 * h**2 / (1.4 * h - 5 * length) + 8 * 0.09 / (beta * (1.2 * h - 2.5 * length))) / 0.1

    def deardorff(h):
        w = np.cbrt(beta * h * 0.1)
        gain = 1.8 * w**3 + 2 * 0.3**3 * (1 - 3 * day.coriolis * h / 0.3)
        return (0.005 * beta * h**2 + 9 * (w**2 + 0.8 * 0.09)) / gain

    for scheme, slowness in (("batchvarova-gryning", spin_up), ("deardorff", deardorff)):
        np.testing.assert_allclose(
            [quad(slowness, 10, h)[0] for h in heights(day, scheme)], ELAPSED, rtol=1e-4
        )


@pytest.mark.parametrize(("scheme", "spin_up"), [("driedonks", 0), ("tennekes", 1.5)])
@pytest.mark.parametrize("divergence", [0, 2e-5])
def test_jump_models_agree_with_the_budget_equations(day, scheme, spin_up, divergence):
    def budget(time, state):
        h, jump = state
        w = np.cbrt(day.buoyancy * h * 0.1 + 25 * 0.3**3)
        rate = 0.2 * w**3 / (day.buoyancy * h * jump + spin_up * w**2)
        return rate - divergence * h, 0.005 * np.exp(divergence * time) * rate - (0.1 + jump * rate) / h

    expected = solve_ivp(budget, (0, ELAPSED[-1]), (300, 0.75), t_eval=ELAPSED, rtol=1e-8).y[0]
    found = heights(day, scheme, measured={"divergence": divergence}, initial_height=300)
    np.testing.assert_allclose(found, expected, rtol=1e-3)


def test_subsidence_follows_carsons_solution(day):
    squeeze = np.exp(2e-5 * ELAPSED)
    expected = np.sqrt(100 + 2 * 1.4 * 0.1 * (squeeze - 1) / (2e-5 * 0.005)) / squeeze
    np.testing.assert_allclose(heights(day, "carson", measured={"divergence": 2e-5}), expected, rtol=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_no_thin_inversion_or_neutral_layer_is_stepped_over(seed):
    random = np.random.default_rng(seed)
    height = np.r_[0, np.cumsum(random.uniform(10, 150, 60)), 20_000]
    theta = 290 + np.r_[0, np.cumsum(random.choice([1e-4, 1e-4, 0.003, 0.05], 61) * np.diff(height))]
    slab = Slab(Stratification(height, theta), entrainment.encroachment, 1, min_lapse_rate=1e-4)
    for step in range(1, 40):
        slab.grow(600, 0.3, [0.3])

        def surplus(h, heat=180 * step):
            levels = np.r_[height[height < h], h]
            deficit = np.interp(h, height, theta) - np.interp(levels, height, theta)
            return np.sum((deficit[1:] + deficit[:-1]) / 2 * np.diff(levels)) - heat

        assert slab.height == pytest.approx(brentq(surplus, 1, 19_000), rel=0.01)


@pytest.mark.parametrize("scheme", [name for name in SLABS if name != "weil-brower"])
def test_the_layer_crosses_a_residual_layer_and_stops_at_its_cap_in_noisy_data(day, scheme):
    profile = [0, 200, 1200, 1300, 4000], [286, 290, 290, 297, 310]
    for spacing, noise in ((100, 0), (5, 0.1)):
        found = day.run(
            scheme, [7.4, 15], ascents=[day.ascent(7, *profile, spacing=spacing, noise=noise)]
        ).height
        assert found[0] < 200
        assert 1180 < found[1] < 1380


@pytest.mark.parametrize("scheme", ["carson", "driedonks"])
def test_a_short_reversal_costs_only_the_heat_that_was_lost(day, scheme):
    spells = [(9, 9.5, -0.05), (11, 12, -0.05), (2, 2.5, 0.01)]
    found = day.run(
        scheme, [11.1, 11.9, 15.25], day.surface(velocity=0, spells=spells), measured={"lapse_rate": 0.005}
    )
    heat = (0.1 * 6.75 - 0.05 * 1.5) * 3600
    assert found.height[0] == found.height[1]
    assert found.regime.tolist() == ["transition", "transition", "convective"]
    assert found.height[2] == pytest.approx(np.sqrt(2.8 * heat / 0.005), rel=1e-3)


def test_after_a_long_reversal_the_layer_starts_low_and_regains_its_depth(day):
    surface = day.surface(spells=[(10, 13, -0.02)])
    found = day.run("driedonks", [9.9, 12.5, 13.1, 15.9], surface, measured={"lapse_rate": 0.005})
    assert found.reason[1] == "the heat flux is downward"
    assert found.height[2] < 250 < found.height[0] < found.height[3]


def test_a_slab_without_a_profile_says_so(day):
    assert day.run("carson", [12]).reason == "no sounding for the morning"
    found = day.run("carson", [8, 15], ascents=[day.linear(top=800)])
    assert found.reason.tolist() == ["", "the layer has grown past the top of the sounding"]


def test_a_noon_sounding_stands_in_for_the_mornings(day):
    found = day.run("carson", [8, 10, 12], ascents=[day.capped(12, 1000)], a=0).height
    np.testing.assert_allclose(found, 1000 * np.sqrt([0.2, 0.6, 1]), rtol=0.05)


def test_a_midnight_sounding_is_cooled_by_the_rest_of_the_night(day):
    old, fresh = (day.run("carson", [8], ascents=[day.linear(hour)]).height for hour in (0, 7))
    as_measured = day.run("carson", [8], ascents=[day.linear(0)], adjust_sounding=False).height
    assert old < 0.7 * fresh
    assert as_measured == pytest.approx(fresh)


@pytest.mark.parametrize("scheme", ["carson", "driedonks"])
def test_growth_goes_on_from_a_measured_height(day, scheme):
    measured = {"lapse_rate": 0.005, "mixing_height": pd.Series([500.0], day.at([11.25]))}
    found = day.run(scheme, [11.25, 13.25], day.surface(velocity=0), measured=measured)
    assert found.method[0] == "measured"
    np.testing.assert_allclose(found.height, [500, np.sqrt(500**2 + 0.28 * 7200 / 0.005)], rtol=1e-3)

import numpy as np
import pytest
from pytest import approx

from rsmh.soundings.sigma import (
    plume_spread,
    power_law_sigma,
    sigma,
    sigma_from_fluctuations,
    sigma_turbulence,
)
from rsmh.soundings.surroundings import LowWinds
from tests.soundings.columns import afternoon, column, night


def test_class_e1_gives_middletons_values():
    near, middle, far = power_law_sigma([100, 1000, 18000])
    assert (round(near, 3), round(middle, 4), round(far, 3)) == (0.087, 0.0493, 0.024)


def test_plumes_spread_between_the_limits_of_the_curves():
    spread = plume_spread([-1, -510e-6, 0, 60e-6, 1], 100, (60, 0.57), (510, 2.5))
    assert spread == approx([250, 175, 100, 78.5, 57], rel=1e-3)


def test_the_extreme_term_carries_the_spread_past_those_limits():
    unstable, stable = plume_spread([-0.05, 0.05], 100, (60, 0.57), (510, 2.5), d=2e-5)
    assert unstable > 300 and stable < 30


def test_sigma_falls_under_its_threshold_where_the_equations_say():
    # 5 K/km in 20 m/s: S grows in proportion to height, through equation 24.
    height = sigma(column({0: 280, 5000: 305}, wind=20), margin=0).height
    s = 0.005 / 20**2 * height / 69 * 1e6
    across, upward = 100 * (60 + 0.57 * s) / (60 + s), 73 * (158 + 0.52 * s) / (158 + s)
    assert np.sqrt(across * upward) / 1000 == approx(0.06, abs=1e-4)


def test_the_threshold_rises_in_a_profile_that_is_nowhere_very_stable():
    estimate = sigma(column({0: 280, 5000: 290}, wind=25))
    s = 0.002 / 25**2 * 4985 / 69 * 1e6
    least = np.sqrt(100 * (60 + 0.57 * s) / (60 + s) * 73 * (158 + 0.52 * s) / (158 + s)) / 1000
    assert estimate.reason == f"Σ0 = {least + 0.01:.3f}"


def test_a_calm_night_gives_the_least_height_and_says_it_is_a_bound():
    estimate = sigma(night(wind=1))
    assert estimate.height == 65
    assert "upper bound" in estimate.reason


def test_strong_sheared_wind_mixes_through_a_stable_layer():
    ascent = column({0: 280, 200: 300, 5000: 320}, wind={0: 0, 120: 24})
    assert sigma(ascent).height > sigma(ascent, strong_shear=1).height


def test_a_neutral_column_has_no_top():
    assert np.isnan(sigma(column({0: 300, 5000: 302})).height)


def test_ripples_of_fine_data_are_not_a_cap():
    ascent = afternoon(noise=0.07, wind=2)
    assert sigma(ascent).height > 900
    assert sigma(ascent, ripple=0.001).height < 500


@pytest.mark.parametrize("direction", [0, 1, 4])
def test_measured_sigma_keeps_only_eddies_slower_than_the_travel_time(direction):
    time = np.arange(0, 7200, 0.5)
    across, w = np.sin(2 * np.pi * time / 600), 0.5 * np.sin(2 * np.pi * time / 300)
    wind = (5 + 1j * across) * np.exp(1j * direction)
    deviation = np.array([1, 0.5]) / np.sqrt(2)
    travel = 1000 * deviation / (np.sqrt(np.pi) / 4 * 5**2)
    expected = np.sqrt(np.prod(deviation * np.sinc(travel / [600, 300]))) / 5
    assert sigma_from_fluctuations(wind.real, wind.imag, w, 0.5) == approx(expected, rel=0.005)
    assert np.isnan(sigma_from_fluctuations(wind.real[:600], wind.imag[:600], w[:600], 0.5, distance=1e5))


def test_a_sodar_that_sees_only_turbulence_gives_no_height():
    height, speed = np.array([50.0, 100, 150, 200]), np.full(4, 5.0)
    quiet = sigma_turbulence(LowWinds(height, speed, speed, np.array([0.6, 0.4, 0.2, 0.1])), ratio=1)
    assert quiet.height == approx(125)
    stirred = sigma_turbulence(LowWinds(height, speed, speed, np.array([1.0, 0.9, 0.8, 0.6])))
    assert np.isnan(stirred.height)
    assert "200 m" in stirred.reason

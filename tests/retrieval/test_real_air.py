"""The kinds of air and of fault that real days showed, each in simulation."""

import numpy as np
import pytest

import rsmh
from rsmh.data.result import REASONS
from rsmh.testing import Sampling
from rsmh.testing.scoring import compare, score
from tests.retrieval.days import KINDS, alone, day, flagged


def night(rows):
    return rows[rows.time.dt.hour.isin([0, 1, 2, 22, 23])]


@pytest.mark.parametrize("seconds", [15, 300, 600])
def test_a_night_mixed_up_to_cloud_has_a_height_and_is_never_below_range(seconds):
    rows = night(alone(day("marine", seed=230, lidar=Sampling(seconds, 30, 210, 3000)), "lidar"))
    assert score(rows)["found"] >= 80 and score(rows)["wrong"] == 0
    assert "below_range" not in set(rows.status)
    assert flagged(rows, "stirred").mean() > 0.8


def test_a_mixed_night_needs_no_cloud():
    simulation = day("windy", seed=231, lidar=Sampling(bottom=210))
    rows = night(alone(simulation, "lidar"))
    assert rows.truth_m.min() > 300 and "below_range" not in set(rows.status)


def test_below_range_needs_records_that_show_still_air():
    def statuses(seconds):
        return night(alone(day("clear", seed=201, lidar=Sampling(seconds, 30, 330)), "lidar"))

    assert (statuses(60).status == "below_range").mean() > 0.8
    assert (statuses(60).upper_m.dropna() > statuses(60).truth_m.max()).all()
    assert set(statuses(1800).status) == {"undetermined"}
    assert set(statuses(1800).reason) == {"no_layer"}


def test_a_gale_at_the_first_gate_rules_out_below_range():
    profiler = day("clear", seed=201, profiler=Sampling(bottom=270)).profiler
    calm, gale = (
        night(
            alone(
                day("clear", seed=201), "profiler", profiler.assign(wind_speed=profiler.wind_speed * factor)
            )
        )
        for factor in (1, 5)
    )
    assert (calm.status == "below_range").mean() > 0.5
    assert "below_range" not in set(gale.status)


def test_under_dust_the_top_is_where_the_backscatter_rises():
    rows = alone(day("dust", seed=232), "lidar")
    afternoon = rows[rows.time.dt.hour.between(12, 15)]
    assert score(afternoon)["found"] >= 80
    assert set(afternoon.method.dropna()) - {""} == {"gradient_maximum"}


def test_a_plain_step_is_found_though_its_air_shows_no_eddies():
    time = np.datetime64("2024-07-15T06:00") + np.arange(600) * np.timedelta64(1, "m")
    height, top = np.arange(30.0, 3000, 30), np.interp(np.arange(600), [0, 400], [250, 1400])
    signal = (
        3 - 2 * np.tanh((height - top[:, None]) / 50) + np.random.default_rng(0).normal(0, 0.2, (600, 99))
    )
    profiles = rsmh.make_profiles("lidar", time, height, {"backscatter": signal}, latitude=48.5, longitude=9)
    found = rsmh.retrieve(profiles).height_m.sel(source="lidar").values
    assert (np.abs(found / top[5::10] - 1) < 0.1).mean() > 0.9


@pytest.mark.parametrize(("weather", "artefacts"), [("haze", ()), ("clear", ("large_spike",))])
def test_neither_haze_under_clean_air_nor_a_spike_is_fog(weather, artefacts):
    rows = alone(day(weather, seed=233, artefacts=artefacts), "lidar")
    assert not flagged(rows, "fog").any()
    assert score(rows[rows.true_regime == "convective"])["found"] >= 80


def test_a_range_correction_that_stops_is_noticed_and_finished():
    sound, stopped = (
        rsmh.filter_profiles(day("deep", seed=202, artefacts=a).lidar) for a in ((), ("flat_noise",))
    )
    np.testing.assert_allclose(stopped.noise, sound.noise, rtol=0.01)


def test_an_overlap_band_is_divided_out_and_costs_no_gates():
    lidar = day("clear", seed=201, lidar=Sampling(300, 30, 210)).lidar
    band = 1 + 0.3 * np.exp(-0.5 * ((lidar.height - 360) / 60) ** 2)
    plain, banded = (
        alone(day("clear", seed=201), "lidar", lidar.assign(backscatter=lidar.backscatter * b))
        for b in (1, band)
    )
    assert score(banded)["wrong"] == 0 and score(banded)["found"] > score(plain)["found"] - 5
    assert banded.range_min_m.median() == plain.range_min_m.median()


def test_a_patch_of_interference_is_bridged():
    clean, struck = (
        rsmh.filter_profiles(day("clear", seed=201, artefacts=a).profiler) for a in ((), ("interference",))
    )
    raw = (
        day("clear", seed=201, artefacts=("interference",)).profiler.snr - day("clear", seed=201).profiler.snr
    )
    assert raw.max() > 15
    left = 10 * np.log10(struck.cn2 / clean.cn2)
    assert (left > 6).sum() < 0.3 * (raw > 6).sum() / 2  # two records to an interval


def test_birds_are_screened_until_their_echo_has_faded():
    simulation = day("clear", seed=201, artefacts=("birds",))
    added = (simulation.profiler.snr - day("clear", seed=201).profiler.snr).max("height")
    screened = rsmh.filters.birds(simulation.profiler).spoiled
    assert screened[added > 12].mean() > 0.95 and not screened[added < 0.1].any()


def test_a_profiler_stays_under_a_layer_that_stood_aloft_all_night():
    simulation = day("clear", seed=201)
    profiler, top = simulation.profiler, simulation.truth.height_m.max()
    sheet = np.exp(-0.5 * ((profiler.height.values - 1.5 * top) / 90) ** 2)
    aloft = profiler.assign(
        snr=profiler.snr + 25 * sheet, spectral_width=profiler.spectral_width * (1 - sheet) + 0.25 * sheet
    )
    figures = score(alone(simulation, "profiler", aloft))
    assert figures["wrong"] == 0 and figures["found"] >= 80


def test_the_interval_widens_as_the_step_weakens_and_towards_a_rival():
    time = np.datetime64("2024-07-15T11:05") + np.arange(18) * np.timedelta64(10, "m")
    height = np.arange(100.0, 3000, 20)
    noise = np.random.default_rng(0).normal(0, 0.01, (18, height.size))

    def rows(*steps):
        signal = (
            np.prod([1 - size / 2 * (1 + np.tanh((height - at) / 40)) for at, size in steps], axis=0) + noise
        )
        profiles = rsmh.make_profiles(
            "lidar", time, height, {"backscatter": signal}, latitude=48.5, longitude=9
        )
        return rsmh.to_table(rsmh.retrieve(profiles)).query("source == 'lidar'"), rsmh.retrieve(profiles)

    (strong, _), (weak, _), (rivalled, result) = (
        rows((1200, 0.6)),
        rows((1200, 0.22)),
        rows((1200, 0.6), (700, 0.19)),
    )
    assert (weak.upper_m - weak.lower_m).median() > 1.1 * (strong.upper_m - strong.lower_m).median()
    assert rivalled.lower_m.median() < strong.lower_m.median()
    assert result.rival_height_m.sel(source="lidar").median() == pytest.approx(700, rel=0.1)


@pytest.mark.parametrize("kind", KINDS)
def test_every_undetermined_row_and_no_other_has_a_reason(kind):
    rows = alone(day("rain", seed=210), kind)
    assert ((rows.status == "undetermined") == (rows.reason != "")).all()
    assert "rain" in set(rows.reason) <= {"", *REASONS}


def test_a_doppler_lidar_follows_the_turbulence_and_sees_it_collapse():
    simulation = day("clear", seed=201, doppler=Sampling(step=10))
    result = rsmh.retrieve(simulation.doppler, site=simulation.site)
    rows = compare(simulation, result, "lidar")
    by_day, evening = rows[rows.true_regime == "convective"], rows[rows.time.dt.hour >= 20]
    assert "turbulent_layer_top" in set(by_day.method)
    assert score(by_day)["found"] >= 75 and score(rows)["wrong"] <= 3
    assert not (evening.height_m > 500).any()
    assert not (rows.upper_m < rows.truth_m)[rows.status == "below_range"].any()


def test_the_noise_of_single_rays_is_taken_out_of_sigma_w():
    random = np.random.default_rng(0)
    time = np.datetime64("2024-07-15T12:00") + np.arange(1800) * np.timedelta64(2, "s")
    eddies = np.sin(np.arange(1800) / 7)[:, None] * np.ones(10) * 0.2 * np.sqrt(2)
    rays = {"backscatter": np.ones((1800, 10)), "w": eddies + random.normal(0, 0.3, (1800, 10))}
    sigma_w = rsmh.filters.turbulence(
        rsmh.make_profiles("lidar", time, np.arange(10) * 30 + 100, rays)
    ).sigma_w
    assert float(sigma_w.median()) == pytest.approx(0.2, rel=0.15)

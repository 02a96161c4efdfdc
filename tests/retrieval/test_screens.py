import numpy as np
import pytest

import rsmh
from rsmh.data.profiles import make_profiles
from rsmh.testing.scoring import score
from tests.retrieval.days import KINDS, alone, day, flagged


@pytest.mark.parametrize("kind", KINDS)
def test_rain_is_flagged_and_gives_no_height(kind):
    rows = alone(day("rain", seed=210), kind)
    wet = rows[rows.expected == "rain"]
    assert len(wet) > 5
    assert wet.height_m.isna().all()
    assert flagged(wet, "rain").mean() > 0.9


@pytest.mark.parametrize("kind", KINDS)
def test_a_clear_day_raises_no_screen(kind):
    assert set(alone(day("clear", seed=201), kind)["flags"]) <= {"", "ambiguous"}


def test_fog_blinds_the_lidar():
    rows = alone(day("fog", seed=211), "lidar")
    foggy = rows[rows.expected == "fog"]
    assert len(foggy) > 5
    assert foggy.height_m.isna().all()
    assert flagged(foggy, "fog").all()


def test_cumulus_tops_the_layer_but_a_deck_aloft_does_not():
    cumulus, deck = alone(day("cumulus", seed=201), "lidar"), alone(day("overcast", seed=212), "lidar")
    assert flagged(cumulus, "cloud_topped").sum() > 10
    assert score(cumulus[flagged(cumulus, "cloud_topped")])["wrong"] == 0
    night = deck[deck.true_regime == "stable"]
    assert flagged(night, "cloud").mean() > 0.8
    assert not flagged(night, "cloud_topped").any()


@pytest.mark.parametrize(
    ("artefact", "kind", "flag"),
    [
        ("birds", "profiler", "birds"),
        ("clutter", "profiler", "clutter"),
        ("low_first_gates", "profiler", "near_range"),
        ("fixed_echo", "sodar", "clutter"),
        ("ambient_noise", "sodar", "noise"),
        ("ringing", "sodar", "near_range"),
        ("near_range_spike", "lidar", None),
        ("overlap_error", "lidar", None),
        ("ripple", "lidar", None),
        *(("alarms", kind, "fault") for kind in KINDS),
    ],
)
def test_an_artefact_is_not_taken_for_the_top(artefact, kind, flag):
    rows = alone(day("clear", seed=201, artefacts=(artefact,)), kind)
    assert score(rows)["found"] >= 80
    assert score(rows)["wrong"] <= 5
    assert flag is None or flagged(rows, flag).any()


def test_a_gap_is_never_bridged():
    simulation = day("clear", seed=201)
    lidar = simulation.lidar
    rows = alone(simulation, "lidar", lidar.sel(time=lidar.time.dt.hour != 12))
    assert list(rows.index[rows.status == "no_data"]) == list(rows.index[rows.time.dt.hour == 12])


def test_a_frozen_instrument_is_a_fault():
    simulation = day("clear", seed=201)
    frozen = simulation.sodar.copy(deep=True)
    frozen["echo"][12:] = frozen.echo[12].values
    late = alone(simulation, "sodar", frozen)[24:]
    assert flagged(late, "fault").all()
    assert late.height_m.isna().all()


@pytest.mark.parametrize("kind", ["sodar", "lidar"])
def test_a_steady_inversion_survives_the_screens(kind):
    random = np.random.default_rng(0)
    time = np.datetime64("2024-01-10T00:05") + np.arange(144) * np.timedelta64(10, "m")
    height = np.arange(40.0, 1500 if kind == "lidar" else 600, 20)
    noise = random.normal(size=(time.size, height.size))
    if kind == "sodar":
        air = np.where(height < 260, 1, 0.02) + 8 * np.exp(-0.5 * ((height - 260) / 25) ** 2)
        signal = {"echo": 10 * np.log10(air) + 1.5 * noise + 2 * random.normal(size=(time.size, 1))}
    else:
        signal = {"backscatter": 0.6 - 0.4 * np.tanh((height - 260) / 25) + 0.01 * noise}
    result = rsmh.retrieve(make_profiles(kind, time, height, signal, latitude=50, longitude=8))
    assert (abs(result.height_m.sel(source=kind) - 260) < 40).mean() > 0.9

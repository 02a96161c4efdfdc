import numpy as np
import pytest

from rsmh.data.profiles import make_profiles
from rsmh.errors import UsageError
from rsmh.filters.absorption import absorption, absorption_coefficient
from rsmh.filters.beams import beams, modes
from rsmh.filters.correct import overlap, range_correction, tilt


def profiles(kind, height, count=1, minutes=10, **variables):
    return make_profiles(
        kind, np.datetime64("2024-06-16T12:00") + minutes * np.arange(count), height, variables
    )


def test_a_layer_stays_at_its_height_when_the_tilt_changes():
    ranges, angles = np.arange(10.0, 2000, 10), np.array([12, 12, 30, np.nan, 90])
    heights = ranges * np.cos(np.radians([12, 12, 30, 12, 12]))[:, None]
    lidar = profiles("lidar", ranges, 5, backscatter=np.exp(-(((heights - 1000) / 50) ** 2)), tilt=angles)
    found = tilt(lidar)
    np.testing.assert_allclose(found.backscatter[:4].idxmax("height"), 1000, atol=6)
    assert found.backscatter[4].isnull().all(), "a horizontal beam gives no profile"
    assert lidar.height[0] == 10


def test_a_set_angle_goes_before_the_files_and_can_apply_to_the_cloud_base():
    lidar = profiles("lidar", [100, 200], backscatter=[[1, 2]], tilt=[5], cloud_base=[1000])
    found = tilt(lidar, angle=60, also=("cloud_base",))
    np.testing.assert_allclose([*found.height, *found.cloud_base], [50, 100, 500])
    assert tilt(lidar, angle=60).cloud_base == 1000


def test_range_correction_is_a_product_for_a_lidar_and_a_sum_for_a_sodar():
    lidar = range_correction(profiles("lidar", [0, 10, 100], backscatter=[[2, 2, 2]]))
    np.testing.assert_allclose(lidar.backscatter[0], [np.nan, 200, 2e4])
    np.testing.assert_allclose(
        range_correction(profiles("sodar", [10, 100], echo=[[1, 1]])).echo[0], [21, 41]
    )


def test_a_profilers_snr_can_lose_a_range_correction_but_not_gain_one():
    profiler = profiles("profiler", [10, 100], snr=[[20, 40]])
    np.testing.assert_allclose(range_correction(profiler, exponent=-2).snr[0], 0, atol=1e-5)
    with pytest.raises(UsageError, match="without range correction"):
        range_correction(profiler)


def test_overlap_restores_the_near_range_and_blanks_what_is_hardly_seen():
    lidar = profiles("lidar", [20, 52, 100, 150, 400], backscatter=[[1, 0.02, 0.5, 0.75, 1]])
    found = overlap(lidar, heights=(50, 100, 200), factors=(0, 0.5, 1))
    np.testing.assert_allclose(found.backscatter[0], [np.nan, np.nan, 1, 1, 1], rtol=1e-6)
    with pytest.raises(UsageError, match="rising heights"):
        overlap(lidar, heights=(100, 50), factors=(0, 1))


@pytest.mark.parametrize(
    ("frequency", "humidity", "per_km"),
    [(1000, 70, 4.98), (1995.26, 70, 9.02), (3981.07, 70, 22.91), (1995.26, 20, 21.46)],
)
def test_absorption_has_the_values_of_iso_9613(frequency, humidity, per_km):
    found = absorption_coefficient(frequency, temperature=293.15, relative_humidity=humidity)
    assert 1000 * found == pytest.approx(per_km, abs=0.006)


def test_the_echo_regains_both_ways_loss_in_the_files_weather_unless_the_user_sets_it():
    weather = {"temperature": [293.15] * 3, "relative_humidity": [70, 20, np.nan]}
    sodar = profiles("sodar", [500], 3, echo=np.zeros((3, 1)), **weather).assign_attrs(frequency_hz=1995.26)
    np.testing.assert_allclose(absorption(sodar).echo[:, 0], [9.02, 21.46, 9.02], atol=0.01)
    np.testing.assert_allclose(
        absorption(sodar, relative_humidity=70, frequency_hz=1000).echo, 4.98, atol=0.01
    )


@pytest.mark.parametrize(
    ("settings", "word"), [({}, "frequency_hz"), ({"frequency_hz": 2e3, "temperature": 15}, "K")]
)
def test_absorption_asks_for_what_it_lacks(settings, word):
    with pytest.raises(UsageError, match=word):
        absorption(profiles("sodar", [500], echo=[[0]]), **settings)


@pytest.mark.parametrize(
    ("use", "snr"),
    [
        ("oblique_minimum", [4, 7]),
        ("minimum", [0, 7]),
        ("median", [4, 7]),
        ("mean", [8, 7]),
        ("vertical", [0, 7]),
    ],
)
def test_beams_are_chosen_or_joined_and_the_vertical_stands_in_for_silent_ones(use, snr):
    values = (("time", "beam", "height"), [[[0], [4], [20]], [[7], [np.nan], [np.nan]]])
    profiler = profiles(
        "profiler", [100], 2, snr=values, spectral_width=values, vertical_beam=(("beam",), [1, 0, 0])
    )
    found = beams(profiler, use=use)
    np.testing.assert_array_equal(found.snr[:, 0], snr)
    np.testing.assert_array_equal(found.spectral_width[:, 0], [0, 7])
    assert beams(profiler, use=3).snr[0, 0] == 20


def two_modes(count=1, minutes=10):
    """SNR that falls steadily, seen by a low mode up to its floor and by a mode with 12 dB more gain."""
    height = np.arange(100.0, 4001, 100)
    truth = 20 - height / 50
    gates = np.array([height <= 3000, (height % 200 == 0) & (height >= 400)])
    snr = np.where(gates, np.maximum([truth, truth + 12], [[-20], [-60]]), np.nan)
    snr[1, 3] -= 15  # the receiver has not yet recovered
    variables = {
        "snr": (("time", "mode", "height"), [snr] * count),
        "wind_direction": (
            ("time", "mode", "height"),
            [np.where(gates, 350 + height % 400 / 10, np.nan) % 360] * count,
        ),
        "mode_gates": (("mode", "height"), gates),
    }
    return profiles("profiler", height, count, minutes, **variables), truth


def test_joined_modes_show_neither_a_step_nor_the_low_modes_noise_floor():
    profiler, truth = two_modes()
    found = modes(profiler)
    np.testing.assert_allclose(found.snr[0], truth, atol=1e-4)
    assert (np.cos(np.radians(found.wind_direction)) > 0.9).all()


def test_modes_that_share_no_signal_are_joined_only_by_an_earlier_offset():
    profiler, truth = two_modes(3)
    profiler["snr"][::2, 0] = profiler.snr[::2, 0].clip(max=-20)
    found = modes(profiler)
    np.testing.assert_array_equal(found.snr[0], profiler.snr[0, 0])
    np.testing.assert_allclose(found.snr[2, 7:], truth[7:], atol=1e-4)


def test_the_high_mode_stands_in_only_once_the_low_one_has_stopped():
    profiler, _ = two_modes(4, minutes=20)
    profiler["snr"][1:, 0] = np.nan
    np.testing.assert_array_equal(modes(profiler, use="low").time, profiler.time[[0, 2, 3]])

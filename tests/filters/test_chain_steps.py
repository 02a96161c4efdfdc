import numpy as np
import pytest

import rsmh
from rsmh.data.filtered import level
from rsmh.data.profiles import make_profiles
from rsmh.filters.averaging import average
from rsmh.filters.floor import noise, reach
from rsmh.filters.radar import cn2
from rsmh.filters.smooth import denoise, despike

HEIGHT = np.arange(40.0, 640, 20)
STEP = np.timedelta64(600, "s")
START = np.datetime64("2024-06-01T00:00", "ns")
CENTRES = START + STEP // 2 + np.arange(6) * STEP


def sodar(echo, seconds=600):
    time = START + ((np.arange(len(echo)) + 0.5) * seconds).astype("timedelta64[s]")
    return make_profiles("sodar", time, HEIGHT, {"echo": echo}, latitude=50, longitude=8)


def test_a_half_hour_mean_serves_its_three_intervals():
    profiles = sodar(np.repeat([[1.0], [5.0]], HEIGHT.size, axis=1), 1800).assign_attrs(
        averaging_seconds=1800
    )
    np.testing.assert_allclose(average(profiles, time=CENTRES, step=STEP).echo[:, 0], [1, 1, 1, 5, 5, 5])


def test_short_records_are_averaged_and_a_gap_stays_one():
    profiles = sodar(np.repeat(np.arange(60.0)[:, None], HEIGHT.size, axis=1), 60)
    means = average(profiles.drop_isel(time=range(20, 30)), time=CENTRES, step=STEP)
    np.testing.assert_allclose(means.echo[:, 0], [4.5, 14.5, np.nan, 34.5, 44.5, 54.5])
    np.testing.assert_allclose(means.variation[0], np.std(np.arange(10), ddof=1), rtol=1e-5)


def test_a_spike_goes_but_a_thin_layer_and_a_plume_stay():
    echo = np.random.default_rng(0).normal(size=(30, HEIGHT.size))
    echo[:, 5] += 15
    echo[20, 10:] += 15
    echo[8, 15] += 30
    cleaned = despike(sodar(echo)).echo.values
    assert list(zip(*np.nonzero(abs(cleaned - echo) > 1e-4), strict=True)) == [(8, 15)]


def test_denoising_keeps_a_moving_edge():
    clean = np.where(np.arange(HEIGHT.size) < np.arange(30)[:, None], 20.0, 0.0)
    noisy = clean + np.random.default_rng(0).normal(size=clean.shape)
    error = denoise(sodar(noisy)).echo.values - clean
    assert error.std() < 0.85
    assert abs(error).max() < 4


def test_range_corrected_noise_is_not_taken_for_signal():
    power = 1e4 * (HEIGHT / 40) ** (-4 / 3) + (HEIGHT / 200) ** 2 * 1e4 * 5 ** (-4 / 3)  # equal at 200 m
    assert 120 < reach(noise(sodar([10 * np.log10(power)]))).reach.item() < 300


def test_cn2_is_relative_without_the_radars_constants_and_absolute_with_them():
    profiles = make_profiles("profiler", CENTRES[:1], [1000, 2000], {"snr": [[0, 0]]}, frequency_hz=1.29e9)
    assert cn2(profiles).cn2.calibration == "relative"
    assert np.diff(level(cn2(profiles))).item() == pytest.approx(6.02, abs=0.01)
    constants = {
        "peak_power_w": 500,
        "antenna_area_m2": 4,
        "system_temperature_k": 400,
        "pulse_length_m": 100,
    }
    absolute = cn2(profiles, **constants, coherent_integrations=100).cn2
    # Noise 8.28e-17 W, so a reflectivity of 1.44e-14 /m at 1 km; the wavelength is 0.232 m.
    assert absolute.calibration == "absolute"
    assert absolute[0, 0].item() == pytest.approx(2.33e-14, rel=0.01, abs=0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"filter": ["avrage"]}, "unknown step 'avrage'; did you mean 'average'"),
        ({"filter": ["noise", "reach"]}, "needs the step 'average'"),
        ({"steps": {"despik": {}}}, "did you mean 'despike'"),
        ({"steps": {"despike": {"treshold": 3}}}, "did you mean 'threshold'"),
        ({"detector": {"fall_db": "steep"}}, "fall_db = 'steep'"),
    ],
)
def test_a_wrong_setting_is_named(changes, message):
    profiles = sodar(np.random.default_rng(0).normal(size=(6, HEIGHT.size)))
    with pytest.raises(rsmh.RsmhError, match=message):
        rsmh.retrieve(profiles, site=rsmh.Site(instrument=[{"name": "sodar", **changes}]))

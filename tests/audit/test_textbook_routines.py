import numpy as np
import pytest

from rsmh import RsmhError
from rsmh.audit.routines.means import Means
from rsmh.audit.routines.registry import ROUTINES, find_routines
from rsmh.data.profiles import make_profiles

START, STEP = np.datetime64("2024-07-15T11:00", "ns"), np.timedelta64(600, "s")
SECONDS = np.arange(10, 7200, 20)
LOW, HIGH = np.arange(30.0, 601, 10), np.arange(30.0, 3001, 30)


def heights(name, height, longitude=0.0, **variables):
    """The routine on two hours of profiles, which are steady unless they are given on time."""
    routine = ROUTINES[name]
    full = {key: np.broadcast_to(values, (SECONDS.size, height.size)) for key, values in variables.items()}
    profiles = make_profiles(routine.kind, START + SECONDS.astype("timedelta64[s]"), height, full)
    return routine.heights(Means(profiles, START + STEP // 2 + STEP * np.arange(12), STEP, (45, longitude)))


def bump(z, centre, depth):
    return np.exp(-0.5 * ((z - centre) / depth) ** 2)


def step_down(z, centre, depth):
    return 0.5 - 0.5 * np.tanh((z - centre) / depth)


NIGHT = 60 + 20 * step_down(LOW, 150, 30) + 8 * bump(LOW, 350, 30) + 0.5 * bump(LOW, 520, 20)
PLUMES = -40 / 3 * np.log10(LOW.clip(max=400))  # level from half of 800 m
THERMALS = np.cbrt(LOW / 900) * (1 - 0.8 * LOW / 900)
TWO_STEPS = 0.2 + 0.4 * step_down(HIGH, 400, 40) + step_down(HIGH, 1500, 60)
CAP = -150 + 20 * bump(HIGH, 1200, 150)


@pytest.mark.parametrize(
    ("name", "height", "variables", "expected"),
    [
        ("uppermost_maximum", LOW, {"echo": NIGHT}, 520),
        ("echo_threshold", LOW, {"echo": NIGHT}, 155),
        ("steepest_decrease", LOW, {"echo": NIGHT}, 150),
        ("steepest_increase", LOW, {"echo": NIGHT}, 320),
        ("cabauw", LOW, {"echo": NIGHT}, 320),
        ("cabauw", LOW, {"echo": NIGHT, "longitude": 180}, 150),
        ("variation_maximum", LOW, {"echo": np.sin(SECONDS)[:, None] * bump(LOW, 240, 40)}, 240),
        ("sigma_w_decrease", LOW, {"echo": 0, "sigma_w": step_down(LOW, 300, 30)}, 300),
        ("ct2_similarity", LOW, {"echo": 70 + PLUMES}, 810),
        ("sigma_w_similarity", LOW, {"echo": 0, "sigma_w": 2 * THERMALS}, 900),
        (
            "spectral_peak",
            LOW,
            {"echo": 0, "w": np.sin(2 * np.pi * SECONDS / 300)[:, None], "wind_speed": 5},
            1000,
        ),
        ("cn2_peak", HIGH, {"cn2": 10 ** (CAP / 10)}, 1200),
        ("cn2_peak", HIGH, {"snr": np.maximum(CAP + 195 - 20 * np.log10(HIGH), -13)}, 1200),
        ("cn2_decrease", HIGH, {"cn2": 10 ** (CAP / 10)}, 1420),
        ("strongest_gradient", HIGH, {"backscatter": TWO_STEPS}, 1500),
        ("first_discontinuity", HIGH, {"backscatter": TWO_STEPS}, 400),
        ("haar_wavelet", HIGH, {"backscatter": TWO_STEPS}, 1500),
        ("profile_fit", HIGH, {"backscatter": 1e-6 * TWO_STEPS}, 1500),
    ],
)
def test_each_routine_finds_the_feature_it_is_named_for(name, height, variables, expected):
    tolerance = 0.2 if name == "spectral_peak" else 0.05
    np.testing.assert_allclose(heights(name, height, **variables), expected, rtol=tolerance)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ROUTINES)
@pytest.mark.parametrize("height", [LOW, LOW[:1]], ids=["many gates", "one gate"])
def test_missing_data_give_no_height(name, height):
    nothing = dict.fromkeys(["echo", "snr", "backscatter", "w", "sigma_w", "wind_speed"], np.nan)
    assert np.isnan(heights(name, height, **nothing)).all()


def test_routines_are_found_as_people_spell_them():
    assert [routine.name for routine in find_routines(["SMA,Haar-Wavelet", "sma"])] == [
        "uppermost_maximum",
        "haar_wavelet",
    ]
    with pytest.raises(RsmhError, match="did you mean 'cn2_peak'"):
        find_routines(["cn2peak"])


def test_a_doppler_lidars_turbulence_ends_where_its_variance_falls_and_noise_is_no_turbulence():
    sigma = 0.1 + step_down(HIGH, 900, 10)
    w = np.random.default_rng(0).normal(size=(SECONDS.size, HIGH.size)) * sigma
    for velocities in ({"w": w}, {"sigma_w": sigma}):
        assert heights("sigma_w_threshold", HIGH, backscatter=1, **velocities) == pytest.approx(930)
    faint = np.where(HIGH > 500, -30, 0)
    assert np.isnan(heights("sigma_w_threshold", HIGH, backscatter=1, w=w, snr=faint)).all()
    assert np.isnan(heights("sigma_w_threshold", HIGH, backscatter=1, sigma_w=0.1)).all()

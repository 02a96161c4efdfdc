import numpy as np
import pandas as pd
import pytest
import xarray as xr

from rsmh import RsmhError
from rsmh.data.soundings import ascents
from rsmh.testing import WEATHERS, Sampling, simulate
from rsmh.testing.artefacts import AFFECTED
from rsmh.testing.scoring import reliability, score

COARSE = {"lidar": Sampling(step=600, gate=30)}
SIGNALS = {"sodar": "echo", "profiler": "snr", "lidar": "backscatter"}


@pytest.fixture(scope="module")
def clear():
    return simulate()


def truth_at(day, hour):
    return day.truth.iloc[int(hour * 6)]


def test_a_clear_day_grows_from_a_shallow_night_and_leaves_a_residual_layer(clear):
    night, noon, evening = (truth_at(clear, hour) for hour in (2, 14, 21))
    assert (night.regime, noon.regime, evening.regime) == ("stable", "convective", "stable")
    assert night.height_m < 300 < 1000 < noon.height_m
    assert evening.residual_top_m == pytest.approx(noon.height_m, rel=0.15)
    assert (noon.sodar, noon.profiler, noon.lidar) == ("above_range", "within_range", "within_range")


def test_each_instrument_shows_the_top_where_the_truth_has_it(clear):
    afternoon, night = (
        slice("2024-07-15T13:30", "2024-07-15T14:30"),
        slice("2024-07-15T01:30", "2024-07-15T02:30"),
    )
    top, shallow = truth_at(clear, 14).height_m, truth_at(clear, 2).height_m
    cn2 = clear.profiler.snr.sel(time=afternoon).mean("time") + 20 * np.log10(clear.profiler.height)
    assert float(cn2.idxmax()) == pytest.approx(top, rel=0.1)
    aerosol = clear.lidar.backscatter.sel(time=afternoon).mean("time")
    assert aerosol.interp(height=0.8 * top) > 2 * aerosol.interp(height=1.2 * top)
    echo = clear.sodar.echo.sel(time=night).mean("time")
    assert echo.interp(height=0.6 * shallow) > echo.interp(height=1.4 * shallow) + 10


def test_a_parcel_from_the_ground_stops_at_the_true_height(clear):
    ascent = ascents(clear.soundings)[1]
    stop = ascent.height[np.argmax(ascent.theta_v > ascent.theta_v[0])]
    assert stop == pytest.approx(truth_at(clear, 11.25).height_m, rel=0.15)


def test_a_seed_repeats_and_another_differs(clear):
    xr.testing.assert_identical(simulate().sodar, clear.sodar)
    assert not simulate(seed=1).sodar.echo.equals(clear.sodar.echo)


@pytest.mark.parametrize("artefact", AFFECTED)
def test_an_artefact_changes_its_own_instruments_and_nothing_else(artefact):
    clean, spoilt = simulate(**COARSE), simulate(artefacts=[artefact], **COARSE)
    for kind, signal in SIGNALS.items():
        same = getattr(clean, kind)[signal].equals(getattr(spoilt, kind)[signal])
        assert same == (kind not in AFFECTED[artefact])
    assert spoilt.truth.height_m.equals(clean.truth.height_m)


@pytest.mark.parametrize(("latitude", "longitude"), [(89, 0), (0, -170), (-75, 120)])
def test_every_weather_is_possible_anywhere(latitude, longitude):
    days = simulate(WEATHERS, days=len(WEATHERS), latitude=latitude, longitude=longitude, **COARSE)
    assert days.truth.height_m.between(20, 4500).all()
    assert all(np.isfinite(getattr(days, kind)[signal]).all() for kind, signal in SIGNALS.items())


def test_the_polar_night_never_turns_convective():
    assert set(simulate("winter", latitude=80, **COARSE).truth.regime) == {"stable"}


def test_rain_falls_through_the_profilers_beam_and_fog_blinds_only_the_lidar():
    rain = simulate("rain", **COARSE)
    wet = rain.truth.time[rain.truth.profiler == "rain"].to_numpy()
    assert rain.profiler.w.sel(time=wet, method="nearest").sel(height=slice(0, 1500)).median() < -3
    foggy = simulate("fog", **COARSE).truth.query("lidar == 'fog'")
    assert (foggy.sodar == "within_range").mean() > 0.9


def test_the_expectation_follows_the_range_and_the_gaps():
    day = simulate(artefacts="gaps", sodar=Sampling(step=20, gate=10, bottom=300), **COARSE)
    assert truth_at(day, 1).sodar == "below_range"
    assert np.diff(day.sodar.time.values).min() == np.timedelta64(20, "s")
    assert "sigma_w" not in day.sodar
    lost = day.truth.time[day.truth.sodar == "no_data"]
    assert len(lost) and not day.sodar.sel(time=slice(lost.iloc[0], lost.iloc[-1])).time.size


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"weather": "cumulous"}, "did you mean 'cumulus'"),
        ({"artefacts": ["bird"]}, "did you mean 'birds'"),
        ({"date": "15.7.2024"}, "like 2024-07-15"),
        ({"days": 0}, "days must be"),
        ({"sodar": Sampling(top=10)}, "two or more gates"),
    ],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(RsmhError, match=message):
        simulate(**arguments).sodar  # noqa: B018


def test_scores_count_what_they_say():
    nan = np.nan
    rows = pd.DataFrame(
        [
            (1000, "convective", "within_range", "within_range", 1100, 900, 1200, 0.99),
            (1000, "convective", "within_range", "undetermined", nan, nan, nan, 0.6),
            (2000, "convective", "above_range", "within_range", 400, 300, 500, 0.99),
            (2000, "convective", "above_range", "above_range", nan, 1500, nan, 0.01),
            (500, "unclear", "rain", "within_range", 1400, 1300, 1500, 0.99),
        ],
        columns=[
            "truth_m",
            "true_regime",
            "expected",
            "status",
            "height_m",
            "lower_m",
            "upper_m",
            "confidence",
        ],
    ).assign(range_min_m=50, range_max_m=1500)
    halves = dict.fromkeys(["found", "wrong", "invented", "side", "covered", "availability"], 50)
    assert score(rows) == halves | {"screened": 0, "mae": 850, "n": 2}
    assert list(reliability(rows).loc["0.95 to 1"]) == [2, 0.99, 0.5]

import numpy as np
import pytest

import rsmh
from rsmh.data.result import to_table
from rsmh.testing import Sampling
from rsmh.testing.scoring import compare, score
from tests.retrieval.days import KINDS, alone, day, flagged


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("weather", ["clear", "cumulus", "deep"])
def test_each_instrument_finds_the_top_that_it_can_see(weather, kind):
    figures = score(alone(day(weather, seed=201), kind))
    assert figures["found"] >= 80
    assert figures["wrong"] <= 5


def test_sodar_reports_above_range_once_the_cap_leaves_the_last_gate():
    rows = alone(day("deep", seed=202), "sodar")
    noon = rows[rows.time.dt.hour.between(11, 14)]
    assert set(noon.status) == {"above_range"}
    assert noon.height_m.isna().all()
    assert noon.upper_m.isna().all()
    assert (noon.lower_m == noon.range_max_m).all()
    assert (noon.confidence < 0.1).all()


def test_sodar_needs_neither_sigma_w_nor_snr():
    simulation = day("clear", seed=201)
    figures = score(alone(simulation, "sodar", simulation.sodar[["echo"]]))
    assert figures["found"] >= 90
    assert figures["side"] >= 90


def test_profiler_with_cn2_alone_does_as_well_as_with_snr():
    simulation = day("clear", seed=201)
    snr = simulation.profiler.snr.astype(float)
    bare = simulation.profiler.assign(cn2=1e-22 * 10 ** (snr / 10) * snr.height**2)[["cn2"]]
    assert score(alone(simulation, "profiler", bare))["found"] >= 85


@pytest.mark.parametrize("seconds", [20, 1800])
def test_single_pulses_and_half_hour_means_both_work(seconds):
    rows = alone(day("clear", seed=203, sodar=Sampling(step=seconds)), "sodar")
    assert len(rows) == 144
    assert score(rows)["found"] >= 85


@pytest.mark.parametrize("kind", ["profiler", "lidar"])
def test_residual_layer_is_reported_apart_from_the_night_layer(kind):
    simulation = day("clear", seed=201)
    result = rsmh.retrieve(getattr(simulation, kind)).sel(source=kind)
    night = (simulation.truth.time.dt.hour < 4).to_numpy()
    assert not (result.height_m[night] > 500).any()
    error = result.residual_top_m.values[night] / simulation.truth.residual_top_m[night] - 1
    assert (error.abs() < 0.15).mean() > 0.8


@pytest.mark.parametrize(
    ("latitude", "longitude", "altitude", "date"),
    [
        (78.0, 15.0, 20.0, "2024-06-21"),
        (78.0, 15.0, 20.0, "2024-12-21"),
        (0.0, 33.0, 1100.0, "2024-03-20"),
        (-34.0, 151.0, 50.0, "2024-01-15"),
        (29.7, 91.1, 3650.0, "2024-07-15"),
        (36.5, -119.0, 100.0, "2024-07-15"),
    ],
    ids=["polar day", "polar night", "equator", "southern", "high", "afternoon across 00 UTC"],
)
def test_combined_height_holds_anywhere_on_earth(latitude, longitude, altitude, date):
    simulation = day(seed=204, latitude=latitude, longitude=longitude, altitude=altitude, date=date)
    figures = score(compare(simulation, rsmh.retrieve(*simulation.datasets), "combined"))
    assert figures["found"] >= 90
    assert figures["wrong"] <= 2


def test_combined_height_is_handed_over_from_the_sodar_without_a_jump():
    simulation = day("clear", seed=201)
    rows = compare(simulation, rsmh.retrieve(*simulation.datasets[:3]), "combined")
    morning = rows[rows.time.dt.hour.between(3, 12)]
    assert "sodar" in morning.method.iloc[0]
    assert "sodar" not in morning.method.iloc[-1]
    assert morning.height_m.notna().all()
    assert np.abs(np.diff(np.log(morning.height_m / morning.truth_m))).max() < 0.25


def test_a_wrong_instrument_is_outvoted_and_flagged_not_averaged():
    simulation = day("clear", seed=201)
    wrong = simulation.lidar.assign_coords(height=simulation.lidar.height * 0.55)
    result = rsmh.retrieve(simulation.profiler, simulation.lidar, wrong.assign_attrs(instrument_name="wrong"))
    rows = compare(simulation, result, "combined")
    noon = rows[rows.time.dt.hour.between(11, 14)]
    assert score(noon)["found"] >= 90
    disputed = noon[result.height_m.sel(source="wrong").notnull().values[noon.index]]
    assert len(disputed) > 12
    assert flagged(disputed, "conflict").all()
    assert (disputed.lower_m < 0.65 * disputed.height_m).all()


def test_an_instruments_rows_owe_nothing_to_the_others():
    simulation = day("clear", seed=201)
    together = rsmh.retrieve(*simulation.datasets).sel(source="lidar")
    by_itself = rsmh.retrieve(simulation.lidar).sel(source="lidar")
    np.testing.assert_array_equal(together.height_m, by_itself.height_m)


def test_each_sounding_has_a_row_at_its_release_and_gives_the_height_there():
    soundings = day("clear", seed=201).soundings
    rows = to_table(rsmh.retrieve(soundings))
    own = rows[rows.source == "sonde"]
    np.testing.assert_array_equal(own.time, soundings.time)
    found = rows[(rows.source == "combined") & rows.height_m.notna()]
    assert set(found.method) == {"sonde"}
    lag = np.abs(found.time.to_numpy()[:, None] - soundings.time.values).min(axis=1)
    assert lag.max() <= np.timedelta64(15, "m")


def test_a_poor_sounding_does_not_drag_down_good_instruments():
    simulation = day("clear", seed=201)
    squashed = simulation.soundings.assign(height=simulation.soundings.height * 0.4)
    result = rsmh.retrieve(simulation.profiler, simulation.lidar, squashed)
    rows = compare(simulation, result, "combined")
    release = rows[rows.time.dt.hour == 11]
    assert score(release)["found"] == 100
    assert flagged(release, "conflict").any()


def test_a_sounding_from_far_away_is_flagged_and_is_no_evidence():
    soundings = day("clear", seed=201).soundings
    result = rsmh.retrieve(soundings, site=rsmh.Site(latitude=52.0, longitude=9.0))
    assert set(result.sonde_flags.values) == {"distant"}
    assert result.height_m.isnull().all()


def test_a_modelled_height_is_never_within_range():
    result = rsmh.retrieve(day("clear", seed=201).surface)
    assert result.model_height_m.sel(source="model").notnull().mean() > 0.9
    assert "within_range" not in result.status.values
    assert result.height_m.isnull().all()


def test_one_instrument_combined_is_that_instrument():
    result = rsmh.retrieve(day("windy", seed=205, artefacts="all").sodar)
    for column in ("status", "height_m", "lower_m", "confidence"):
        assert (
            result[column]
            .sel(source="sodar", drop=True)
            .equals(result[column].sel(source="combined", drop=True))
        )


def test_profiles_masked_with_where_are_still_accepted():
    lidar = day("cumulus", seed=201).lidar
    masked = lidar.where(lidar.height < 4000)
    assert masked.cloud_base.ndim == 2
    assert score(alone(day("cumulus", seed=201), "lidar", masked))["found"] >= 80

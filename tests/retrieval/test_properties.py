import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import rsmh
from rsmh.data.profiles import SIGNALS, make_profiles
from rsmh.data.result import to_table
from rsmh.testing.scoring import score
from tests.retrieval.days import KINDS, alone, day

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
seeded = settings(derandomize=True, deadline=None, database=None)


@pytest.mark.parametrize("kind", KINDS)
@settings(seeded, max_examples=5)
@given(gain_db=st.floats(-80, 80))
def test_a_change_of_gain_changes_nothing(kind, gain_db):
    simulation = day("cumulus", seed=220, artefacts="all")
    profiles, name = getattr(simulation, kind), SIGNALS[kind][0]
    signal = profiles[name] * 10 ** (gain_db / 10) if kind == "lidar" else profiles[name] + gain_db
    before, after = alone(simulation, kind), alone(simulation, kind, profiles.assign({name: signal}))
    assert list(after.status) == list(before.status)
    assert list(after["flags"]) == list(before["flags"])
    np.testing.assert_allclose(after.height_m, before.height_m, atol=1)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("dimension", ["height", "time"])
def test_thinning_moves_a_clear_height_by_no_more_than_the_resolution(kind, dimension):
    simulation = day("clear", seed=201)
    thinned = getattr(simulation, kind).isel({dimension: slice(None, None, 2)})
    before, after = alone(simulation, kind), alone(simulation, kind, thinned)
    # Clear: seen in both, well inside the range, and not growing by more than a gate between two records.
    clear = (
        (before.confidence > 0.99) & (before.truth_m.diff().abs() < 15) & (before.expected == "within_range")
    )
    moved = (after.height_m - before.height_m)[clear].abs().dropna()
    resolution = np.maximum(2 * float(np.diff(getattr(simulation, kind).height)[0]), 0.04 * before.height_m)
    assert len(moved) > 15
    assert (moved <= resolution[moved.index]).mean() >= 0.95


@pytest.mark.parametrize("kind", KINDS)
@settings(seeded, max_examples=8)
@given(share=st.floats(0.25, 0.7), seed=st.sampled_from([201, 202]))
def test_cutting_the_data_off_below_the_top_never_yields_a_height(kind, share, seed):
    simulation = day("clear", seed=seed)
    profiles = getattr(simulation, kind)
    cut = share * min(simulation.truth.height_m.max(), float(profiles.height[-1]))
    rows = alone(simulation, kind, profiles.sel(height=slice(0, cut)))
    beyond = rows[(rows.truth_m > 1.25 * cut) & (rows.true_regime != "unclear")]
    assert len(beyond) > 10
    assert beyond.height_m.isna().all()


@pytest.mark.parametrize("step", ["2min", "30min", "1h"])
def test_the_step_hardly_changes_the_heights(step):
    simulation = day("clear", seed=201)
    usual = rsmh.retrieve(simulation.lidar).height_m.sel(source="lidar")
    other = rsmh.retrieve(simulation.lidar, step=step).height_m.sel(source="lidar")
    ratio = (other / usual.interp(time=other.time)).dropna("time")
    assert ratio.size > 0.7 * other.size
    assert (abs(np.log(ratio)) < 0.15).mean() > 0.9


@pytest.mark.parametrize("kind", KINDS)
def test_noise_alone_yields_no_height(kind):
    simulation = day("clear", seed=201)
    profiles, name = getattr(simulation, kind), SIGNALS[kind][0]
    noise, z = np.random.default_rng(1).normal(size=profiles[name].shape), profiles.height.values
    signal = {"sodar": noise + 20 * np.log10(z), "profiler": noise - 20, "lidar": noise * z**2}[kind]
    assert score(alone(simulation, kind, profiles[[name]].copy(data={name: signal})))["n"] == 0


@settings(seeded, max_examples=120)
@given(
    kind=st.sampled_from(KINDS),
    records=st.sampled_from([1, 2, 3, 7, 40]),
    gates=st.sampled_from([1, 2, 3, 5, 12, 60]),
    first=st.sampled_from([0, 30, 400, 7000]),
    gate=st.sampled_from([1, 20, 300]),
    seconds=st.sampled_from([5, 600, 7200]),
    missing=st.sampled_from([0, 0.3, 1]),
    scale=st.sampled_from([0, 1, 8]),
    latitude=st.floats(-90, 90),
    seed=st.integers(0, 999),
)
def test_any_input_gives_consistent_rows(
    kind, records, gates, first, gate, seconds, missing, scale, latitude, seed
):
    random = np.random.default_rng(seed)
    signal = scale * (random.normal(size=gates).cumsum() + 0.2 * random.normal(size=(records, gates)))
    signal[random.random(signal.shape) < missing] = np.nan
    time = np.datetime64("2024-05-01") + (seed * 80 + np.arange(records) * seconds).astype("timedelta64[s]")
    extras = {
        name: random.normal(size=signal.shape) for name in ("w", "sigma_w", "spectral_width") if seed % 2
    }
    profiles = make_profiles(
        kind, time, first + gate * np.arange(gates), {SIGNALS[kind][0]: signal, **extras}
    )
    original = profiles.copy(deep=True)

    rows = to_table(rsmh.retrieve(profiles, site=rsmh.Site(latitude=latitude, longitude=10)))

    xr.testing.assert_identical(profiles, original)
    assert (rows.height_m.notna() == (rows.status == "within_range")).all()
    assert (rows.confidence.between(0, 1) == (rows.status != "no_data")).all()
    found = rows.dropna(subset="height_m")
    assert found.height_m.between(found.range_min_m, found.range_max_m).all()
    assert found.height_m.between(found.lower_m, found.upper_m).all()
    assert (found.range_min_m >= first).all()
    assert (found.range_max_m <= first + gate * (gates - 1)).all()

import pytest
import xarray as xr

import rsmh
from tests.retrieval.days import day

FOR = {
    "sodar": "average denoise despike fixed_echoes noise rain reach",
    "profiler": "average birds cn2 denoise despike fixed_echoes noise rain reach",
    "lidar": "average clouds denoise despike fog near_range noise rain reach turbulence",
}
DETECTORS = {"sodar": "echo_layer_tops", "profiler": "cn2_maxima", "lidar": "gradient_minima"}


@pytest.mark.parametrize("kind", FOR)
@pytest.mark.parametrize("name", rsmh.filters.__all__)
def test_a_filter_runs_alone_on_raw_profiles_or_says_what_it_is_for(name, kind):
    profiles = getattr(day("rain", seed=210), kind).isel(time=slice(None, None, 2))
    before, step = profiles.copy(deep=True), getattr(rsmh.filters, name)
    if name not in FOR[kind].split():
        with pytest.raises(rsmh.RsmhError, match=f"is for a .*, and these are {kind} data"):
            step(profiles)
        return
    after = step(profiles)
    xr.testing.assert_identical(profiles, before)
    assert not [
        key for key, values in after.data_vars.items() if not {"units", "long_name"} <= set(values.attrs)
    ]


@pytest.mark.parametrize("kind", DETECTORS)
def test_a_detector_lists_the_top_among_its_candidates(kind):
    simulation = day("clear", seed=201)
    found = getattr(rsmh.detectors, DETECTORS[kind])(rsmh.filter_profiles(getattr(simulation, kind)))
    pairs = found.merge(
        simulation.truth.query(f"{kind} == 'within_range'"), on="time", suffixes=("", "_true")
    )
    near = (pairs.height_m / pairs.height_m_true - 1).abs() < 0.25
    assert near.groupby(pairs.time).any().mean() > 0.85
    assert found.strength.between(0, 1).all() and not found.duplicated(["time", "height_m"]).any()


def test_a_detector_says_which_call_to_make():
    simulation = day("clear", seed=201)
    with pytest.raises(rsmh.RsmhError, match=r"call rsmh\.filter_profiles"):
        rsmh.detectors.gradient_minima(simulation.lidar)
    with pytest.raises(rsmh.RsmhError, match=r"rsmh\.detectors\.echo_layer_tops"):
        rsmh.detectors.gradient_minima(rsmh.filter_profiles(simulation.sodar))


def test_a_stricter_setting_finds_fewer_steps():
    filtered = rsmh.filter_profiles(day("clear", seed=201).lidar)
    assert len(rsmh.detectors.gradient_minima(filtered, contrast=0.6)) < len(
        rsmh.detectors.gradient_minima(filtered)
    )

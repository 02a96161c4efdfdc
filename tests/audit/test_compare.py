import numpy as np
import pandas as pd
import pytest
import xarray as xr

from rsmh import RsmhError
from rsmh.audit import compare

TIME = pd.date_range("2024-07-01 00:05", periods=144 * 20, freq="10min", name="time")
TRUE = pd.Series(800 + 500 * np.sin(np.arange(TIME.size) / 31), TIME)


def test_the_figures_are_the_textbooks_and_their_intervals_come_from_whole_days():
    error = np.repeat(np.random.default_rng(1).normal(0, 100, 20), 144)
    found = compare(TRUE + error, TRUE).loc["all"]
    assert (found.n, found.days, found.availability) == (TIME.size, 20, 1)
    assert [found.bias_m, found.mae_m, found.rmse_m, found.correlation] == pytest.approx(
        [error.mean(), np.abs(error).mean(), np.sqrt((error**2).mean()), TRUE.corr(TRUE + error)]
    )
    width = found.bias_m_high - found.bias_m_low
    assert width == pytest.approx(2 * 1.645 * error.std() / np.sqrt(20), rel=0.15)
    assert compare(TRUE.iloc[:288], TRUE).filter(like="_low").isna().all(axis=None)


def test_a_sounding_pairs_once_and_its_own_interval_excuses_a_height():
    release = pd.to_datetime(["2024-07-01 11:12", "2024-07-02 11:12", "2024-09-01 11:12"])
    sondes = pd.DataFrame({"height_m": 400, "lower_m": 300, "upper_m": [500, 900, 500]}, release)
    steady = pd.Series(800, TIME)
    assert compare(steady, sondes).loc["all", ["n", "bias_m", "gross_share"]].tolist() == [2, 400, 0.5]
    assert compare(steady, sondes, within="1min").n["all"] == 0


def test_zones_units_order_and_groups_are_honoured():
    night = TIME.hour < 6
    own = (TRUE + np.where(night, 100, -50)).tz_localize("UTC").tz_convert("Asia/Tokyo").iloc[::-1]
    labels = pd.Series(np.where(night, "night", "day"), TIME)
    in_km = xr.DataArray(TRUE / 1000).assign_attrs(units="km")
    for by in (labels, xr.DataArray(labels), list(labels)[::-1]):
        bias = compare(own, in_km, by=by).bias_m
        assert bias.to_dict() == pytest.approx({"all": -12.5, "day": -50, "night": 100})


def test_no_pairs_give_no_figures():
    for own in (TRUE.iloc[:0], TRUE * np.nan):
        found = compare(own, TRUE).loc["all"]
        assert found.n == 0 and found[["bias_m", "skill"]].isna().all()


@pytest.mark.parametrize(
    ("own", "options", "message"),
    [
        (TRUE.to_numpy(), {}, "one series of heights on times"),
        (pd.concat([TRUE, TRUE]), {}, "several rows at 2024-07-01 00:05"),
        (pd.Series("high", TIME), {}, "does not hold heights"),
        (TRUE, {"within": 20}, "such as '20min'"),
        (TRUE, {"by": "regime"}, "a label for each"),
    ],
)
def test_mistakes_get_the_remedy(own, options, message):
    with pytest.raises(RsmhError, match=message):
        compare(own, TRUE, **options)

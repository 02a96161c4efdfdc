"""The audit on made-up rows, so that no test here depends on how well rsmh retrieves."""

import numpy as np
import pandas as pd
import pytest

from rsmh.audit import compare
from rsmh.audit.audit import audit
from rsmh.audit.campaign import Campaign, Candidate, fixed_echoes
from rsmh.audit.references import from_user


class Site:
    """A sodar that reaches 500 m and a lidar that sees everything, both read without error."""

    def __init__(self, days, lidar=True):
        self.time = pd.date_range("2024-07-01 00:05", periods=144 * days, freq="10min")
        self.hour = (self.time.hour + self.time.minute / 60).to_numpy()
        self.day = (self.hour > 7) & (self.hour < 18)
        shape = np.where(self.day, np.interp(self.hour, [7, 11, 18], [200, 1200, 1500]), 200)
        self.truth = shape + 20 * np.sin(np.arange(shape.size) / 7)
        self.rows = {"sodar": self.read(500), **({"lidar": self.read(4000)} if lidar else {})}
        self.rows["combined"] = self.read(4000 if lidar else 500)
        self.soundings = self.read(4000).iloc[:0]

    def read(self, reach):
        seen = self.truth < reach
        height = np.where(seen, self.truth, np.nan)
        columns = {
            "status": np.where(seen, "within_range", "above_range"),
            "height_m": height,
            "lower_m": np.where(seen, 0.9 * height, reach),
            "upper_m": 1.1 * height,
            "confidence": seen * 1.0,
            "range_min_m": 40.0,
            "range_max_m": reach,
            "regime": np.where(self.day, "convective", "stable"),
            "flags": "",
            "last_gate_m": reach,
            "gate_m": 20.0,
        }
        return pd.DataFrame(columns, self.time)

    def audit(self, height, instrument="sodar", name="vendor", reference=None, layers=None):
        every = np.ones(self.time.size, dtype=bool)
        candidate = Candidate(instrument, name, "", height, every, every, layers)
        campaign = Campaign(self.rows, self.soundings, 600, 0.0, models=("nwp",))
        return audit(campaign, candidate, reference)


def words(found):
    return found.verdicts["stable"].word, found.verdicts["convective"].word


def counts(found):
    return {name: int(where.sum()) for name, where in found.findings.failed.items() if where.any()}


def inventing(site):
    return np.where(site.truth < 500, site.truth, 400 + 50 * np.sin(np.arange(site.truth.size)))


def test_one_day_of_heights_invented_under_a_deep_layer_is_unfit():
    site = Site(1)
    found = site.audit(inventing(site))
    assert words(found) == ("insufficient_data", "unfit")
    assert "out of the instrument's range" in found.verdicts["convective"].reason
    assert "evidence and not truth" not in found.verdicts["convective"].reason
    assert counts(found)["out_of_range"] == pytest.approx((site.truth > 600).sum(), abs=2)


def test_a_verdict_on_rsmhs_word_alone_says_so_and_needs_more_than_a_spell():
    site = Site(1, lidar=False)
    found = site.audit(inventing(site))
    assert words(found)[1] == "unfit" and "evidence and not truth" in found.verdicts["convective"].reason
    spell = np.where((site.hour > 9) & (site.hour < 15), inventing(site), np.nan)
    assert words(site.audit(spell))[1] == "insufficient_data"


@pytest.mark.parametrize(("days", "word"), [(1, "insufficient_data"), (4, "insufficient_data"), (6, "fit")])
def test_the_truth_is_fit_only_on_enough_days(days, word):
    site = Site(days)
    found = site.audit(site.truth)
    assert words(found) == (word, word)
    assert not counts(found)


def test_agreement_with_the_same_instrument_is_never_a_pass():
    site = Site(10, lidar=False)
    found = site.audit(site.truth)
    assert words(found) == ("insufficient_data", "insufficient_data")
    assert found.measure == "agreement" and found.figures.n > 500
    assert not counts(found)  # a height beyond the last gate may be right


def test_rsmh_is_not_compared_with_itself():
    site = Site(2, lidar=False)
    found = site.audit(site.rows["sodar"].height_m.to_numpy(), name="rsmh")
    assert found.figures.n == 0 and not found.comparisons


def test_a_steady_offset_shows_as_bias_and_is_unfit_even_where_it_is_not_gross():
    site = Site(6)
    reference = from_user("mast", pd.Series(site.truth, site.time))
    found = site.audit(site.truth + 200, "combined", reference=reference)
    assert found.measure == "accuracy"
    assert [found.figures[name] for name in ("bias_m", "rmse_m")] == pytest.approx([200, 200])
    assert words(found) == ("unfit", "unfit")
    assert "bias of +200 m" in found.verdicts["convective"].reason


def test_a_sounding_counts_once_at_its_release_and_a_few_give_no_pass():
    site = Site(8, lidar=False)
    site.soundings = site.read(4000).iloc[66::144]
    site.soundings.index += pd.Timedelta(minutes=4)
    found = site.audit(site.truth)
    assert (found.figures.n, found.figures.mae_m, found.measure) == (8, 0, "accuracy")
    assert words(found)[1] == "insufficient_data"


def test_instruments_that_contradict_each_other_are_no_reference():
    site = Site(1)
    site.rows["profiler"] = site.read(4000).assign(height_m=site.truth + np.where(site.day, 0, 1000))
    assert site.audit(site.truth).figures.n == site.day.sum()


@pytest.mark.parametrize("exposed_by", ["fixed echo", "soundings"])
def test_an_instrument_that_is_seen_to_be_wrong_convicts_no_other(exposed_by):
    site = Site(6)
    site.rows["lidar"].loc[site.day, ["height_m", "lower_m", "upper_m"]] = 300, 280, 320
    blamed = site.audit(site.truth).verdicts["convective"]
    assert blamed.word == "unfit" and "can err too" in blamed.reason
    if exposed_by == "soundings":
        site.soundings = site.read(4000).iloc[72::144]
    else:
        site.rows["lidar"]["fixed_echo_1"] = 310
    assert words(site.audit(site.truth)) == ("fit", "insufficient_data")


def test_the_best_layer_is_the_one_nearest_to_the_reference():
    site = Site(1)
    layers = np.column_stack([site.truth / 3, site.truth + 10, np.full(144, np.nan)])
    assert site.audit(layers[:, 0], layers=layers).figures.mae_m == pytest.approx(10)


@pytest.mark.parametrize(
    ("failure", "column", "value"),
    [
        ("residual_layer", "residual_top_m", 450),
        ("fixed_echo", "fixed_echo_1", 440),
        ("cloud", "cloud_base_m", 400),
        ("rain", "flags", "noise+rain"),
    ],
)
def test_a_wrong_height_is_named_after_what_lies_there(failure, column, value):
    site = Site(1)
    site.rows["sodar"][column] = value
    height = site.truth.copy()
    height[10:14] = [440, 445, 450, 455]
    assert counts(site.audit(height)) == {failure: 4}


def test_stuck_and_clipped_values_and_jumps_are_counted_but_not_the_evening_collapse():
    site = Site(1)
    assert counts(site.audit(np.where(site.hour < 4, 420, site.truth))) == {"stuck": 24}
    site.rows["sodar"] = site.read(4000)
    assert counts(site.audit(np.minimum(site.truth, 700)))["clipped"] > 30
    spike = np.where(np.arange(144) == 20, 2000, site.truth)
    assert counts(Site(1, lidar=False).audit(spike, name="rsmh"))["jump"] == 2


@pytest.fixture(scope="module")
def month():
    """Twenty days whose layers differ by some 15 %."""
    site = Site(20, lidar=False)
    site.truth = site.truth * np.repeat(np.random.default_rng(2).lognormal(0, 0.15, 20), 144)
    site.rows = {"combined": site.read(4000)}
    site.mast = from_user("mast", pd.Series(site.truth, site.time))
    return site


@pytest.mark.parametrize("guess", ["random", "mean cycle", "median cycle", "yesterday"])
def test_what_knows_only_the_time_of_day_is_not_fit(month, guess):
    days = month.truth.reshape(20, 144)
    height = {
        "random": np.where(month.day, np.nan, np.random.default_rng(3).uniform(175, 225, days.size)),
        "mean cycle": np.tile(days.mean(axis=0), 20),
        "median cycle": np.tile(np.median(days, axis=0), 20),
        "yesterday": np.roll(month.truth, 144),
    }[guess]
    found = month.audit(height, "combined", reference=month.mast)
    assert "fit" not in words(found)
    assert "no skill" in found.verdicts["stable"].reason


def test_a_routine_that_follows_the_days_with_some_scatter_is_fit_and_suspected_of_nothing(month):
    height = month.truth * np.random.default_rng(3).normal(1, 0.07, month.truth.size)
    found = month.audit(height, "combined", reference=month.mast)
    assert words(found) == ("fit", "fit") and found.slip is None


def test_knowing_the_season_is_no_skill():
    time = pd.date_range("2024-01-01 12:00", periods=360, freq="D")
    season = pd.Series(1000 - 600 * np.cos(np.arange(360) / 58), time)
    weather = np.random.default_rng(4).normal(0, 200, 360)
    assert compare(season, season + weather).skill["all"] < 0.1


@pytest.mark.parametrize("factor", [1.25, 3])
@pytest.mark.parametrize(("every", "word"), [(3, "insufficient_data"), (1, "unfit")])
def test_a_handful_of_pairs_convicts_nobody(month, factor, every, word):
    noons = from_user("mast", pd.Series(month.truth, month.time).iloc[72 :: 144 * every])
    assert words(month.audit(factor * month.truth, "combined", reference=noons))[1] == word


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda height: np.roll(height, 12), "2 h ahead"),
        (lambda height: np.roll(height, -33), "5.5 h behind"),
        (lambda height: height / 0.3048, "Its heights may be in feet"),
        (lambda height: height * 0.3048, "reference's heights may be in feet"),
        (lambda height: height + 310, "m above the reference"),
    ],
)
def test_a_slip_of_clock_unit_or_zero_is_pointed_out(month, spoil, said):
    height = month.truth * np.random.default_rng(3).normal(1, 0.07, month.truth.size)
    assert said in month.audit(spoil(height), "combined", reference=month.mast).slip


def test_a_routine_that_is_simply_wrong_gets_no_excuse():
    site = Site(3)
    assert site.audit(inventing(site)).slip is None
    assert site.audit(np.where(site.day, site.truth, 1500)).slip is None


def test_a_model_is_judged_by_the_instruments_and_judges_nobody():
    site = Site(6, lidar=False)
    site.rows["nwp"] = site.read(4000)
    assert words(site.audit(site.truth)) == ("insufficient_data", "insufficient_data")
    site.rows["sodar"]["flags"] = "rain"
    found = site.audit(site.truth + 1, "nwp")
    assert words(found)[0] == "fit" and not counts(found)


def test_soundings_from_far_away_are_shown_but_convict_nobody():
    site = Site(6, lidar=False)
    site.soundings = site.read(4000).iloc[::12]
    assert words(site.audit(site.truth * 2.2))[0] == "unfit"
    site.soundings = site.soundings.assign(flags="distant")
    found = site.audit(site.truth * 2.2)
    assert words(found)[0] == "insufficient_data" and found.measure == "agreement"
    assert [len(c.paired) for c in found.comparisons if c.reference.name == "distant soundings"] == [72]


def test_a_night_spent_in_one_coarse_gate_is_not_stuck():
    site = Site(1, lidar=False)
    site.rows["sodar"] = site.rows["sodar"].assign(status="undetermined", gate_m=60.0)
    assert not counts(site.audit(np.where(site.day, np.nan, 210)))


def test_a_fixed_echo_is_found_and_a_wandering_layer_is_not():
    height = np.arange(40.0, 600, 20)
    wandering = 10 * np.exp(-0.5 * ((height - np.linspace(100, 500, 144)[:, None]) / 20) ** 2)
    assert np.isnan(fixed_echoes(wandering, height, 24)).all()
    assert fixed_echoes(wandering + 8 * (height == 240), height, 24)[0] == 240

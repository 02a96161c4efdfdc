"""The audit on made-up rows, so that no test here depends on how well rsmh retrieves."""

import numpy as np
import pandas as pd
import pytest

from rsmh.audit.audit import audit
from rsmh.audit.campaign import Campaign, Candidate, fixed_echoes
from rsmh.audit.references import from_user
from rsmh.audit.statistics import figures_of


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
        candidate = Candidate(instrument, name, "", height, every, every * 1.0, layers)
        return audit(Campaign(self.rows, self.soundings, 600, 0.0), candidate, reference)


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
    assert [found.figures.values[name] for name in ("bias_m", "rmse_m")] == pytest.approx([200, 200])
    assert words(found) == ("unfit", "unfit")
    assert "bias of +200 m" in found.verdicts["convective"].reason


def test_a_sounding_counts_once_at_its_release_and_a_few_give_no_pass():
    site = Site(8, lidar=False)
    site.soundings = site.read(4000).iloc[66::144]
    site.soundings.index += pd.Timedelta(minutes=4)
    found = site.audit(site.truth)
    assert (found.figures.n, found.figures.values["mae_m"], found.measure) == (8, 0, "accuracy")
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
    assert site.audit(layers[:, 0], layers=layers).figures.values["mae_m"] == pytest.approx(10)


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


def test_intervals_come_from_whole_days():
    site = Site(20)
    error = np.repeat(np.random.default_rng(1).normal(0, 100, 20), 144)
    columns = {"height": site.truth + error, "reference": site.truth, "gross": False, "due": 1.0}
    rows = pd.DataFrame(columns, site.time)
    figures = figures_of(rows)
    low, high = figures.intervals["bias_m"]
    assert high - low == pytest.approx(2 * 1.645 * error.std() / np.sqrt(20), rel=0.15)
    assert figures.values["correlation"] == pytest.approx(rows.height.corr(rows.reference))
    assert not figures_of(rows.iloc[:288]).intervals


def test_a_fixed_echo_is_found_and_a_wandering_layer_is_not():
    height = np.arange(40.0, 600, 20)
    wandering = 10 * np.exp(-0.5 * ((height - np.linspace(100, 500, 144)[:, None]) / 20) ** 2)
    assert np.isnan(fixed_echoes(wandering, height, 24)).all()
    assert fixed_echoes(wandering + 8 * (height == 240), height, 24)[0] == 240

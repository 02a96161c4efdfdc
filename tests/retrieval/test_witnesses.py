"""What routine weather, a weather model and a radiometer add to a retrieval."""

import numpy as np

import rsmh
from rsmh.testing import Sampling
from rsmh.testing.nwp import model_columns
from rsmh.testing.routine import routine_weather
from rsmh.testing.scoring import compare, score
from tests.retrieval.days import day, flagged

BLIND = Sampling(1800, 30, 330)  # too high for a calm night's layer, and too slow to show still air


def night_of(simulation, *datasets):
    rows = compare(simulation, rsmh.retrieve(*datasets, site=simulation.site), "combined")
    return rows[rows.time.dt.hour.isin([0, 1, 2, 22, 23])]


def test_a_measured_calm_backs_below_range_where_the_lidar_cannot():
    clear = day("winter", seed=240, lidar=BLIND)
    assert "below_range" not in set(night_of(clear, clear.lidar).status)
    assert (night_of(clear, clear.lidar, routine_weather(clear)).status == "below_range").mean() > 0.5


def test_reported_rain_screens_an_instrument_that_does_not_notice_it():
    wet, dry = day("rain", seed=210), day("clear", seed=210)
    rows = compare(wet, rsmh.retrieve(dry.lidar, routine_weather(wet)), "lidar")
    raining = rows[rows.expected == "rain"]
    assert len(raining) > 5 and flagged(raining, "rain").mean() > 0.6
    assert raining.height_m[flagged(raining, "rain")].isna().all()


def test_a_model_column_never_makes_a_height_and_a_wrong_one_spoils_none():
    simulation = day("clear", seed=201)
    columns = model_columns(simulation, error=0.5)
    alone = rsmh.retrieve(columns, site=simulation.site)
    assert alone.height_m.isnull().all() and alone.model_height_m.sel(source="nwp").notnull().mean() > 0.8
    assert score(compare(simulation, rsmh.retrieve(simulation.lidar, columns), "combined"))["wrong"] == 0


def test_a_long_file_of_weather_reports_does_not_stretch_a_days_result():
    week = day("clear", seed=201, days=6)
    result = rsmh.retrieve(day("clear", seed=201).lidar, routine_weather(week))
    assert result.time[-1] < np.datetime64("2024-07-17T01:00")


def test_a_radiometer_has_its_own_rows_and_gives_combined_its_midday_height():
    simulation = day("clear", seed=201)
    result = rsmh.retrieve(simulation.radiometer, site=simulation.site)
    assert list(result.source.values) == ["temperature", "combined"]
    rows = compare(simulation, result, "combined")
    heights = rows[rows.time.dt.hour.between(8, 11)].dropna(subset="height_m")
    assert len(heights) > 12 and set(heights.method) == {"temperature"} and score(heights)["wrong"] == 0

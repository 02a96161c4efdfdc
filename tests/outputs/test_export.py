import json
import shutil

import numpy as np
import pytest
import xarray as xr

from rsmh.campaign.joining import join_results
from rsmh.campaign.overview import availability, daily_cycle, overview
from rsmh.outputs.csv import write_csv
from rsmh.outputs.figures import png_bytes
from rsmh.outputs.netcdf import open_result, write_result


@pytest.fixture(scope="module")
def days(result_of):
    return {
        "20240530": result_of("2024-05-30", sources=("lidar", "combined"), sondes=()),
        "20240531": result_of("2024-05-31", sources=("sodar", "lidar", "combined")),
        "20240602": result_of("2024-06-02", sources=("sodar", "model", "combined"), settings='{"a": 1}'),
    }


@pytest.fixture(scope="module")
def written(days, tmp_path_factory):
    folder = tmp_path_factory.mktemp("days")
    for name, result in days.items():
        write_result(result, folder / f"mh_{name}.nc")
        write_csv(result, folder / f"mh_{name}.csv")
    return folder


@pytest.fixture
def folder(written, tmp_path):
    return shutil.copytree(written, tmp_path / "out")


def test_csv_export_holds_the_rows_of_the_days_and_comes_with_an_overview(cli, folder):
    done = cli("export", folder, "-o", folder / "all.csv")
    tables = [file.read_text().splitlines() for file in sorted(folder.glob("mh_*.csv"))]
    assert done.code == 0
    assert "3 days, 2024-05-30 to 2024-06-02 (1 missing)" in done.out
    assert (folder / "all.csv").read_text().splitlines() == tables[0] + tables[1][1:] + tables[2][1:]
    assert (folder / "all.png").read_bytes().startswith(b"\x89PNG")


def test_netcdf_export_joins_days_whose_sources_and_settings_differ(cli, folder, days):
    assert cli("export", folder, "-o", folder / "all.nc", "--no-plot").code == 0
    joined = open_result(folder / "all.nc")
    assert list(joined.source.values) == ["sodar", "lidar", "model", "combined"]
    assert (joined.status.sel(source="sodar", time="2024-05-30") == "no_data").all()
    for day in days.values():
        xr.testing.assert_equal(joined.sel(source=day.source, time=day.time, sonde_time=day.sonde_time), day)
    assert json.loads(joined.settings)["periods"] == [
        {"from": "2024-05-30", "to": "2024-05-31", "settings": {}},
        {"from": "2024-06-02", "to": "2024-06-02", "settings": {"a": 1}},
    ]
    assert not (folder / "all.png").exists()


def test_from_and_to_are_included(cli, folder):
    done = cli(
        "export", folder, "--from", "2024-05-31", "--to", "20240531", "-o", folder / "a.nc", "--no-plot"
    )
    assert done.code == 0
    assert set(open_result(folder / "a.nc").time.dt.day.values) == {31}


def test_damaged_lost_and_misnamed_days_are_reported_and_cost_nothing_else(cli, folder):
    (folder / "mh_20240530.nc").write_bytes((folder / "mh_20240530.nc").read_bytes()[:5000])
    (folder / "mh_20240602.nc").rename(folder / "mh_20240603.nc")
    done = cli("export", folder, "-o", folder / "all.csv", "--no-plot")
    assert done.code == 3
    assert all(f"mh_{day}.nc" in done.err for day in ("20240530", "20240602", "20240603"))
    assert (folder / "all.csv").read_text() == (folder / "mh_20240531.csv").read_text()


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["-o", "all.xlsx"], 2, ".csv or .nc"),
        (["-o", "mh_20240530.nc"], 2, "one day's result"),
        (["-o", "a.csv", "--from", "31.5.2024"], 2, "YYYY-MM-DD"),
        (["-o", "a.csv", "--from", "2024-06-02", "--to", "2024-06-01"], 2, "lies after"),
        (["-o", "a.csv", "--from", "2025-01-01"], 1, "2024-05-30 to 2024-06-02"),
        (["-o", "a.csv", "--utc-offset", "1"], 2, "--aermet"),
    ],
)
def test_wrong_requests_get_the_remedy(cli, folder, monkeypatch, arguments, code, message):
    monkeypatch.chdir(folder)
    done = cli("export", ".", *arguments)
    assert (done.code, done.out) == (code, "")
    assert message in done.err


def test_days_from_two_sites_claim_no_position(result_of):
    joined = join_results([result_of("2024-06-01"), result_of("2024-06-02", latitude=48.0)])
    assert not {"latitude", "longitude"} & set(joined.attrs)


def test_missing_days_count_as_no_data(days):
    edges = np.array(["2024-05-30", "2024-06-01", "2024-06-03"], dtype="datetime64[ns]")
    shares = availability(join_results(list(days.values())), "combined", edges)
    assert shares.T.tolist() == [[1, 0, 0, 0, 0], [0.5, 0, 0, 0, 0.5]]


def test_daily_cycle_is_not_that_of_the_few_days_within_range(result_of):
    joined = join_results([result_of(f"2024-06-0{day}") for day in range(1, 8)])
    for name, value in (("status", "within_range"), ("height_m", 400)):
        joined[name].loc["sodar", "2024-06-01T09":"2024-06-03T15"] = value
    median = daily_cycle(joined, "sodar")[5, :, 1]
    assert median[22] == 150
    assert np.isnan(median[12])
    assert daily_cycle(joined, "combined")[5, 12, 1] == pytest.approx(1250, abs=10)


def test_a_record_before_midnight_does_not_empty_the_cycle_of_one_day(result_of):
    joined = join_results([result_of("2024-06-01"), result_of("2024-06-02")])
    joined["status"].loc[:, :"2024-06-01T23:50"] = "no_data"
    assert daily_cycle(joined, "combined")[5, 12, 1] == pytest.approx(1250, abs=10)


def test_overview_of_years_has_a_panel_for_each_calendar_month(result_of):
    sources = {"$a_{$": "lidar", "combined": "combined"}
    figure = overview(
        join_results([result_of(day, sources) for day in ("2020-11-01", "2021-01-05", "2024-11-01")])
    )
    assert [title for axes in figure.axes if (title := axes.get_title("left"))] == [
        "November, 2 days",
        "January, 1 day",
    ]
    assert png_bytes(figure)

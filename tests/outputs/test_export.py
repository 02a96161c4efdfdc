import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from rsmh.campaign.joining import join_results
from rsmh.campaign.summaries import Clock, availability, clock_of, daily_cycle, each_day
from rsmh.outputs.csv import write_csv
from rsmh.outputs.netcdf import open_result, write_profiles, write_result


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
    for name in ("cycle", "days", "availability"):
        assert set(pd.read_csv(folder / f"all_{name}.csv").source) == {"sodar", "lidar", "model", "combined"}
        assert (folder / f"all_{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (folder / f"all_{name}.pdf").read_bytes().startswith(b"%PDF")
    assert not done.err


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
        (["-o", "a.csv", "--utc-offset", "15"], 2, "between -12 and 14"),
        (["-o", "a.csv", "--source", "Lidar"], 2, "did you mean 'lidar'"),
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


@pytest.mark.parametrize("source", ["sodar", "sonde"])
def test_source_narrows_the_csv_file(cli, folder, source):
    cli("export", folder, "-o", folder / "all.csv", "--no-plot")
    assert cli("export", folder, "-o", folder / "one.csv", "--source", source, "--no-plot").code == 0
    header, *rows = (folder / "all.csv").read_text().splitlines()
    wanted = [row for row in rows if row.split(",")[1] == source]
    assert wanted and (folder / "one.csv").read_text().splitlines() == [header, *wanted]


def test_days_that_were_not_made_alike_draw_a_warning(cli, result_of, tmp_path):
    made = [('{"sodar": 1}', 600), ('{"sodar": 1, "lidar": 1}', 600), ('{"lidar": 2}', 600), ("{}", 1800)]
    for day, (settings, step) in enumerate(made, 1):
        result = result_of(f"2024-06-0{day}", settings=settings, step_seconds=step)
        write_result(result, tmp_path / f"mh_2024060{day}.nc")
    settings, step = cli("export", tmp_path, "-o", tmp_path / "all.csv", "--no-plot").err.splitlines()
    assert "settings of lidar, first on 2024-06-03" in settings and "step, first on 2024-06-04" in step


@pytest.mark.parametrize("options", [["all.csv"], ["all.nc"], ["mhgt.dat", "--onsite", "--utc-offset", 1]])
def test_an_export_outlives_the_days_that_it_was_made_of(cli, folder, options):
    output = folder / options[0]
    command = ["export", folder, "--no-plot", "-o", output, *options[1:]]
    assert [cli(*command).code, cli(*command).code] == [0, 0]
    whole = output.read_bytes()
    for file in folder.glob("mh_20240530.*"):
        file.unlink()
    done = cli(*command)
    assert done.code == 1 and "2024-05-30" in done.err and output.read_bytes() == whole
    assert cli(*command, "--from", "2024-05-31").code == 0
    output.write_bytes(whole)
    assert cli(*command, "--force").code == 0 and output.read_bytes() != whole


def test_an_export_outlives_a_source_that_a_day_has_lost(cli, folder, result_of):
    cli("export", folder, "-o", folder / "all.csv", "--no-plot")
    write_result(result_of("2024-05-31", sources=("sodar", "combined")), folder / "mh_20240531.nc")
    assert "2024-05-31" in cli("export", folder, "-o", folder / "all.csv", "--no-plot").err


def test_availability_counts_missing_days_and_gives_the_reasons(days):
    joined = join_results(list(days.values()))
    for name, word in (("status", "undetermined"), ("reason", "rain")):
        joined[name].loc["combined", "2024-05-31T00":"2024-05-31T05"] = word
    shares = availability(joined).query("source == 'combined'").set_index("date").drop(columns="source")
    assert shares.sum(axis=1).tolist() == pytest.approx([1] * 4)
    assert shares.within_range.tolist() == pytest.approx([1, 0.75, 0, 1])
    assert (shares.rain["2024-05-31"], shares.no_data["2024-06-01"]) == pytest.approx((0.25, 1))


@pytest.fixture
def week(result_of):
    return join_results([result_of(f"2024-06-0{day}") for day in range(1, 8)])


def cycle_of(joined, source, clock=None):
    return daily_cycle(joined, clock or Clock("UTC", 0)).query("source == @source").set_index("hour")


def test_daily_cycle_is_not_that_of_the_few_days_within_range(week):
    for name, value in (("status", "within_range"), ("height_m", 400)):
        week[name].loc["sodar", "2024-06-01T09":"2024-06-03T15"] = value
    sodar = cycle_of(week, "sodar")
    assert sodar.median_m[22] == 150
    noon = sodar.loc[12]
    assert np.isnan(noon.median_m) and (noon.q25_m, noon.median_at_least_m) == (400, 500)
    assert noon.above_share == pytest.approx(4 / 7)
    assert cycle_of(week, "combined").median_m[12] == pytest.approx(1250, abs=10)


def test_above_a_low_range_is_not_taken_for_above_all_heights(week):
    week["height_m"].loc["lidar", :"2024-06-02"] = 600
    for name, value in (("status", "above_range"), ("lower_m", 300)):
        week[name].loc["lidar", "2024-06-05":] = value
    noon = cycle_of(week, "lidar").loc[12]
    assert np.isnan(noon.median_m) and noon.median_at_least_m == 600 and noon.median_at_most_m > 1200


def test_the_cycle_is_told_in_solar_time_or_in_a_zone(week):
    week.attrs["longitude"] = -120
    for offset, name, peak in ((None, "solar", 4), (5, "UTC+5", 17)):
        cycle = cycle_of(week, "combined", clock_of(week, offset)).query("season == 'JJA'")
        assert (cycle.median_m.idxmax(), set(cycle.clock)) == (peak, {name})


def test_a_record_before_midnight_does_not_empty_the_cycle_of_one_day(result_of):
    joined = join_results([result_of("2024-06-01"), result_of("2024-06-02")])
    joined["status"].loc[:, :"2024-06-01T23:50"] = "no_data"
    assert cycle_of(joined, "combined").median_m[12] == pytest.approx(1250, abs=10)


@pytest.mark.parametrize("longitude", [0, 150, -120])
def test_a_day_has_its_maximum_growth_and_night_on_any_meridian(week, longitude):
    week.attrs["longitude"] = longitude
    hour = (week.time.dt.hour + week.time.dt.minute / 60 + longitude / 15).values % 24
    height = np.interp(hour, [6, 11, 15, 18, 19], [200, 1450, 1600, 1500, 200])
    height[np.abs(hour - 13) < 0.01 + 1 / 12] = 2900  # a stray interval or two
    week["height_m"].loc["combined"] = height
    day = each_day(week, clock_of(week, None)).set_index(["source", "date"]).loc["combined", "2024-06-04"]
    assert [day.max_m, day.growth_m_per_h, day.night_m] == pytest.approx([1600, 250, 200], rel=0.01)
    assert day.max_hour == pytest.approx(15, abs=0.4)


def test_a_day_that_leaves_the_range_or_is_not_seen_has_only_a_bound_for_its_maximum(week):
    for name, value in (("status", "undetermined"), ("height_m", np.nan)):
        week[name].loc["lidar", "2024-06-04T09":"2024-06-04T17"] = value
    days = each_day(week, clock_of(week, None)).set_index(["date", "source"]).loc["2024-06-04"]
    assert days.max_m.isna().to_dict() == {"sodar": True, "lidar": True, "model": False, "combined": False}
    assert days.max_at_least_m["sodar"] == 500 and 500 < days.max_at_least_m["lidar"] < 1000


def test_years_by_month_and_odd_names_make_whole_tables_and_figures(cli, result_of, tmp_path):
    sources = {"$a_{$": "lidar", "=two\nlines": "sodar", "combined": "combined"}
    for day in ("2020-11-01", "2021-01-05", "2024-11-01"):
        write_result(result_of(day, sources), tmp_path / f"mh_{day.replace('-', '')}.nc")
    done = cli("export", tmp_path, "-o", tmp_path / "all.nc", "--by-month", "--utc-offset", 0)
    cycle = pd.read_csv(tmp_path / "all_cycle.csv")
    assert done.code == 0 and len(done.out.splitlines()) == 5
    assert cycle.groupby("month").days.max().to_dict() == {"Nov": 2, "Jan": 1}
    assert set(cycle.source) == {"$a_{$", "'=two\nlines", "combined"}


def test_edits_hold_in_the_export_before_and_after_the_run_that_applies_them(cli, profiles_of, tmp_path):
    raw, out = tmp_path / "raw", tmp_path / "out"
    for day in ("2024-06-01", "2024-06-02"):
        write_profiles(profiles_of("sodar", day, 600, latitude=52.0, longitude=4.9), raw / f"{day}.nc")

    def export(*edits, run):
        (raw / "edits.csv").write_text("\n".join(["start,end,source,action,low_m,high_m,note", *edits]))
        if run:
            assert cli("run", raw, "-o", out, "--no-plot", "-j", 1).code == 0
        done = cli("export", out, "-o", tmp_path / "all.nc", "--no-plot")
        assert done.code == 0
        return open_result(tmp_path / "all.nc"), "edits.csv has changed" in done.err

    night = {"time": slice("2024-06-01T22:00", "2024-06-02T02:00")}
    edit = "2024-06-01T22:00Z,2024-06-02T02:00Z,sodar,between,{},"
    before, warned = export(run=True)
    assert not warned and before.height_m.sel(night).count() > 24

    pending, warned = export(edit.format("60,450"), run=False)
    assert (
        warned and (pending.reason.sel(night) == "edited").all() and not pending.height_m.sel(night).count()
    )
    others = {"time": slice("2024-06-02T02:00", None)}
    xr.testing.assert_equal(pending.sel(others), before.sel(others))

    applied, warned = export(edit.format("60,450"), run=True)
    assert not warned and applied.height_m.sel(night).count() > 24
    assert len(json.loads(applied.attrs["edits"])) == 1
    assert pd.read_csv(tmp_path / "all_days.csv").query("source == 'combined'").edited.sum() == 1
    assert not export(edit.format("60,450") + "only the note is new", run=False)[1]
    assert export(edit.format("70,450"), run=False)[1] and export(run=False)[1]


@pytest.mark.parametrize("source", ["", "model"])
def test_bounds_that_a_model_does_not_heed_are_no_change_of_the_edits(cli, tmp_path, source):
    raw, out = tmp_path / "raw", tmp_path / "out"
    sample = Path(__file__).parents[2] / "sample_raw"
    shutil.copytree(sample, raw, ignore=shutil.ignore_patterns("lidar", "profiler"))

    def changed_by(low):
        line = f"2024-07-15T20:00Z,2024-07-15T22:00Z,{source},between,{low},700,"
        (raw / "edits.csv").write_text(f"start,end,source,action,low_m,high_m,note\n{line}\n")
        if not out.exists():
            assert cli("run", raw, "-o", out, "--no-plot", "-j", 1).code == 0
        return "edits.csv has changed" in cli("export", out, "-o", tmp_path / "all.csv", "--no-plot").err

    assert not changed_by(100)
    assert changed_by(150)

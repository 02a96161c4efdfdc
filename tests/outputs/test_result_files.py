import csv
import json
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker

import rsmh
from rsmh.campaign.joining import join_results
from rsmh.data.result import FLAG_NAMES, FORMAT_VERSION, REGIMES, STATUSES, select_result
from rsmh.outputs.csv import safe_cell, write_csv
from rsmh.outputs.netcdf import open_result, write_profiles, write_result


def read_rows(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def cf_complaints(path):
    """What compliance-checker finds at any priority. It uses the standard-name table that it ships with."""
    CheckSuite.load_all_available_checkers()
    report = path.with_suffix(".json")
    _, crashed = ComplianceChecker.run_checker(
        str(path), ["cf:1.11"], 0, "strict", output_filename=str(report), output_format="json"
    )
    assert not crashed
    checks = json.loads(report.read_text())["cf:1.11"]["all_priorities"]
    return [(check["name"], check["msgs"]) for check in checks if check["value"][0] < check["value"][1]]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("sondes", [(), ("05:10:00", "11:07:30.25")])
def test_result_file_follows_cf(result_of, tmp_path, sondes):
    path = tmp_path / "day.nc"
    write_result(result_of(sondes=sondes, altitude=3.0, site_name="Zürich"), path)
    assert cf_complaints(path) == []
    with h5py.File(path, "r+") as file:
        file["height_m"].attrs["units"] = np.bytes_("K")
    assert cf_complaints(path)


@pytest.mark.filterwarnings("ignore")
def test_joined_days_follow_cf(result_of, tmp_path):
    days = [result_of("2024-06-01", sondes=()), result_of("2024-06-03", sources=("profiler", "combined"))]
    write_result(join_results(days), tmp_path / "all.nc")
    assert cf_complaints(tmp_path / "all.nc") == []


def test_other_programs_find_the_height_and_decode_the_flags_from_the_attributes(result_of, tmp_path):
    write_result(result_of(), tmp_path / "day.nc")
    with xr.open_dataset(tmp_path / "day.nc", engine="netcdf4") as file:
        sodar = file.set_xindex("source_name").sel(source_name="sodar")
        assert sodar.height_m.standard_name == "atmosphere_boundary_layer_thickness"
        assert sodar.height_m.sel(time="2024-06-01T00:05") == 150
        statuses = dict(zip(sodar.status.flag_values, sodar.status.flag_meanings.split(), strict=True))
        assert statuses[sodar.status.sel(time="2024-06-01T12:05").item()] == "above_range"
        masks = dict(zip(sodar["flags"].flag_meanings.split(), sodar["flags"].flag_masks, strict=True))
        assert sodar["flags"].values[100] == masks["rain"] | masks["cloud"]
        assert file.time_bounds.values[0, 1] == np.datetime64("2024-06-01T00:10")


def test_files_of_format_version_1_still_open():
    """These simulated files stand for what users have stored. Never write them again."""
    stored = Path(__file__).with_name("stored")
    result = open_result(stored / "result_version_1.nc")
    assert result.status.sel(source="sodar").values.tolist() == ["within_range", "above_range", "above_range"]
    assert result["flags"].sel(source="lidar").values.tolist() == ["", "", "rain+cloud"]
    assert result.model_height_m.sel(source="model")[0] == 180
    assert (result.sonde_height_m.item(), result.sonde_regime.item()) == (1190, "convective")
    assert result.reason.sel(source="model").values.tolist() == ["not_recorded"] * 3
    assert result.rival_height_m.isnull().all()
    profiles = rsmh.read(stored / "profiles_version_1.nc")
    assert (profiles.echo.shape, profiles.latitude) == ((2, 48), 52)
    assert json.loads(profiles.instrument_overrides) == {"blind_range": 40}


def test_a_result_of_format_version_2_still_opens():
    result = open_result(Path(__file__).with_name("stored") / "result_version_2.nc")
    lidar = result.sel(source="lidar")
    assert lidar.status.values.tolist() == ["within_range", "within_range", "undetermined"]
    assert lidar.reason.values.tolist() == lidar["flags"].values.tolist() == ["", "", "edited"]
    assert (lidar.height_m[0], lidar.rival_height_m[0]) == (150, 1300)
    assert result["flags"].sel(source="sodar").values.tolist() == ["stirred", "", "rain+cloud"]
    assert (result.sonde_height_m.item(), result.sonde_reason.item()) == (1190, "")
    assert json.loads(result.edits)[0]["note"] == "window cleaned"


def test_a_result_of_version_1_is_saved_again_as_the_version_that_it_then_is(tmp_path):
    old = open_result(Path(__file__).with_name("stored") / "result_version_1.nc")
    rsmh.save(old, tmp_path / "again.nc")
    again = open_result(tmp_path / "again.nc")
    xr.testing.assert_equal(again, old)
    assert again.format_version == FORMAT_VERSION


def test_damaged_value_is_an_error_and_not_another_height(result_of, tmp_path):
    write_result(result_of(), tmp_path / "day.nc")
    with h5py.File(tmp_path / "day.nc") as file:
        chunk = file["height_m"].id.get_chunk_info(0)
    content = bytearray((tmp_path / "day.nc").read_bytes())
    content[chunk.byte_offset + chunk.size // 2] ^= 0x10
    (tmp_path / "day.nc").write_bytes(content)
    with pytest.raises(rsmh.RsmhError, match="damaged"):
        open_result(tmp_path / "day.nc")


def test_codes_in_stored_files_keep_their_meaning():
    assert STATUSES[:5] == ("within_range", "above_range", "below_range", "undetermined", "no_data")
    assert REGIMES[:3] == ("stable", "convective", "transition")
    documented = ("rain", "fog", "cloud", "birds", "clutter", "noise", "fault", "conflict")
    assert [FLAG_NAMES[name] for name in documented] == [1, 2, 4, 8, 16, 32, 64, 128]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sondes": (), "inputs": ""},
        {"sondes": ("11:07:30.123456789",), "site_name": "Łódź 北", "title": "my own", "utc_offset": -3.5},
        {"sources": {"söder, $1": "sodar", "combined": "combined"}, "inputs": "a.dat\n" * 20_000},
    ],
)
def test_result_opens_exactly_as_it_was_in_memory(result_of, tmp_path, options):
    result = result_of(**options)
    write_result(result, tmp_path / "day.nc")
    opened = rsmh.open_result(tmp_path / "day.nc")
    xr.testing.assert_identical(opened, result)
    assert {n: v.dtype for n, v in opened.variables.items()} == {
        n: v.dtype for n, v in result.variables.items()
    }


@pytest.mark.parametrize("minutes", [0, 10])
def test_result_of_one_interval_or_none_opens(result_of, tmp_path, minutes):
    start = np.datetime64("2024-06-01T00:00")
    result = select_result(result_of(), start, start + np.timedelta64(minutes, "m"))
    write_result(result, tmp_path / "day.nc")
    xr.testing.assert_identical(open_result(tmp_path / "day.nc"), result)


def test_result_saved_again_by_xarray_still_opens(result_of, tmp_path):
    write_result(result_of(), tmp_path / "day.nc")
    xr.load_dataset(tmp_path / "day.nc").to_netcdf(tmp_path / "again.nc")
    xr.testing.assert_equal(open_result(tmp_path / "again.nc"), result_of())


def test_equal_results_give_equal_files(result_of, tmp_path):
    write_result(result_of(), tmp_path / "one.nc")
    time.sleep(1.05)  # HDF5 can stamp objects to the second
    write_result(open_result(tmp_path / "one.nc"), tmp_path / "two.nc")
    assert (tmp_path / "one.nc").read_bytes() == (tmp_path / "two.nc").read_bytes()


def test_file_name_that_is_not_unicode_does_not_cost_the_result(result_of, tmp_path):
    write_result(result_of(inputs="caf\udce9.dat"), tmp_path / "day.nc")
    assert open_result(tmp_path / "day.nc").inputs == "caf?.dat"


def test_newer_format_is_refused_with_the_remedy(result_of, tmp_path):
    write_result(result_of(format_version=FORMAT_VERSION + 1, rsmh_version="9.0"), tmp_path / "day.nc")
    with pytest.raises(rsmh.RsmhError, match=r"day\.nc: was written by rsmh 9\.0.*Upgrade"):
        open_result(tmp_path / "day.nc")


def test_what_is_no_result_is_refused_by_name(result_of, profiles_of, tmp_path):
    write_result(result_of(), tmp_path / "day.nc")
    write_csv(result_of(), tmp_path / "day.csv")
    write_profiles(profiles_of("sodar"), tmp_path / "sodar.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "day.nc").read_bytes()[:20_000])
    (tmp_path / "empty.nc").touch()
    causes = {
        "day.csv": "not a result",
        "sodar.nc": "not a result",
        "cut.nc": "cut off",
        "empty.nc": "cut off",
    }
    for name, cause in (causes | {"absent.nc": "cannot be opened"}).items():
        with pytest.raises(rsmh.RsmhError, match=f"{name}: .*{cause}"):
            open_result(tmp_path / name)


def test_csv_has_a_row_per_interval_and_source_and_one_per_sounding(result_of, tmp_path):
    write_csv(result_of(), tmp_path / "day.csv")
    lines = (tmp_path / "day.csv").read_text().splitlines()
    assert lines[:2] == [
        "time,source,status,height_m,lower_m,upper_m,confidence,range_min_m,range_max_m,regime,method,flags,"
        "model_height_m,reason",
        "2024-06-01T00:05:00Z,sodar,within_range,150,135,165,0.977,30,500,stable,layer_top,,,",
    ]
    assert "2024-06-01T12:05:00Z,sodar,above_range,,500,,0.031,30,500,convective,,,," in lines
    assert "2024-06-01T00:05:00Z,model,undetermined,,,,,,,stable,,model,180," in lines
    rows = read_rows(tmp_path / "day.csv")
    assert len(rows) == 144 * 4 + 1
    assert [row["time"] for row in rows] == sorted(row["time"] for row in rows)
    assert [row["time"] for row in rows if row["source"] == "sonde"] == ["2024-06-01T11:07:30Z"]


def test_users_names_stay_text_in_a_spreadsheet(result_of, tmp_path):
    write_csv(
        result_of(sources={'=SUM(A1,"x")': "sodar", "nörd\nside": "lidar"}, sondes=()), tmp_path / "day.csv"
    )
    assert {row["source"] for row in read_rows(tmp_path / "day.csv")} == {'\'=SUM(A1,"x")', "nörd\nside"}


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("+1", "'+1"),
        ("-x", "'-x"),
        ("@a", "'@a"),
        (" =1", "' =1"),
        ("a;=1", "a;'=1"),
        ("a+b-c", "a+b-c"),
        ("", ""),
    ],
)
def test_only_what_would_start_a_formula_is_escaped(text, cell):
    assert safe_cell(text) == cell

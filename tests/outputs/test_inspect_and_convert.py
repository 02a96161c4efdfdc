import json
import zipfile

import numpy as np
import pytest
import xarray as xr

import rsmh
from rsmh.outputs.netcdf import write_profiles


@pytest.fixture
def raw(tmp_path, profiles_of):
    folder = tmp_path / "raw"
    write_profiles(profiles_of("lidar", seconds=1800), folder / "lidar.nc")
    write_profiles(profiles_of("sodar", seconds=600), folder / "sodar.nc")
    return folder


def test_inspect_goes_on_after_a_bad_file(cli, raw):
    (raw / "empty.dat").touch()
    done = cli("inspect", "--json", raw)
    empty, lidar, sodar = map(json.loads, done.out.splitlines())
    assert done.code == 3
    assert set(empty) == {"file", "error"}
    assert "empty" in empty["error"]
    assert lidar["kind"] == "lidar"
    assert {key: sodar[key] for key in ("file", "format", "kind", "records", "skipped", "start", "end")} == {
        "file": str(raw / "sodar.nc"),
        "format": "standard_profiles",
        "kind": "sodar",
        "records": 144,
        "skipped": 0,
        "start": "2024-06-01T00:05:00Z",
        "end": "2024-06-01T23:55:00Z",
    }


def test_inspect_prints_a_table_for_people(cli, raw):
    done = cli("inspect", raw)
    head, _, sodar = done.out.splitlines()
    assert (done.code, done.err) == (0, "")
    assert sodar[head.index("start") :].split("  ")[0] == "2024-06-01 00:05:00"
    assert sodar.endswith("30 to 500")


def test_inspect_tells_no_result_from_wrong_usage(cli, tmp_path):
    assert cli("inspect", tmp_path).code == 1
    (tmp_path / "notes.txt").write_text("no data here")
    assert cli("inspect", tmp_path).code == 1
    assert cli("inspect", tmp_path / "absent").code == 2


def test_inspect_gives_one_line_for_a_zip_of_two_instruments(cli, raw, tmp_path):
    with zipfile.ZipFile(tmp_path / "both.zip", "w") as archive:
        for file in raw.iterdir():
            archive.write(file, file.name)
    facts = json.loads(cli("inspect", "--json", tmp_path / "both.zip").out)
    assert facts["records"] == 144 + 48
    assert [one["kind"] for one in facts["instruments"]] == ["sodar", "lidar"]


def test_converted_file_reads_back_as_the_same_profiles(profiles_of, tmp_path):
    profiles = profiles_of("lidar", latitude=52.0, longitude=4.9, instrument_id="K1", averaging_seconds=300.0)
    profiles = profiles.assign_coords(time=profiles.time + np.timedelta64(1234567, "ns"))
    profiles["vendor_status"] = ("time", np.full(288, 2.0**47 + 1))
    profiles["vendor_layers"] = (("time", "layer"), np.full((288, 3), 500, dtype=np.float32))
    write_profiles(profiles, tmp_path / "lidar.nc")
    read = rsmh.read(tmp_path / "lidar.nc")
    xr.testing.assert_equal(read, profiles)
    assert {name: read.attrs[name] for name in profiles.attrs} == profiles.attrs


def test_converted_file_keeps_the_site_and_the_users_settings_through_xarray(cli, raw, tmp_path):
    (raw / "site.toml").write_text(
        "latitude = 52\nlongitude = 4.9\n"
        '[[instrument]]\nname = "roof"\nfiles = "lidar.nc"\nblind_range = 120\n'
    )
    assert cli("convert", raw, "--source", "roof", "--altitude", 7, "-o", tmp_path / "roof.nc").code == 0
    xr.load_dataset(tmp_path / "roof.nc").sel(height=slice(0, 600)).drop_encoding().to_netcdf(
        tmp_path / "cut.nc"
    )
    cut = rsmh.read(tmp_path / "cut.nc")
    assert (cut.latitude, cut.longitude, cut.altitude) == (52, 4.9, 7)
    assert (cut.instrument_name, cut.instrument_model, cut.height.values[-1]) == ("roof", "lidar", 600)
    assert json.loads(cut.instrument_overrides) == {"blind_range": 120}


def test_damage_is_reported_once_and_not_by_the_converted_file(cli, profiles_of, tmp_path):
    profiles_of("sodar").isel(time=[0, 1, 1, 2]).to_netcdf(tmp_path / "raw.nc")
    done = cli("convert", tmp_path / "raw.nc", "-o", tmp_path / "clean.nc")
    assert done.code == 3
    assert "repeated time" in done.err
    assert cli("inspect", tmp_path / "clean.nc").code == 0


def test_convert_asks_which_instrument(cli, raw, tmp_path):
    done = cli("convert", raw, "-o", tmp_path / "one.nc")
    assert done.code == 2
    assert "(sodar, lidar)" in done.err
    assert "did you mean 'lidar'" in cli("convert", raw, "--source", "lidr", "-o", tmp_path / "one.nc").err
    assert not (tmp_path / "one.nc").exists()


def test_convert_joins_days_and_can_be_repeated_into_the_input_folder(cli, profiles_of, tmp_path):
    for day in ("2024-06-01", "2024-06-02"):
        profiles_of("sodar", day).to_netcdf(tmp_path / f"{day}.nc")
    for _ in range(2):
        assert cli("convert", tmp_path, "-o", tmp_path / "all.nc").code == 0
        assert rsmh.read(tmp_path / "all.nc").sizes["time"] == 2 * 288


def test_convert_never_overwrites_a_raw_file(cli, profiles_of, tmp_path):
    profiles_of("sodar").to_netcdf(tmp_path / "raw.nc")
    before = (tmp_path / "raw.nc").read_bytes()
    for given in (tmp_path, tmp_path / "raw.nc"):
        assert cli("convert", given, "-o", tmp_path / "raw.nc").code == 2
    assert (tmp_path / "raw.nc").read_bytes() == before

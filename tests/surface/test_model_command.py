import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from rsmh.data.site import Site
from rsmh.data.soundings import make_soundings
from rsmh.surface.model import make_case
from rsmh.surface.schemes import SCHEMES

SITE = ("--lat", 45, "--lon", 0)


def save(path, time, **columns):
    pd.DataFrame({"time": np.datetime_as_string(time, "s", timezone="UTC"), **columns}).to_csv(
        path, index=False
    )
    return path


def rows(done):
    return pd.read_csv(io.StringIO(done.out), index_col="time")


@pytest.fixture
def fluxes(day, tmp_path):
    surface = day.surface()
    return save(tmp_path / "surface.csv", surface.time.values, **{n: v.values for n, v in surface.items()})


def test_the_series_is_printed_at_the_times_of_the_fluxes(cli, day, fluxes):
    done = cli("model", fluxes, *SITE)
    assert done.code == 0
    np.testing.assert_allclose(
        rows(done).height_m, day.run("recommended", np.arange(48) / 2 + 0.25).height, atol=0.51
    )
    assert rows(done).index[0] == "2024-03-20T00:15:00Z"
    assert "assumed lapse rate" in done.err
    assert len(rows(cli("model", fluxes, *SITE, "--step", "10min"))) == 144


def test_the_output_folder_gets_the_series_its_constants_and_a_picture(cli, fluxes, tmp_path):
    arguments = ("model", tmp_path, *SITE, "-o", tmp_path, "--scheme", "carson,neutral", "--set", "a=0.3")
    assert cli(*arguments, "--given", "lapse_rate=0.004").code == 0
    assert (tmp_path / "model.png").read_bytes().startswith(b"\x89PNG")
    assert pd.read_csv(tmp_path / "model.csv").scheme.value_counts().to_dict() == {
        "carson": 48,
        "neutral": 48,
    }
    record = json.loads((tmp_path / "model.json").read_text())
    assert record["schemes"]["carson"]["constants"]["growth.entrainment.a"] == 0.3
    assert cli(*arguments, "--no-plot").code == 0, "its own output is not taken for input"


def test_schemes_and_constants_are_listed_and_every_listed_constant_can_be_set(cli):
    assert set(SCHEMES) <= set(cli("model", "--list").out.split())
    for name in ("hpdm", "fmi", "aermet", "recommended"):
        listed = cli("model", "--list", "--scheme", name).out
        pairs = [word for line in listed.splitlines() if line.startswith(" " * 6) for word in line.split()]
        changes = [word for pair in pairs if "unset" not in pair for word in ("--set", pair)]
        assert len(changes) > 40
        assert cli("model", "--list", "--scheme", name, *changes).out == listed


def test_a_mast_file_is_enough(cli, day, tmp_path):
    levels = {"temperature_2m": 285, "temperature_10m": 286.5, "wind_speed_2m": 0.4, "wind_speed_10m": 1.2}
    done = cli(
        "model",
        save(tmp_path / "mast.csv", day.at([1, 2, 3]), **levels),
        *SITE,
        "--set",
        "functions=businger",
    )
    assert set(rows(done).flux_source) == {"beljaars_holtslag"}
    assert (rows(done).heat_flux_w_m2 < 0).all()


def test_measured_values_are_read_as_spreadsheets_save_them(cli, fluxes, tmp_path):
    measured = tmp_path / "sodar.txt"
    measured.write_text(
        "Time;Mixing height (km);remark\n2024-03-20 11:15;0,45;x\n2024-03-20 12:15;0,55;y\n", "utf-16"
    )
    done = cli("model", fluxes, *SITE, "--measured", measured, "--utc-offset", 1)
    assert rows(done).query("method == 'measured'").height_m.to_dict() == {
        "2024-03-20T10:15:00Z": 450,
        "2024-03-20T11:15:00Z": 550,
    }
    assert "'remark' is not used" in done.err


def test_a_is_fitted_to_the_combined_rows_of_a_result(cli, day, fluxes, tmp_path):
    hours = np.arange(8, 16.0)
    height = day.run("gryning-batchvarova", hours, measured={"lapse_rate": 0.005}, a=0.4).height
    (tmp_path / "out").mkdir()
    source = np.repeat(["combined", "sodar"], 8)
    save(
        tmp_path / "out/mh_20240320.csv",
        day.at(np.r_[hours, hours]),
        source=source,
        height_m=np.r_[height, height / 2],
    )
    options = ("--given", "lapse_rate=0.005", "--reference", tmp_path / "out", "--fit", "--set", "b=2.5")
    done = cli("model", fluxes, *SITE, "--scheme", "gryning-batchvarova", *options)
    assert "fitted a = 0.4 " in done.err
    assert "fitted b" not in done.err
    assert "at 8 of 8 observed heights" in done.err


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ((), 2, "--lat"),
        ((*SITE, "--fit"), 2, "--reference"),
        ((*SITE, "--set", "a"), 2, "NAME=VALUE"),
        ((*SITE, "--given", "lapse=1"), 2, "lapse_rate"),
        ((*SITE, "--given", "lapse_rate=5"), 2, "K m-1"),
        ((*SITE, "--reference", "absent.csv"), 2, "absent.csv"),
        ((*SITE, "--scheme", "carson"), 1, "no sounding for the morning"),
    ],
)
def test_what_cannot_be_done_is_explained(cli, fluxes, arguments, code, message):
    done = cli("model", fluxes, *arguments)
    assert done.code == code
    assert message in done.err


def test_a_table_in_other_units_is_refused_by_name(cli, day, fluxes, tmp_path):
    wrong = save(tmp_path / "lapse.csv", day.at([5, 6]), **{"lapse_rate (K/km)": 0.1})
    done = cli("model", fluxes, *SITE, "--measured", wrong)
    assert done.code == 1
    assert "lapse.csv" in done.err
    assert "K/km" in done.err


def test_of_several_sounding_stations_the_nearest_is_used(day):
    found = [replace(day.linear(hour), latitude=north, longitude=1) for hour, north in ((5, 48), (6, 45.5))]
    warnings = []
    case = make_case(
        [day.surface(), make_soundings(found)],
        Site(latitude=45, longitude=0),
        {},
        None,
        warnings.append,
        print,
    )
    assert case.soundings.latitude.values.tolist() == [45.5]
    assert warnings == ["left out 1 of 2 ascents: they are not from the nearest station."]


def test_a_bad_file_costs_only_its_own_data(cli, fluxes, tmp_path):
    (tmp_path / "junk.dat").write_bytes(bytes(range(256)))
    done = cli("model", tmp_path, *SITE)
    assert (done.code, len(rows(done))) == (3, 48)
    assert "junk.dat" in done.err

import io

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from rsmh.data.profiles import make_profiles
from rsmh.data.surface import make_surface
from rsmh.outputs.netcdf import write_profiles
from rsmh.soundings.methods import METHODS
from rsmh.testing.writers import fluxes, wyoming
from tests.soundings.columns import MIDNIGHT, afternoon, night


@pytest.fixture
def day(tmp_path):
    folder = tmp_path / "day"
    folder.mkdir()
    (folder / "night.csv").write_bytes(wyoming.encode(night()))
    (folder / "noon.csv").write_bytes(wyoming.encode(afternoon()))
    return folder


def table(done):
    assert done.code == 0, done.err
    return pd.read_csv(io.StringIO(done.out)).set_index(["time", "method"])


def test_each_ascent_gets_every_method_a_csv_and_a_plot(cli, day):
    done = cli("sounding", day, "-o", day)
    assert done.code == 0
    assert all(done.out.count(f"  {name} ") == 2 for name in METHODS)
    assert done.out.count("recommended:") == done.out.count("spread of") == 2
    rows = pd.read_csv(day / "soundings.csv")
    assert list(rows.method) == ["recommended", *METHODS] * 2
    assert rows.reason[rows.height_m.isna()].notna().all()
    noon = rows[rows.time == "2024-07-15T12:00:00Z"].set_index("method")
    assert noon.height_m["recommended"] == noon.height_m["simple_parcel"]
    assert noon.spread_max_m["recommended"] == noon.height_m.max()
    assert sorted(path.name for path in day.glob("*.png")) == [
        "sounding_20240715_0000.png",
        "sounding_20240715_1200.png",
    ]
    assert cli("sounding", day, "-o", day, "--no-plot").code == 0, "its own table is no input"


def test_surface_and_sodar_files_bring_their_methods_to_life(cli, day):
    hours, height = np.arange(24), np.arange(40.0, 301, 20)
    sun = np.clip(-np.cos(hours * np.pi / 12), -0.1, 1)
    values = {"heat_flux": 200 * sun, "friction_velocity": 0.3 + 0 * sun, "temperature": 284 + 9 * sun}
    (day / "mast.csv").write_bytes(fluxes.encode(make_surface(MIDNIGHT + hours.astype("m8[h]"), values)))
    fields = {"echo": -height[None], "wind_speed": 0 * height[None] + 4, "sigma_w": 0.5 - height[None] / 600}
    write_profiles(make_profiles("sodar", [MIDNIGHT], height, fields), day / "sodar.nc")
    alone, joined = (table(cli("sounding", path, "--csv")) for path in (day / "n*.csv", day))
    gained = joined.index[joined.height_m.notna() & alone.height_m.isna()].get_level_values("method")
    assert set(gained) == {
        "advanced_parcel",
        "holzworth_morning",
        "holzworth_afternoon",
        "vogelezang_holtslag",
        "sigma_turbulence",
    }
    key = "2024-07-15T00:00:00Z", "bulk_richardson"
    assert joined.height_m[key] < 0.7 * alone.height_m[key]


def test_constants_and_fluxes_can_be_typed(cli, day):
    settings = "--set", "Simple-Parcel.excess=2", "--set", "surroundings.heat_flux=150"
    plain = table(cli("sounding", day / "noon.csv", "--csv")).droplevel("time")
    changed = table(cli("sounding", day / "noon.csv", "--csv", *settings)).droplevel("time")
    assert changed.height_m["simple_parcel"] - plain.height_m["simple_parcel"] == approx(100, abs=10)
    assert changed.basis["recommended"] == "advanced_parcel"


def test_the_list_shows_the_constants_in_force(cli):
    done = cli("sounding", "--list", "--method", "bulk_richardson", "--set", "all.critical=0.2")
    assert "bulk_richardson.critical=0.2\n" in done.out
    assert "recommended.critical=0.2\n" in done.out
    assert "heffter" not in done.out


@pytest.mark.parametrize(
    ("option", "value", "remedy"),
    [
        ("--set", "bulk_richardson.critcal=0.2", "'critical'"),
        ("--set", "hefter.rise=2", "'heffter'"),
        ("--set", "critical=0.2", "METHOD.NAME=VALUE"),
        ("--set", "heffter.rise=1,5", "decimal point"),
        ("--set", "heffter.rise=nan", "a number"),
        ("--set", "heffter.depth=0", "at least 1"),
        ("--set", "sigma.stable_y=60", "2 numbers"),
        ("--set", "surroundings.maximum_temperature=25", "in K"),
        ("--method", "liu", "'liu_liang'"),
        ("--from", "1/2/2024", "YYYY-MM-DD"),
    ],
)
def test_a_mistyped_option_gets_its_remedy(cli, day, option, value, remedy):
    done = cli("sounding", day, option, value)
    assert done.code == 2
    assert remedy in done.err


def test_a_bad_file_costs_only_itself(cli, day):
    (day / "empty.csv").touch()
    done = cli("sounding", day, "--brief")
    assert (done.code, len(done.out.splitlines())) == (3, 2)
    assert "empty.csv" in done.err
    done = cli("sounding", day / "empty.csv")
    assert done.code == 1
    assert "is empty" in done.err and "no sounding" in done.err


def test_two_sondes_under_one_balloon_are_both_kept(cli, day, tmp_path, monkeypatch):
    monkeypatch.chdir(day)
    (day / "=twin$^$.csv").write_bytes(wyoming.encode(afternoon(noise=0.05)))
    assert cli("sounding", "noon.csv", "=twin$^$.csv", "-o", tmp_path, "--method", "heffter").code == 0
    assert len(list(tmp_path.glob("*.png"))) == 2
    assert set(pd.read_csv(tmp_path / "soundings.csv").file) == {"noon.csv", "'=twin$^$.csv"}

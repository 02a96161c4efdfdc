"""What release 0.1.0 stored opens whole, and its watcher goes on.

The archive holds three simulated days in `raw`, what that release's `watch --once` made of them in `out` at
noon on the third, and its conversion of the first ceilometer file. It must never be made anew.
"""

import contextlib
import json
import os
import sqlite3
import tarfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rsmh
from rsmh.testing.writers import vaisala
from tests.archive.helpers import START, hours, simulated

STORED_AT = "/srv/simulated/station_1"
OPTIONS = ["--no-plot", "--step", "20min"]
LIMITS = ["--silent-after", "sodar=never", "--silent-after", "surface=never"]


@pytest.fixture
def station(tmp_path):
    with tarfile.open(Path(__file__).with_name("release_0.1.0.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    here = json.dumps(f"{tmp_path / 'raw'}{os.sep}")[1:-1]
    state = tmp_path / "out/.rsmh/station.json"
    state.write_text(state.read_text().replace(f"{STORED_AT}/raw/", here))
    with contextlib.closing(sqlite3.connect(tmp_path / "out/.rsmh/ledger.sqlite")) as ledger, ledger:
        ledger.execute("UPDATE days SET record = replace(record, ?, ?)", (f"{STORED_AT}/raw/", here))
    return tmp_path


def stored(out, *days):
    return {file.name: file.read_bytes() for day in days for file in out.glob(f"mh_202407{day}.*")}


def table(out, day):
    return pd.read_csv(out / f"mh_202407{day}.csv")


def test_results_open_with_every_row_of_their_csv(station):
    for day in (15, 16, 17):
        written = table(station / "out", day)
        opened = rsmh.to_table(rsmh.open_result(station / f"out/mh_202407{day}.nc"))
        assert written.height_m.notna().any()
        for column in written.columns.drop("time"):
            if opened[column].dtype.kind == "f":
                np.testing.assert_allclose(opened[column], written[column], atol=0.006)
            else:
                assert list(opened[column]) == list(written[column].fillna(""))


def test_the_site_file_and_the_converted_file_open_whole(station):
    site = rsmh.Site.from_file(station / "raw/site.toml")
    raw, converted = rsmh.read(station / "raw/15.dat", site=site), rsmh.read(station / "converted.nc")
    assert set(converted) <= set(raw) and (converted.time == raw.time).all()
    np.testing.assert_allclose(converted.backscatter, raw.backscatter, rtol=1e-6)
    settings = json.loads(rsmh.retrieve(converted).attrs["settings"])["roof"]
    assert (settings["blind_range"], settings["detector"]["contrast"]) == (60, 0.1)
    assert (site.name, converted.latitude, settings["steps"]["fog"]["ratio"]) == ("Simulated", 48.5, 12)


def test_a_watcher_upgraded_in_place_goes_on_and_keeps_days_whose_files_are_gone(station, cli, monkeypatch):
    raw, out = station / "raw", station / "out"
    monkeypatch.setattr(time, "time", lambda: START.astype("datetime64[s]").astype("int64") + 60.2 * 3600)
    assert "mixing height at 2024-07-17T11:50" in cli("status", out).out
    for file in (*raw.glob("15*"), raw / "16.sdr"):
        file.unlink()
    before, settling = stored(out, 15), table(out, 16).drop(columns="flags")
    (raw / "17b.dat").write_bytes(
        vaisala.encode(hours(simulated().lidar, 60, 60.3), gate_length=20, gates=100)
    )
    for _ in range(2):
        assert cli("watch", raw, "-o", out, "--once", *OPTIONS, *LIMITS).code == 0
        assert stored(out, 15) == before
        pd.testing.assert_frame_equal(table(out, 16)[settling.columns], settling)
    latest = json.loads((out / "latest.json").read_text())
    assert latest["healthy"] and latest["time"] == "2024-07-17T12:10:00Z"
    assert latest["instruments"]["sodar"]["last_known"]["time"].startswith("2024-07-16")
    assert "mh_20240715" in (out / "days.html").read_text()


def test_a_run_after_the_upgrade_makes_anew_only_the_days_that_have_all_their_files(station, cli):
    raw, out = station / "raw", station / "out"
    (raw / "15.sdr").unlink()
    before = stored(out, 15)
    done = cli("run", raw, "-o", out, "--jobs", 1, *OPTIONS)
    assert "2024-07-15: kept" in done.err and stored(out, 15) == before
    assert "Wrote 2 days" in done.out and "reason" in table(out, 16)
    assert cli("export", out, "-o", station / "all.csv").code == 0

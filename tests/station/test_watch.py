import errno
import gzip
import json
import logging
import os
import time
from html.parser import HTMLParser

import numpy as np
import pytest

from rsmh.archive import catalog
from rsmh.data.soundings import ascents
from rsmh.inputs.finding import find_files
from rsmh.station import files as station_files
from rsmh.station.settings import Station
from rsmh.station.watcher import open_watcher
from rsmh.testing.writers import metek, vaisala, wyoming
from tests.archive.helpers import (
    SITE,
    START,
    hours,
    log,
    make_archive,
    results,
    rewritten,
    rows,
    simulated,
    written,
)


@pytest.fixture
def raw(tmp_path):
    return make_archive(tmp_path / "raw", 0)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def clock(monkeypatch, raw):
    """Set the wall clock to some hours after the start of the data, and write files at that time."""

    def set_to(hour, **files):
        now = START.astype("datetime64[s]").astype(int) + hour * 3600.0
        monkeypatch.setattr(time, "time", lambda: float(now))
        for name, content in files.items():
            (raw / name).write_bytes(content)
            os.utime(raw / name, (now, now))

    return set_to


@pytest.fixture
def once(cli, raw, out):
    return lambda *options: cli("watch", raw, "-o", out, "--once", "--no-plot", *options)


@pytest.fixture
def watcher(raw, out, caplog):
    caplog.set_level(logging.INFO, "rsmh.watch")
    with open_watcher(Station([str(raw)], out, plot=False, interval=600)) as watcher:
        yield watcher


def latest(out):
    return json.loads((out / "latest.json").read_text())


def sodar(first, last):
    return metek.encode(hours(simulated().sodar, first, last))


def equals_run(cli, raw, out):
    cli("run", raw, "-o", out.with_name("run"), "--no-plot", "--jobs", 1)
    return results(out) == results(out.with_name("run")) != {}


def test_the_newest_height_is_published_and_recent_rows_are_provisional(cli, raw, out, clock):
    clock(16, lidar=log(2, 16))
    assert cli("watch", raw, "-o", out, "--once").code == 0
    now, last = latest(out), rows(out).iloc[-1]
    assert (now["time"], now["status"], now["height_m"]) == (last.time, "within_range", last.height_m)
    assert now["provisional"] and now["healthy"] and not now["stale"]
    assert now["instruments"]["lidar"]["last_data"] == "2024-07-15T15:55:00Z"
    assert (
        f'rsmh_mixing_height_meters{{site="Test"}} {last.height_m:.0f}\n'
        in (out / "metrics.prom").read_text()
    )
    page = (out / "index.html").read_text()
    assert f"{last.height_m:.0f} m" in page and 'src="mh_20240715.png' in page
    table = rows(out)
    assert (table["flags"].str.contains("provisional") == (table.time > "2024-07-15T03:50")).all()
    done = cli("status", out)
    assert done.code == 0 and done.out.startswith("OK") and f"{last.height_m:.0f} m" in done.out


def test_rotation_late_files_and_a_late_sounding_end_as_run_would(watcher, cli, raw, out, clock):
    clock(23, c=log(21, 23)[:-333])
    watcher.make_pass()
    (raw / "c").rename(raw / "b")
    clock(25, b=log(21, 24), c=log(24, 25))
    watcher.make_pass()
    clock(26, a=log(10, 21), sonde=wyoming.encode(ascents(simulated().soundings)[0]))
    watcher.make_pass()
    assert rows(out)["flags"].str.contains("provisional").any()
    clock(40)
    watcher.make_pass()
    assert equals_run(cli, raw, out)


def test_a_pass_decodes_only_what_changed_and_an_idle_pass_nothing(watcher, out, clock, monkeypatch):
    clock(12, a=log(9, 10), b=log(10, 12))
    watcher.make_pass()
    read, read_parts = [], catalog.read_parts
    monkeypatch.setattr(
        catalog, "read_parts", lambda path, *a, **k: read.append(path.name) or read_parts(path, *a, **k)
    )
    before = written(out)
    watcher.make_pass()
    assert not read and written(out) == before
    clock(13, b=log(10, 13))
    watcher.make_pass()
    assert read == ["b"] and latest(out)["time"] == "2024-07-15T12:55:00Z"


def test_a_share_that_goes_away_and_comes_back_loses_nothing(watcher, cli, raw, out, clock, caplog):
    clock(12, a=log(9, 12))
    watcher.make_pass()
    before = results(out)
    away = raw.rename(raw.with_name("away"))
    for _ in range(3):
        watcher.make_pass()
    assert results(out) == before
    assert caplog.text.count("holds no data files") == 1
    done = cli("status", out)
    assert done.code == 1 and "out of reach" in done.out

    away.rename(raw)
    clock(13, a=log(9, 13))
    watcher.make_pass()
    assert cli("status", out).code == 0 and latest(out)["time"] == "2024-07-15T12:55:00Z"


def test_one_instruments_lost_folder_keeps_its_rows_while_the_others_go_on(watcher, raw, out, clock):
    (raw / "share").mkdir()
    clock(8, lidar=log(5, 8), **{"share/sodar": sodar(5, 8)})
    watcher.make_pass()
    (raw / "share").rename(raw.with_name("away"))
    clock(10, lidar=log(5, 10))
    watcher.make_pass()
    table = rows(out).query("source == 'sodar'")
    assert table.time.iloc[-1] == "2024-07-15T09:55:00Z" and (table.status != "no_data").sum() >= 15
    assert latest(out)["instruments"]["sodar"]["health"] == "silent"


def test_cron_without_the_share_and_its_site_file_changes_no_result(once, raw, out, clock):
    clock(12, a=log(10, 12))
    once()
    before = written(out)
    away = raw.rename(raw.with_name("away"))
    done = once()
    assert done.code == 1 and "out of reach" in done.err
    assert once().err == "" and latest(out)["instruments"]["lidar"]["health"] == "ok"
    away.rename(raw)
    assert once().code == 0 and written(out) == before


def test_packing_old_files_changes_no_height_and_pruning_them_keeps_their_results(once, raw, out, clock):
    clock(200, a=log(20, 23.8), b=log(23.8, 27))
    once()
    table = rows(out)
    clock(200, **{"a.gz": gzip.compress((raw / "a").read_bytes())})
    (raw / "a").unlink()
    assert "input is gone" not in once().err and rows(out).equals(table)
    before = results(out)
    (raw / "a.gz").unlink()
    assert "input is gone" in once().err and results(out) == before


def test_a_corrupt_file_is_reported_once_and_a_file_in_mid_record_not_at_all(once, out, clock):
    clock(11, growing=log(10, 11)[:-200], corrupt=bytes(range(256)) * 9)
    done = once()
    assert done.code == 3 and "corrupt" in done.err and "growing" not in done.err
    clock(11.5, growing=log(10, 11.5)[:-200], corrupt=bytes(range(256)) * 10)
    assert "warning" not in once().err
    clock(12)
    assert "growing: skipped 1 record" in once().err  # now it will stay that way
    assert "corrupt" in (out / "rsmh_report.csv").read_text() and latest(out)["watcher"]["bad_files"] == 2


def test_a_full_disk_is_logged_once_and_the_watcher_catches_up(
    watcher, cli, raw, out, clock, monkeypatch, caplog
):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        for hour in (11, 12):
            clock(hour, a=log(10, hour))
            watcher.make_pass()
    assert caplog.text.count("No space left") == 1 and not results(out)
    watcher.make_pass()
    assert latest(out)["healthy"] and latest(out)["time"] == "2024-07-15T11:55:00Z"


@pytest.mark.parametrize("step", [-24 * 365 * 20, 24 * 365])
def test_a_clock_step_is_reported_and_does_no_lasting_harm(watcher, cli, out, clock, step):
    clock(11, a=log(10, 11))
    watcher.make_pass()
    clock(12 + step, a=log(10, 12))
    watcher.make_pass()
    assert rows(out).time.iloc[-1] == "2024-07-15T11:55:00Z"
    assert latest(out)["stale"] and cli("status", out).code == 1
    clock(12)
    watcher.make_pass()
    assert latest(out)["provisional"] and cli("status", out).code == 0


def test_one_file_dated_years_ahead_does_not_become_the_present(once, out, clock):
    clock(12, a=log(10, 12), b=log(10, 11, 24 * 3650))
    once()
    assert latest(out)["time"] == "2024-07-15T11:55:00Z" and latest(out)["healthy"]


def test_a_silent_instrument_fails_the_status_and_stale_data_is_not_shown_as_current(
    once, cli, raw, out, clock
):
    clock(12, lidar=log(10, 12), sodar=sodar(9, 10))
    once()
    done = cli("status", out)
    assert done.code == 1 and "sodar has gone silent" in done.out and "lidar has" not in done.out
    (raw / "sodar").unlink()
    once()
    assert "sodar has gone silent" in cli("status", out).out
    once("--silent-after", "sodar=never")
    assert cli("status", out).code == 0

    clock(14)
    done = cli("status", out)
    assert done.code == 1 and "the watcher has stopped" in done.out and "no current mixing height" in done.out
    once()
    now = latest(out)
    assert (now["stale"], now["height_m"], now["status"]) == (True, None, "no_data")
    assert now["last_known"]["time"] == "2024-07-15T11:55:00Z"
    assert "rsmh_mixing_height_meters{" not in (out / "metrics.prom").read_text()
    assert 'class="old"' in (out / "index.html").read_text()


def test_an_instruments_alarm_fails_the_status(once, cli, out, clock):
    lidar = hours(simulated().lidar, 10, 12)
    clock(12, a=vaisala.encode(lidar.assign(alarm=("time", 1.0 * (np.arange(12) == 11))), gates=240))
    once()
    done = cli("status", out)
    assert done.code == 1 and "lidar reports a fault" in done.out


def test_an_edited_site_file_is_taken_up_and_a_broken_one_is_not(watcher, raw, out, clock):
    clock(11, a=log(10, 11))
    watcher.make_pass()
    before = written(out)
    for text, name, healthy in (
        ("latitude = north", "Test", False),
        (SITE.replace("Test", "New"), "New", True),
    ):
        (raw / "site.toml").write_text(text)
        watcher.make_pass()
        watcher.make_pass()
        assert (latest(out)["site"], latest(out)["healthy"]) == (name, healthy)
        assert bool(rewritten(out, before)) == healthy


def test_names_from_the_site_file_stay_text(once, raw, out, clock):
    name = '<img src=x onerror="alert(1)">\\"} 1\nrsmh_healthy 1'
    text = json.dumps(name)
    (raw / "site.toml").write_text(
        SITE.replace('"Test"', text) + f'[[instrument]]\nfiles = "a"\nname = {text}\n'
    )
    clock(20, a=log(10, 11))
    log_lines = once().err.splitlines()
    assert all(line.startswith("20") for line in log_lines)
    assert latest(out)["site"] == name and name in latest(out)["instruments"]

    tags, words = [], []
    parser = HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.append(tag), words.append
    parser.feed((out / "index.html").read_text())
    assert "img" not in tags and name in words
    metrics = (out / "metrics.prom").read_text().splitlines()
    assert [line for line in metrics if line.startswith("rsmh_healthy")] == [f"rsmh_healthy{{site={text}}} 0"]


def test_wrong_usage_is_refused_at_the_start(once, cli, raw, out, clock):
    assert once("--interval", "soon").code == once("--silent-after", "lidar=").code == 2
    assert "no watcher" in cli("status", raw).err
    clock(11, a=log(10, 11))
    (raw / "site.toml").unlink()
    done = once()
    assert done.code == 2 and "--lat" in done.err


def test_the_scanner_finds_the_files_of_run_and_in_time_a_change_to_any(tmp_path, monkeypatch):
    for name in ("a/1", "a/b/2", "a/b/3", "a/.hidden/4", "a/out/5", "a/notes.md", "c/6.dat", "c/7.txt"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "a/b/loop").symlink_to(tmp_path / "a")
    paths, out = [str(tmp_path / "a"), str(tmp_path / "c/*.dat")], tmp_path / "a/out"
    monkeypatch.setattr(station_files, "_OLD_FILES_PER_SCAN", 1)
    scanner = station_files.Scanner(paths, out)
    assert scanner.scan([]) == set(map(str, find_files(paths, exclude=out))) and len(scanner.stamps) == 4
    (tmp_path / "a/b/2").write_text("more")
    assert set().union(*(scanner.scan([]) for _ in range(8))) == {str(tmp_path / "a/b/2")}


def test_cron_decodes_only_the_new_file_and_trusts_no_damaged_piece(once, cli, raw, out, clock, monkeypatch):
    clock(24, a=log(21, 23), b=log(23, 24))
    once()
    read, examine = [], catalog.read_parts
    monkeypatch.setattr(
        catalog, "read_parts", lambda path, *a, **k: read.append(path.name) or examine(path, *a, **k)
    )
    clock(26, c=log(24, 26))
    once()
    assert read == ["c"]

    for piece in filter(os.path.isfile, (out / ".rsmh/live").rglob("*")):
        piece.write_bytes(piece.read_bytes()[:-40] + bytes(range(40)))
    clock(40, d=log(26, 27))
    once()
    assert set(read) == set("abcd")
    clock(60)
    once()
    assert equals_run(cli, raw, out)

"""Real watchers, with real signals."""

import json
import multiprocessing
import os
import random
import signal
import subprocess
import time

import pytest

import rsmh
from rsmh.data.soundings import ascents
from rsmh.testing.writers import consensus, fluxes, metek, wyoming
from tests.archive.helpers import (
    SITE,
    hours,
    log,
    make_archive,
    results,
    simulated,
    started,
    wait_for,
    written,
)
from tests.station.doomed import watch_until

KILLS = 24
pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")


def day_in_files():
    """Each file of the day, and the share of the replay over which it is written."""
    day = simulated()
    profiler = hours(day.profiler, 0, 24).isel(time=slice(None, None, 6), height=slice(30))
    return {
        "lidar/0000.dat": (log(0, 12), 0, 0.5),
        "lidar/1200.dat": (log(12, 24), 0.4, 1),
        "sodar.sdr": (metek.encode(hours(day.sodar, 0, 24)), 0, 1),
        "profiler.cns": (consensus.encode(profiler), 0.3, 0.9),
        "surface.csv": (fluxes.encode(hours(day.surface, 0, 24)), 0, 1),
        "sonde.csv": (wyoming.encode(ascents(day.soundings)[0]), 0.7, 0.85),
    }


def test_a_watcher_fed_in_chunks_and_killed_again_and_again_ends_with_the_results_of_run(tmp_path, cli):
    raw, out, chance = tmp_path / "raw", tmp_path / "out", random.Random(7)
    (raw / "lidar").mkdir(parents=True)
    (raw / "site.toml").write_text(SITE)
    files, fed = day_in_files(), {}
    watch = ["watch", str(raw), "-o", str(out), "--no-plot", "--interval", "0.05s"]
    # A fork server spares each watcher its second of imports. It ends with this process.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["rsmh.cli.main", "rsmh.station.watcher", "h5netcdf", "scipy.ndimage"])

    def feed(progress):
        for name, (content, start, end) in files.items():
            share = min((progress - start) / (end - start), 1)
            if share > 0:
                size = max(fed.get(name, 0), int(share * len(content)))
                with (raw / name).open("ab") as stream:
                    stream.write(content[fed.get(name, 0) : size])
                fed[name] = size

    seen = set()
    for turn in range(KILLS):
        feed((turn + chance.random() / 2) / KILLS)
        # Two in three die at a file operation, where a kill could do harm; the others at any moment.
        operations = chance.randint(1, 70) if turn % 3 else -1
        watcher = context.Process(target=watch_until, args=(operations, watch))
        before = written(out)
        watcher.start()
        try:
            if turn % 6 == 3:  # however slow the machine, some get to write a result first
                wait_for(lambda before=before: written(out) != before, "a newer result")
            time.sleep(chance.random() * 0.6)
            feed((turn + 0.5 + chance.random() / 2) / KILLS)
            if operations > 0:
                watcher.join(180)
                assert watcher.exitcode == -signal.SIGKILL
        finally:
            watcher.kill()
            watcher.join()
        assert watcher.exitcode == -signal.SIGKILL
        for file in out.glob("mh_*.nc"):
            seen.add(rsmh.open_result(file).sizes["time"])
    assert len(seen) > 2, "the watchers were meant to get some work done"

    feed(1)
    assert cli(*watch, "--once").code == cli("run", raw, "-o", tmp_path / "run", "--no-plot").code == 0
    assert results(out) == results(tmp_path / "run") != {}
    assert all((raw / name).read_bytes() == content for name, (content, _, _) in files.items())
    assert not list(out.rglob(".*.tmp"))


def test_a_watcher_refuses_company_follows_its_files_and_stops_cleanly(tmp_path, cli):
    raw, out = make_archive(tmp_path / "raw", 0), tmp_path / "out"
    (raw / "a.dat").write_bytes(log(10, 11))
    watch = ["watch", raw, "-o", out, "--no-plot", "--interval", "0.1s"]
    with started("rsmh", *watch, stderr=subprocess.PIPE) as watcher:
        wait_for((out / "latest.json").exists, "the first pass")
        for second in (cli(*watch, "--once"), cli("run", raw, "-o", out)):
            assert second.code == 2 and "already running" in second.err
        assert "watcher" not in cli("status", out).out
        (raw / "b.dat").write_bytes(log(34, 35))
        wait_for(lambda: len(written(out)) == 2, "the new file's day")
        running = (out / "latest.json").read_bytes()
        watcher.terminate()
        lines = watcher.communicate()[1].splitlines()
    assert watcher.returncode == 0 and lines[-1].endswith("stopped")
    assert json.loads((out / "latest.json").read_text())["watcher"]["state"] == "stopped"
    assert "the watcher was stopped" in cli("status", out).out

    (out / "latest.json").write_bytes(running)  # as kill -9 leaves it
    assert "its process is gone" in cli("status", out).out

"""What Windows, a file system without locks and a web server do to an output folder, simulated."""

import errno
import json
import os

import pytest

from rsmh.outputs import atomic
from tests.archive.helpers import SITE, log, rows, wait_for, written


@pytest.fixture
def held(monkeypatch):
    """For each name, how many more times Windows refuses to replace the file because it is open."""
    refusals, replace = {}, os.replace

    def refusing(source, target):
        if refusals.get(name := os.path.basename(target), 0):  # noqa: PTH119
            refusals[name] -= 1
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(atomic, "_PAUSES", (0, 0, 0))
    return refusals


def test_a_file_that_is_open_for_a_moment_is_waited_for(run, raw, out, held):
    (raw / "a.dat").write_bytes(log(10, 11))
    held["mh_20240715.csv"] = 2
    assert run().code == 0 and len(rows(out)) == 12


def test_a_file_that_stays_open_fails_alone_and_the_next_run_writes_it(run, raw, out, held):
    (raw / "a.dat").write_bytes(log(22, 26))
    held |= {"mh_20240715.csv": 99, "rsmh_report.csv": 99}
    done = run()
    assert done.code == 3 and done.err.count("cannot be replaced. Close the program") == 2
    assert (out / "mh_20240715.nc").exists() and list(written(out)) == ["20240716"]
    held.clear()
    assert run().code == 0 and len(written(out)) == 2


def test_a_station_stays_current_while_its_csv_is_open_in_a_spreadsheet(cli, raw, out, held):
    for last in (11, 12):
        (raw / "a.dat").write_bytes(log(10, last))
        cli("watch", raw, "-o", out, "--once", "--no-plot")
        held["mh_20240715.csv"] = 99
    latest = json.loads((out / "latest.json").read_text())
    assert latest["time"] == "2024-07-15T11:55:00Z" and "cannot be replaced" in latest["problems"][0]


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK])
def test_a_file_system_without_locks_is_refused_rather_than_waited_on(run, raw, monkeypatch, number):
    def unable(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", unable)
    (raw / "a.dat").write_bytes(log(10, 11))
    done = run()
    assert done.code == 1 and "has no locks" in done.err


@pytest.mark.parametrize("command", [["run"], ["watch", "--once"]])
def test_a_served_folder_names_no_folder_of_the_machine(cli, raw, out, tmp_path, command):
    (raw / "lidar").mkdir()
    (raw / "lidar/a.dat").write_bytes(log(10, 11))
    (raw / "lidar/two\nlines.txt").write_text("Dear colleague")
    (raw / "mine.toml").write_text('extends = "cl31"\n')
    (raw / "site.toml").write_text(SITE + '[[instrument]]\nfiles = "*.dat"\nmodel = "mine.toml"\n')
    (out / "mh_20240716.nc").mkdir(parents=True)
    (raw / "b.dat").write_bytes(log(34, 35))
    cli(*command, raw, "-o", out, "--no-plot")
    _, refused, failed = (out / "rsmh_report.csv").read_text().splitlines()
    assert refused.startswith("raw/lidar/two lines.txt,refused") and failed.startswith("out/mh_20240716.nc")
    assert not [f.name for f in out.iterdir() if f.is_file() and tmp_path.name.encode() in f.read_bytes()]
    assert os.name == "nt" or not (out / ".rsmh").stat().st_mode & 0o007


def test_a_newline_in_a_name_breaks_no_table(run, raw):
    (raw / "a.dat").write_bytes(log(10, 11))
    (raw / "site.toml").write_text(SITE + '[[instrument]]\nfiles = "*.dat"\nname = "on the\\nroof"\n')
    assert run().out.count("  on the roof  ") == 2


def test_a_run_whose_workers_have_all_died_says_so(monkeypatch, tmp_path):
    distributed = pytest.importorskip("distributed")
    from rsmh.archive.workers import Cluster
    from rsmh.errors import RsmhError

    monkeypatch.setattr("rsmh.archive.workers._REPLACEMENT_SECONDS", 0)
    local = {
        "host": "127.0.0.1",
        "protocol": "tcp",
        "dashboard_address": "127.0.0.1:0",
        "local_directory": tmp_path,
    }
    with distributed.LocalCluster(n_workers=1, processes=False, **local) as pool:
        said = []
        cluster = Cluster(pool.scheduler_address, tmp_path, said.append)
        try:
            pool.scale(0)
            wait_for(lambda: not pool.scheduler.workers, "the worker's end")
            with pytest.raises(RsmhError, match="all workers have died"):
                list(cluster.run(abs, [1]))
        finally:
            cluster.close()
    assert len(said) == 1 and "waiting" in said[0]

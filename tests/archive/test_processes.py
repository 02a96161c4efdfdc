"""Real processes, killed in the middle of their work."""

import json
import os
import signal
import subprocess

import pytest

import rsmh
from rsmh.archive.workers import Pool, WorkerDied
from rsmh.cli.main import main
from tests.archive.helpers import (
    children,
    has_ended,
    make_archive,
    results,
    rewritten,
    started,
    wait_for,
    written,
)

DAYS = 10
pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")


@pytest.fixture(scope="module")
def raw(tmp_path_factory):
    return make_archive(tmp_path_factory.mktemp("raw"), DAYS)


@pytest.fixture(scope="module")
def undisturbed(raw, tmp_path_factory):
    out = tmp_path_factory.mktemp("undisturbed")
    with pytest.raises(SystemExit):
        main(["run", str(raw), "-o", str(out), "--no-plot", "--jobs", "1"])
    assert len(written(out)) == DAYS
    return results(out)


def run(raw, out, *options, **process_options):
    return started("rsmh", "run", raw, "-o", out, "--no-plot", *options, **process_options)


def test_kill_and_ctrl_c_lose_only_the_days_in_progress(raw, undisturbed, tmp_path, cli):
    with run(raw, tmp_path, "--jobs", 2) as process:
        wait_for(lambda: len(written(tmp_path)) >= 2, "two days")
        workers = children(process)
        process.kill()
    wait_for(lambda: all(map(has_ended, workers)), "the workers to follow their parent")
    first = written(tmp_path)
    assert workers and len(first) < DAYS

    with run(raw, tmp_path, "--jobs", 2, stderr=subprocess.PIPE, start_new_session=True) as process:
        wait_for(lambda: len(written(tmp_path)) >= max(len(first) + 1, 5), "more days")
        workers = children(process)
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does: to the workers too
        assert "Traceback" not in process.communicate()[1]
        assert process.returncode == 130
    wait_for(lambda: all(map(has_ended, workers)), "the workers to end")

    assert results(tmp_path).items() <= undisturbed.items()
    assert all(rsmh.open_result(file).sizes["time"] == 144 for file in tmp_path.glob("mh_*.nc"))
    before = written(tmp_path)
    assert cli("run", raw, "-o", tmp_path, "--no-plot", "--jobs", 1).code == 0
    assert (
        len(before.keys() & set(rewritten(tmp_path, before))) <= 3
    )  # a day in each worker, and one in transit
    assert results(tmp_path) == undisturbed
    assert not [*tmp_path.glob(".*.tmp"), *tmp_path.glob(".rsmh/shelf-*")]


def test_a_second_run_on_one_folder_waits_and_finds_the_work_done(raw, undisturbed, tmp_path, cli):
    with run(raw, tmp_path, "--jobs", 2) as first:
        wait_for(lambda: written(tmp_path), "the first day")
        second = cli("run", raw, "-o", tmp_path, "--no-plot")
        assert first.wait() == 0
    assert second.code == 0 and f"{DAYS} days up to date" in second.out
    assert results(tmp_path) == undisturbed


def test_a_task_that_kills_its_process_fails_alone():
    tasks = [signal.SIGCONT, signal.SIGKILL, signal.SIGCHLD, signal.SIGURG]  # all but one are harmless
    pool = Pool(2)
    try:
        outcomes = dict(pool.run(signal.raise_signal, tasks))
    finally:
        pool.close()
    assert isinstance(outcomes.pop(signal.SIGKILL), WorkerDied)
    assert list(outcomes.values()) == [None] * 3


def test_a_cluster_that_loses_a_worker_gives_the_same_results(raw, undisturbed, tmp_path):
    distributed = pytest.importorskip("distributed")
    out, file = tmp_path / "out", tmp_path / "scheduler.json"
    quiet = {"stderr": subprocess.DEVNULL, "cwd": tmp_path}
    local = [
        "--host",
        "127.0.0.1",
        "--scheduler-file",
        file,
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    worker = ["worker", *local, "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path]
    with (
        started("dask", "scheduler", *local, "--port", 0, **quiet),
        started("dask", *worker, "--name", "doomed", **quiet) as doomed,
        started("dask", *worker, "--name", "spared", **quiet),
    ):
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"), "the scheduler")
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address, timeout=120, set_as_default=False) as client:
            wait_for(lambda: len(client.nthreads()) == 2, "both workers")
            workers = client.scheduler_info()["workers"]
            (victim,) = (at for at, info in workers.items() if info["name"] == "doomed")
            with run(raw, out, "--scheduler", address) as process:
                wait_for(lambda: written(out) and client.processing()[victim], "work on the doomed worker")
                doomed.kill()
                assert len(written(out)) < DAYS
                assert process.wait() == 0
    assert results(out) == undisturbed


def test_a_scheduler_that_does_not_answer_is_a_usage_error(raw, tmp_path, cli, monkeypatch):
    pytest.importorskip("distributed")
    import socket

    monkeypatch.setattr("rsmh.archive.workers._CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        done = cli("run", raw, "-o", tmp_path, "--scheduler", f"127.0.0.1:{closed.getsockname()[1]}")
    assert done.code == 2 and "dask scheduler" in done.err

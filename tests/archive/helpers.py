"""Small simulated archives, and the means to compare output folders and to watch processes."""

import contextlib
import signal
import subprocess
import sys
import time
from functools import cache

import numpy as np
import pandas as pd
import psutil

import rsmh
from rsmh.data.sources import select
from rsmh.testing import Sampling, simulate
from rsmh.testing.writers import vaisala

START = np.datetime64("2024-07-15", "ns")
SITE = 'name = "Test"\nlatitude = 48.5\nlongitude = 9.0\naltitude = 200\n'


@cache
def simulated():
    coarse = {
        "lidar": Sampling(step=600, gate=20, bottom=20, top=2400),
        "sodar": Sampling(step=1800, top=400),
    }
    return simulate("clear", days=3, date=START, releases=(11.25,), **coarse)


def hours(dataset, first, last, shift=0):
    """The records between two hours after the start, moved by `shift` hours."""
    start, end, shift = (np.timedelta64(round(hour * 3600), "s") for hour in (first, last, shift))
    piece = select(dataset, START + start, START + end)
    return piece.assign_coords(time=piece.time.values + shift)


def log(first, last, shift=0, **options):
    """A ceilometer's log of these hours."""
    return vaisala.encode(hours(simulated().lidar, first, last, shift), gate_length=20, gates=120, **options)


def make_archive(folder, days):
    """A site file and a ceilometer log for each day."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "site.toml").write_text(SITE)
    for day in range(days):
        like = day % 3
        (folder / f"day{day:04}.dat").write_bytes(log(24 * like, 24 * like + 24, 24 * (day - like)))
    return folder


def results(folder):
    """The content of every result file. HDF5 may lay out equal content in different ways."""

    def content(file):
        return repr(rsmh.open_result(file).to_dict()) if file.suffix == ".nc" else file.read_bytes()

    return {file.name: content(file) for file in sorted(folder.glob("mh_*"))}


def written(folder):
    """When each day was last written."""
    return {file.stem[3:]: (file.stat().st_ino, file.stat().st_mtime_ns) for file in folder.glob("mh_*.csv")}


def rewritten(folder, before):
    return sorted(day for day, stamp in written(folder).items() if before.get(day) != stamp)


def rows(folder):
    tables = [
        pd.read_csv(file, keep_default_na=False, na_values={"height_m": ""})
        for file in sorted(folder.glob("mh_*.csv"))
    ]
    return pd.concat(tables, ignore_index=True)


def wait_for(condition, what, patience=180):
    """The patience only ends a test that hangs; it is far beyond what a loaded machine needs."""
    end = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < end, f"gave up waiting for {what}"
        time.sleep(0.01)
    return value


@contextlib.contextmanager
def started(module, *arguments, **options):
    """A Python module running as a process, which does not outlive the block, nor do its children."""
    command = [sys.executable, "-m", module, *map(str, arguments)]
    # A shell's background job ignores SIGINT. A child inherits that, but not a handler.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        process = subprocess.Popen(command, text=True, **{"stdout": subprocess.DEVNULL} | options)
    finally:
        signal.signal(signal.SIGINT, before)
    with process:
        try:
            yield process
        finally:
            if process.poll() is None:
                for member in [*children(process), process]:
                    with contextlib.suppress(psutil.NoSuchProcess):
                        member.kill()


def children(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return psutil.Process(process.pid).children(recursive=True)
    return []


def has_ended(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True

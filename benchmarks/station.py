"""Replay a simulated station through the watcher.

    python benchmarks/station.py [replay] [memory] [old] [provisional]

replay       30 days, four deliveries a day: the time of a pass, the delay of new data, memory, idle cost
memory       120 days, one delivery a day: the memory, and the blocks that Python holds in it
old          four days without pictures, with and without a year of hourly files in the folder
provisional  how far the heights first published differ from the final ones

It needs the extra `test`, and a quiet machine for the times that are not processor times.
"""

import json
import logging
import os
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command sets it; before numpy loads

import numpy as np
import pandas as pd
import psutil
from archives import DAY, FIRST_DAY, station_files, write_files

import rsmh
from rsmh.archive.planning import Job
from rsmh.archive.reprocessing import run_archive
from rsmh.data.sources import select
from rsmh.retrieval.pipeline import MARGIN
from rsmh.station.settings import Station
from rsmh.station.watcher import open_watcher
from rsmh.testing import WEATHERS, Sampling, simulate
from rsmh.testing.writers import vaisala

DELIVERIES = (5.5, 12, 18, 24)  # hours; the first also changes the day before, and costs the most
HOUR = np.timedelta64(1, "h")


def deliver(raw: Path, day: int, hour: float) -> None:
    write_files(raw, station_files(day, (0, hour)))


def watch_days(
    folder: Path, days: int, *, plot: bool = True, deliveries: tuple[float, ...] = DELIVERIES
) -> pd.DataFrame:
    """A row for each delivery. Another process writes the files, so that the memory is the watcher's."""
    raw, out, rows = folder / "raw", folder / "out", []
    write_files(raw, {})
    logging.disable(logging.WARNING)  # by the wall clock, every instrument of a replay is silent
    with (
        ProcessPoolExecutor(1, get_context("spawn")) as logger,
        open_watcher(Station([str(raw)], out, plot=plot)) as watcher,
    ):
        for day in range(days):
            for hour in deliveries:
                logger.submit(deliver, raw, day, hour).result()
                wall, start = time.time(), time.process_time()
                while watcher.make_pass():
                    pass
                busy = time.process_time()
                watcher.make_pass()
                idle = time.process_time() - busy
                latest = json.loads((out / "latest.json").read_text())
                hours = (np.datetime64(latest["time"][:-1]) - FIRST_DAY) / HOUR
                if watcher.errors or abs(24 * day + hour - hours) > 0.5:
                    raise RuntimeError(f"the delivery does not show: {watcher.errors or latest['time']}")
                shown = {kind: (out / name).stat().st_mtime - wall for kind, name in latest["files"].items()}
                megabytes = psutil.Process().memory_info().rss / 1e6
                times = busy - start, shown["csv"], shown.get("png", np.nan), idle
                rows.append((day + 1, *times, megabytes, sys.getallocatedblocks()))
    return pd.DataFrame(rows, columns=["day", "busy", "numbers", "picture", "idle", "megabytes", "blocks"])


def show(passes: dict[str, pd.DataFrame]) -> None:
    table = {
        name: {
            "pass with new data, CPU s, median": rows.busy.median(),
            "new data in the CSV after s, at most": rows.numbers.max(),
            "new data in the picture after s, at most": rows.picture.max(),
            "idle pass, CPU s, at most": rows.idle.max(),
            "memory, MB, at most": rows.megabytes.max(),
        }
        for name, rows in passes.items()
    }
    print(pd.DataFrame(table).dropna().round(3).to_string(), flush=True)


def replay(folder: Path) -> None:
    passes = watch_days(folder, 30)
    show({f"days {a}-{b}": passes[passes.day.between(a, b)] for a, b in ((2, 6), (14, 18), (26, 30))})


def memory(folder: Path) -> None:
    passes = watch_days(folder, 120, deliveries=(24,))
    tens = passes.groupby((passes.day + 9) // 10 * 10)[["megabytes", "blocks"]]
    print(tens.agg(["min", "max"]).round().rename_axis("ten days up to").to_string())


def write_old_year(folder: Path) -> None:
    """Hourly ceilometer files of the year before, and their results."""
    site = simulate(lidar=Sampling(step=600, gate=20, bottom=20, top=2400), date=FIRST_DAY)
    logs = [
        vaisala.encode(select(site.lidar, start, start + HOUR), gate_length=20, gates=120)
        for start in FIRST_DAY + np.arange(24) * HOUR
    ]
    today = str(FIRST_DAY)[:10].encode()
    for date in (FIRST_DAY - np.arange(1, 366) * DAY).astype("datetime64[D]").astype(str):
        files = {f"lidar/{date}_{n:02}.dat": log.replace(today, date.encode()) for n, log in enumerate(logs)}
        write_files(folder / "raw", files)
    job = Job(folder / "out", rsmh.Site.from_file(folder / "raw" / "site.toml"), step=600, plot=False)
    run_archive([str(folder / "raw")], job)


def old(folder: Path) -> None:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        fresh.submit(write_old_year, folder / "full").result()
        passes = {
            title: fresh.submit(watch_days, folder / name, 4, plot=False).result().query("day > 1")
            for name, title in (("empty", "no old files"), ("full", "8,760 old files"))
        }
    show(passes)


def provisional(folder: Path) -> None:
    """The watcher's rows are the retrieval on the data so far, so that is what is compared."""
    tables = []
    for seed, weather in enumerate(WEATHERS):
        site = simulate(weather, seed=seed, days=3)
        start = site.lidar.time.values[0].astype("datetime64[D]") + DAY

        def rows(end: np.datetime64, site=site, start=start) -> pd.DataFrame:
            result = rsmh.retrieve(*(select(d, start - MARGIN, end) for d in site.datasets), site=site.site)
            day = result.sel(time=slice(start, min(end, start + DAY))).drop_sel(source="model")
            return day[["status", "height_m"]].to_dataframe()[["status", "height_m"]]

        final = rows(start + DAY + MARGIN)
        for now in start + np.arange(HOUR, DAY + MARGIN, HOUR):
            table = rows(now).join(final, rsuffix="_final").reset_index()
            tables.append(table.assign(age=(now - table.time) / np.timedelta64(1, "m")))
    table = pd.concat(tables)
    limits = {10: "newest row", 60: "up to 1 h", 180: "1 to 3 h", 720: "3 to 12 h", 2200: "over 12 h"}
    table["age"] = pd.cut(table.age, [0, *limits], labels=list(limits.values()))
    table["source"] = table.source.where(table.source == "combined", "one instrument")

    def compare(rows: pd.DataFrame) -> pd.Series:
        difference = (rows.height_m - rows.height_m_final).abs().dropna()
        large = difference > np.maximum(0.15 * rows.height_m_final[difference.index], 50)
        return pd.Series(
            {
                "rows": len(rows),
                "status changes, %": 100 * (rows.status != rows.status_final).mean(),
                "median, m": difference.median(),
                "90th percentile, m": difference.quantile(0.9),
                "over 15 % and 50 m, %": 100 * large.mean(),
            }
        )

    groups = table.reset_index(drop=True).groupby(["source", "age"], observed=True)
    print(f"provisional against final rows, {len(WEATHERS)} simulated days")
    print(
        groups[["status", "status_final", "height_m", "height_m_final"]].apply(compare).round(1).to_string()
    )


PARTS = {part.__name__: part for part in (replay, memory, old, provisional)}


def main() -> None:
    names = sys.argv[1:] or list(PARTS)
    if not PARTS.keys() >= set(names):
        raise SystemExit(__doc__)
    for name in names:
        with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            fresh.submit(PARTS[name], Path(folder)).result()


if __name__ == "__main__":
    main()

"""Measure rsmh against its speed targets, beside the peer where there is one. All data is simulated.

    python benchmarks/speed.py [--against OTHER_CHECKOUT] [ROW...]

Without a ROW, all of them. Use a quiet machine with two cores or more, and 3 GB free in the temporary folder.
docs/speed.md says what each row needs. The first five also measure the other checkout.
"""

import argparse
import compileall
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command sets it; before numpy loads

import numpy as np
import reading
import xarray as xr
from archives import ceilometer_file, station_files, write_files

import rsmh
from rsmh.archive.planning import Job
from rsmh.archive.reprocessing import run_archive
from rsmh.testing import Sampling, simulate
from rsmh.testing.writers import vaisala

RUNS = 5
SAMPLE = reading.HERE / "sample_raw"

# A small process in between, because a child's peak memory starts from that of the process that starts it.
_MEASURE = """
import json, resource, subprocess, sys, time
start = time.perf_counter()
# Dask, which the tests need, is hidden: few users have it, and xarray would load it.
main = "import sys; sys.modules['dask'] = None; from rsmh.cli.main import main; main()"
subprocess.run([sys.executable, "-P", "-c", main, *sys.argv[1:]], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
megabytes = used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
print(json.dumps([time.perf_counter() - start, used.ru_utime + used.ru_stime, megabytes]))
"""

# Does its work once for each line that it is sent, and answers with the processor time.
_WARM = """
import io, pathlib, sys, time, rsmh
raw = pathlib.Path(sys.argv[1])
for _ in sys.stdin:
    start = time.process_time()
    datasets = [rsmh.read(file) for file in (*sorted(raw.glob("*/*")), raw / "surface.csv")]
    result = rsmh.retrieve(*datasets, site=rsmh.Site.from_file(raw / "site.toml"))
    rsmh.plot(result, *datasets).savefig(io.BytesIO(), format="png")
    print(time.process_time() - start, flush=True)
"""


class Cost(NamedTuple):
    seconds: float
    processor_seconds: float
    megabytes: float
    """Peak memory of the largest process."""


def command(*arguments: object, checkout: Path = reading.HERE) -> Cost:
    """What one rsmh command costs."""
    measure = [sys.executable, "-c", _MEASURE, *map(str, arguments)]
    done = subprocess.run(measure, check=True, stdout=subprocess.PIPE, env=reading.using(checkout))
    return Cost(*json.loads(done.stdout))


def best_of(*works: Callable[[], object]) -> list[float]:
    """The least wall time of each, run in turns. The first round pays for imports."""

    def seconds(work: Callable[[], object]) -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return np.min([[seconds(work) for work in works] for _ in range(RUNS)], axis=0).tolist()


def show(what: str, value: float, relation: str, target: float, detail: str) -> None:
    met = value >= target if relation == ">=" else value <= target
    print(
        f"{what:44} {value:7.3g}  {relation} {target:<5g} {'met' if met else 'MISSED':6}  {detail}",
        flush=True,
    )


def show_gain(what: str, rounds: Sequence[Sequence[float]], target: float | None = None) -> None:
    """This checkout's median processor time, and its gain if that of another follows in each round."""
    ours, *other = np.median(rounds, axis=0)
    if other and target:
        show(
            f"{what}, times as fast", other[0] / ours, ">=", target, f"{ours:.2f} s against {other[0]:.2f} s"
        )
    else:
        print(f"{what + ', s of CPU':44} {ours:7.3g}", *(f" against {s:.3g}" for s in other), flush=True)


def checkouts(other: Path | None) -> list[Path]:
    return [reading.HERE, other] if other else [reading.HERE]


def read(folder: Path, other: Path | None = None) -> None:
    reading.main(other)


def cl61(folder: Path, other: Path | None = None) -> None:
    """A day of a CL61's 288 files, from raw files to the result."""
    reading.cl61_files(folder / "cl61", 288)

    def run(checkout: Path) -> Cost:
        output = Path(tempfile.mkdtemp(dir=folder))
        used = command("run", folder / "cl61", "-o", output, "--jobs", 1, "--no-plot", checkout=checkout)
        if not any(output.glob("mh_*.nc")):
            raise SystemExit("no day was written")
        return used

    ours, theirs = run(reading.HERE), run(other) if other else None
    detail = f"{other}: {theirs.processor_seconds:.1f} s" if theirs else ""
    show("CL61 day of 288 files to result, s of CPU", ours.processor_seconds, "<=", 7, detail)
    show("  memory, MB", ours.megabytes, "<=", 400, f"{other}: {theirs.megabytes:.0f} MB" if theirs else "")


def warm(folder: Path, other: Path | None = None) -> None:
    """sample_raw read, retrieved and plotted by a process that has done so before."""
    rounds = reading.in_turns([([_WARM, SAMPLE], checkout) for checkout in checkouts(other)], 4 * RUNS)
    show_gain("sample_raw in a warm process", rounds[1:, :, 0], 2)


def sample(folder: Path, other: Path | None = None) -> None:
    """The whole command, with its imports."""

    def run(checkout: Path) -> float:
        return command("run", SAMPLE, "-o", tempfile.mkdtemp(dir=folder), checkout=checkout).processor_seconds

    rounds = [[run(checkout) for checkout in checkouts(other)] for _ in range(RUNS)]
    show_gain("rsmh run sample_raw", rounds, 1.5)


def watch(folder: Path, other: Path | None = None) -> None:
    """`watch --once` when the last file of a CL61's day has arrived."""
    *earlier, last = reading.cl61_files(folder / "cl61", 288)

    def run(checkout: Path) -> float:
        raw, output = (Path(tempfile.mkdtemp(dir=folder)) for _ in range(2))
        for arrived in (earlier, [last]):
            for file in arrived:
                os.utime(shutil.copy(file, raw), (time.time() - 600,) * 2)  # long finished
            used = command("watch", raw, "-o", output, "--once", "--no-plot", checkout=checkout)
        if json.loads((output / "latest.json").read_text())["time"][11:15] != "23:5":
            raise SystemExit("the new file does not show")
        return used.processor_seconds

    show_gain("watch --once, one new CL61 file", [[run(checkout) for checkout in checkouts(other)]])


def day(folder: Path) -> None:
    from ceilopyter import read_cl_file

    site = simulate("cumulus", lidar=Sampling(step=16, gate=10, bottom=10, top=15400))
    raw = folder / "cl51.dat"
    size = raw.write_bytes(vaisala.encode(site.lidar, model="cl51"))

    def run() -> None:
        job = Job(Path(tempfile.mkdtemp(dir=folder)), site.site, step=600, plot=False)
        if not run_archive([str(raw)], job).written:
            raise SystemExit("no day was written")

    ours, theirs = best_of(run, lambda: read_cl_file(raw))
    detail = f"{ours:.2f} s against {theirs:.2f} s, {size / 1e6:.0f} MB"
    show("CL51 day to result / ceilopyter reading it", ours / theirs, "<=", 0.5, detail)


def retrieval(folder: Path) -> None:
    try:
        from aprofiles.profiles import ProfilesData
    except ImportError:
        print("retrieval: skipped, because aprofiles is not installed")
        return
    site = simulate("cumulus")
    lidar = site.lidar
    signal = lidar.backscatter.values.astype(float)
    theirs = xr.Dataset(
        {
            "attenuated_backscatter_0": (("time", "altitude"), signal / np.nanmedian(signal[:, :20])),
            "station_altitude": ("time", np.zeros(lidar.sizes["time"])),
        },
        {"time": lidar.time.values, "altitude": lidar.height.values},
    )

    def peer() -> None:
        with warnings.catch_warnings(action="ignore"):
            ProfilesData(theirs.copy()).clouds(method="vg", zmin=300).pbl()  # zmin as in its own example

    own, other = best_of(lambda: rsmh.retrieve(lidar, site=site.site), peer)
    detail = f"{own:.3f} s against {other:.2f} s, {lidar.sizes['time']} x {lidar.sizes['height']} values"
    show("retrieval, times as fast as A-Profiles", other / own, ">=", 8, detail)


def archive(folder: Path, days: int) -> list[Path]:
    """A ceilometer's files for its first days."""
    raw = folder / "raw"
    for number in range(days):
        write_files(raw, ceilometer_file(number))
    return [raw / "site.toml", *sorted(raw.glob("lidar/*"))[:days]]


def run_days(folder: Path, days: int, output: str, *options: object) -> Cost:
    used = command("run", *archive(folder, days), "-o", folder / output, *options)
    if len(list((folder / output).glob("mh_*.nc"))) != days:
        raise SystemExit(f"{output}: not {days} days")
    return used


def jobs(folder: Path) -> None:
    one, two = (run_days(folder, 60, f"jobs-{count}", "--jobs", count) for count in (1, 2))
    detail = f"{one.seconds:.1f} s and {two.seconds:.1f} s, with plots"
    show("60 days, 2 jobs times as fast as 1", one.seconds / two.seconds, ">=", 1.7, detail)
    show("  memory of a worker, MB", two.megabytes, "<=", 600, "with plots")
    _again(folder, 60, "jobs-2", two)


def scale(folder: Path) -> None:
    short, long = (run_days(folder, days, f"days-{days}", "--jobs", 2, "--no-plot") for days in (30, 300))
    detail = f"{short.seconds:.1f} s and {long.seconds:.1f} s, no plots"
    show("300 days / 30 days, time", long.seconds / short.seconds, "<=", 11, detail)
    detail = f"{short.megabytes:.0f} MB and {long.megabytes:.0f} MB in the largest process"
    show("300 days / 30 days, memory", long.megabytes / short.megabytes, "<=", 1.2, detail)
    _again(folder, 300, "days-300", long, "--no-plot")


def again(folder: Path) -> None:
    if not (folder / "jobs-2").exists():  # otherwise that row has shown it
        _again(folder, 60, "again", run_days(folder, 60, "again", "--jobs", 2))


def _again(folder: Path, days: int, output: str, first: Cost, *options: object) -> None:
    second = run_days(folder, days, output, "--jobs", 2, *options)
    share = 100 * second.seconds / first.seconds
    show("  unchanged and run again, % of the first run", share, "<=", 5, f"{second.seconds:.2f} s")


def cost(folder: Path) -> None:
    """What a day of a whole station costs, for planning larger work."""
    days, raw = 12, folder / "station"
    for number in range(days):
        write_files(raw, station_files(number))
    for options in (["--no-plot"], []):
        output = Path(tempfile.mkdtemp(dir=folder))
        used = command("run", raw, "-o", output, "--jobs", 1, *options)
        read, written = (
            sum(file.stat().st_size for file in f.rglob("*.*")) / days / 1e6 for f in (raw, output)
        )
        print(
            f"station day, {'no' if options else 'with'} plot: {used.processor_seconds / days:.2f} s "
            f"of CPU, {read:.1f} MB read, {written:.2f} MB written, {used.megabytes:.0f} MB of memory"
        )


def start(folder: Path) -> None:
    show("rsmh --help, s", min(command("--help").seconds for _ in range(RUNS)), "<=", 0.3, "")


COMPARED = read, cl61, warm, sample, watch
ROWS = {row.__name__: row for row in (*COMPARED, day, retrieval, start, jobs, again, scale, cost)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(ROWS))
    parser.add_argument("--against", type=Path, metavar="OTHER_CHECKOUT")
    given = parser.parse_args()
    if not ROWS.keys() >= set(given.rows):
        parser.error(f"ROW is one of: {', '.join(ROWS)}")
    for checkout in checkouts(given.against):  # as pip does when it installs
        compileall.compile_dir(checkout / "rsmh", quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        for name in given.rows or ROWS:
            ROWS[name](Path(folder), *[given.against] * (ROWS[name] in COMPARED))


if __name__ == "__main__":
    main()

"""Time the reading of simulated ceilometer files: by rsmh, by ceilopyter, and by another checkout of rsmh.

    python benchmarks/reading.py [OTHER_CHECKOUT]

It needs the extra `test`. It compares processor time, the best of several runs taken in turns, so that other
work on the machine matters little.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import netCDF4
import numpy as np

from rsmh.data.profiles import make_profiles
from rsmh.testing import Sampling, simulate
from rsmh.testing.writers.vaisala import encode

MESSAGES, GATES, RUNS = 5400, 1540, 7
HERE = Path(__file__).resolve().parents[1]

# Reads the files once for each line that it is sent, and answers with the time and the profiles found.
_READER = """
import logging, sys, time, warnings
logging.disable(); warnings.simplefilter("ignore")
name, *files = sys.argv[1:]
if name == "rsmh":
    import rsmh
    count = lambda file: rsmh.read(file).sizes["time"]
else:
    import ceilopyter
    read = getattr(ceilopyter, name)
    count = lambda file: len(read(file)[1] if name == "read_cl_file" else read(file).time)
for _ in sys.stdin:
    start = time.process_time()
    profiles = sum(map(count, files))
    print(time.process_time() - start, profiles, flush=True)
"""


def using(checkout: Path) -> dict[str, str]:
    """The environment in which `python -P` imports rsmh from this checkout."""
    return os.environ | {"PYTHONPATH": str(checkout.resolve()), "OPENBLAS_NUM_THREADS": "1"}


def in_turns(programs: Sequence[tuple[list, Path]], runs: int) -> np.ndarray:
    """The numbers with which programs, each with its arguments and checkout, answer a line, run by run."""
    with ExitStack() as stack:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        running = [
            stack.enter_context(
                subprocess.Popen([sys.executable, "-P", "-c", *words], env=using(where), **pipes)
            )
            for words, where in programs
        ]

        def once(program: subprocess.Popen) -> list[float]:
            print(file=program.stdin, flush=True)
            return [float(word) for word in program.stdout.readline().split()]

        return np.array([[once(program) for program in running] for _ in range(runs)])


def seconds_per_file(files: Sequence[Path], peer: str, other: Path | None) -> list[float]:
    """Of this rsmh, of a function of ceilopyter, and of the other checkout if there is one."""
    readers = [("rsmh", HERE), (peer, HERE), *([("rsmh", other)] if other else [])]
    seconds, profiles = in_turns([([_READER, name, *files], where) for name, where in readers], RUNS).T
    if np.ptp(profiles):
        raise SystemExit(f"the readers found different numbers of profiles: {profiles[:, 0]}")
    return (seconds.min(axis=1) / len(files)).tolist()


def cl51_day(folder: Path) -> list[Path]:
    """A message every 16 s: a mixed layer, noise that grows with range, and a flickering inclinometer."""
    random = np.random.default_rng(0)
    height = (np.arange(GATES) + 0.5) * 10
    times = np.datetime64("2024-06-16") + np.arange(MESSAGES) * np.timedelta64(16, "s")
    noise = random.normal(size=(MESSAGES, GATES)) * 2e-8 * (height / 1000) ** 2
    variables = {"backscatter": 1e-6 * (height < 1200) + noise, "tilt": random.integers(1, 3, MESSAGES)}
    (folder / "cl51.dat").write_bytes(encode(make_profiles("lidar", times, height, variables), model="cl51"))
    return [folder / "cl51.dat"]


def _five_minutes(gate: float, gates: int, count: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Unix times and backscatter of a simulated day's first files, a profile every 15 s."""
    lidar = simulate("cumulus", lidar=Sampling(step=15, gate=gate, bottom=gate, top=gate * gates)).lidar
    seconds = (lidar.time.values - np.datetime64(0, "s")) / np.timedelta64(1, "s") + 7.5
    signal = np.nan_to_num(lidar.backscatter.values)
    return [(seconds[n * 20 :][:20], signal[n * 20 :][:20]) for n in range(count)]


def _add(
    group: netCDF4.Dataset, name: str, dims: tuple, values: object, units: str = "", **how: object
) -> None:
    values = np.asarray(values)
    variable = group.createVariable(name, values.dtype, dims, **how)
    variable.setncatts({"long_name": name} | ({"units": units} if units else {}))
    variable[...] = values


def cl61_files(folder: Path, count: int = 12) -> list[Path]:
    """Files with as many variables and groups as a CL61's software 1.2 writes, compressed alike."""
    folder.mkdir(exist_ok=True)
    how = {"zlib": True, "complevel": 1, "fill_value": -999}
    for number, (seconds, signal) in enumerate(_five_minutes(4.8, 3276, count)):
        with netCDF4.Dataset(folder / f"live_{number:03}.nc", "w") as file:
            file.setncatts(
                {"title": "CL61D, simulated", "unit": "m", "instrument_serial_number": "SIMULATED"}
            )
            for name, size in (("time", None), ("range", signal.shape[1]), ("layer", 5)):
                file.createDimension(name, size)
            _add(file, "time", ("time",), seconds, "seconds since 1970-01-01 00:00:00.000", **how)
            _add(file, "range", ("range",), 4.8 * np.arange(1, signal.shape[1] + 1), "m", **how)
            _add(file, "layer", ("layer",), np.arange(5, dtype="i4"), **how)
            for name in ("beta_att", "p_pol", "x_pol", "linear_depol_ratio"):
                _add(file, name, ("time", "range"), signal, chunksizes=(1, signal.shape[1]), **how)
            file["beta_att"].averaging_time_in_seconds = 15
            for name, value in (("latitude", 48.5), ("longitude", 9.0), ("elevation", 200.0)):
                _add(file, name, (), value, fill_value=-999)
            for name in ("cloud_base_heights", *(f"cloud_{n}" for n in range(4))):
                _add(file, name, ("time", "layer"), np.full((20, 5), -999, "i4"), "m", **how)
            _add(file, "tilt_angle", ("time",), np.full(20, 3.4, "f4"), "degrees", **how)
            flags = ["fog_detection", "precipitation_detection", "height_offset", "tilt_correction"]
            status = ["Device_overall", "Measurement_status", "Transmitter_overall", "Receiver_overall"]
            status += ["Window_blocking", "Window_condition"]
            for path, names, total in (("", flags, 14), ("status", status, 38), ("monitoring", [], 10)):
                group = file.createGroup(path) if path else file
                for name in names + [f"other_{n}" for n in range(total - len(names))]:
                    _add(group, name, ("time",), np.zeros(20, "i2"), **how)
    return sorted(folder.glob("live_*.nc"))[:count]


def chm15k_files(folder: Path, count: int = 12) -> list[Path]:
    """Files of five minutes with as many variables as a CHM15k writes."""
    for number, (seconds, signal) in enumerate(_five_minutes(15, 1024, count)):
        with netCDF4.Dataset(folder / f"chm_{number:03}.nc", "w", format="NETCDF3_CLASSIC") as file:
            file.setncatts({"title": "CHM15k Nimbus, simulated", "software_version": "17.05.1 2.13 1.040 0"})
            file.source = "SIMULATED"
            for name, size in (("time", None), ("range", signal.shape[1]), ("layer", 3)):
                file.createDimension(name, size)
            _add(file, "time", ("time",), seconds + 2082844800, "seconds since 1904-01-01 00:00:00")
            _add(file, "range", ("range",), np.arange(1, signal.shape[1] + 1, dtype="f4") * 15, "m")
            _add(file, "beta_raw", ("time", "range"), signal / np.float32(3e-12))
            for name, value in {
                "zenith": 0,
                "wavelength": 1064,
                "cho": 0,
                "latitude": 48,
                "longitude": 9,
            }.items():
                _add(file, name, (), np.float32(value))
            for name in ("cbh", "pbl"):
                _add(file, name, ("time", "layer"), np.full((20, 3), -1, "i2"), "m")
            for name in ("sci", "error_ext", *(f"other_{n}" for n in range(32))):
                _add(file, name, ("time",), np.zeros(20, "i4"))
    return sorted(folder.glob("chm_*.nc"))


CASES = {
    "CL51, a day's log": (cl51_day, "read_cl_file"),
    "CL61, 5 minutes": (cl61_files, "read_cl61"),
    "CHM15k, 5 minutes": (chm15k_files, "read_chm15k"),
}


def main(other: Path | None = None) -> None:
    print(f"Processor time for one file, best of {RUNS}; in brackets, as a multiple of rsmh's")
    with tempfile.TemporaryDirectory() as folder:
        for name, (write, peer) in CASES.items():
            ours, *others = seconds_per_file(write(Path(folder)), peer, other)
            beside = zip(("ceilopyter", other), others, strict=False)
            said = "".join(f"   {who} {1000 * theirs:.1f} ms ({theirs / ours:.1f})" for who, theirs in beside)
            print(f"{name:20} rsmh {1000 * ours:6.1f} ms{said}", flush=True)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))

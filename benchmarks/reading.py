"""Time the reading of a simulated CL51 day, checksums verified, by rsmh and by ceilopyter.

Run it as `python benchmarks/reading.py`, with the extra `test` installed. It compares processor time, the
best of several runs, so that other work on the machine matters little.
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from ceilopyter import read_cl_file

import rsmh
from rsmh.data.profiles import make_profiles
from rsmh.testing.writers.vaisala import encode

MESSAGES, GATES, RUNS = 5400, 1540, 5


def simulated_day() -> bytes:
    """A message every 16 s: a mixed layer, noise that grows with range, and a flickering inclinometer."""
    random = np.random.default_rng(0)
    height = (np.arange(GATES) + 0.5) * 10
    times = np.datetime64("2024-06-16") + np.arange(MESSAGES) * np.timedelta64(16, "s")
    noise = random.normal(size=(MESSAGES, GATES)) * 2e-8 * (height / 1000) ** 2
    variables = {"backscatter": 1e-6 * (height < 1200) + noise, "tilt": random.integers(1, 3, MESSAGES)}
    return encode(make_profiles("lidar", times, height, variables), model="cl51")


def processor_seconds(count_profiles: Callable[[], int]) -> float:
    """The time of one run, which must have read the whole day."""
    start = time.process_time()
    profiles = count_profiles()
    seconds = time.process_time() - start
    if profiles != MESSAGES:
        raise SystemExit(f"read {profiles} of {MESSAGES} messages")
    return seconds


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cl51.dat"
        size = path.write_bytes(simulated_day())
        readers = (lambda: rsmh.read(path).sizes["time"], lambda: len(read_cl_file(path)[1]))
        ours, theirs = np.min([[processor_seconds(read) for read in readers] for _ in range(RUNS)], axis=0)
    print(f"{MESSAGES} messages of {GATES} gates, {size / 1e6:.0f} MB; processor time, best of {RUNS}")
    print(f"rsmh.read                {ours:6.3f} s")
    print(f"ceilopyter.read_cl_file  {theirs:6.3f} s")
    print(f"ratio                    {theirs / ours:6.1f}")


if __name__ == "__main__":
    main()

"""A simulated station's raw files for any number of days, shared by speed.py and station.py."""

from functools import cache
from pathlib import Path

import numpy as np
import xarray as xr

from rsmh.data.soundings import ascents
from rsmh.data.sources import select
from rsmh.testing import Sampling, Simulation, simulate
from rsmh.testing.writers import consensus, fluxes, metek, vaisala, wyoming

FIRST_DAY = np.datetime64("2024-05-01", "ns")
DAY = np.timedelta64(1, "D")
WEATHER = ("clear", "cumulus", "windy", "rain", "clear", "fog")
SITE = 'name = "Simulated site"\nlatitude = 48.5\nlongitude = 9.0\naltitude = 200\n'


@cache
def _simulated() -> Simulation:
    lidar = Sampling(step=60, gate=10, bottom=10, top=4500)
    return simulate(WEATHER, days=len(WEATHER), date=FIRST_DAY, lidar=lidar, releases=(5.25, 11.25))


def _piece(dataset: xr.Dataset, day: int, hours: tuple[float, float]) -> xr.Dataset:
    """Some hours of any day. The simulated days repeat."""
    like = day % len(WEATHER)
    start, end = (FIRST_DAY + like * DAY + np.timedelta64(round(hour * 3600), "s") for hour in hours)
    piece = select(dataset, start, end)
    return piece.assign_coords(time=piece.time.values + (day - like) * DAY)


def _date(day: int) -> str:
    return str((FIRST_DAY + day * DAY).astype("datetime64[D]"))


@cache
def _log(day: int) -> bytes:
    return vaisala.encode(_piece(_simulated().lidar, day, (0, 24)))


def ceilometer_file(day: int) -> dict[str, bytes]:
    """A CL31's log of one day: a message a minute, 770 gates."""
    like = day % len(WEATHER)  # time stamps lie outside the checksums, so a log can be dated anew
    return {f"lidar/{_date(day)}.dat": _log(like).replace(_date(like).encode(), _date(day).encode())}


def station_files(day: int, hours: tuple[float, float] = (0, 24)) -> dict[str, bytes]:
    """The files of one day, counted from `FIRST_DAY`, as they stand after these hours.

    A CL31 with a message a minute, a sodar, a profiler, fluxes and two soundings.
    """
    site, date = _simulated(), _date(day)
    files = {
        f"lidar/{date}.dat": vaisala.encode(_piece(site.lidar, day, hours)),
        f"sodar/{date}.sdr": metek.encode(_piece(site.sodar, day, hours)),
        f"profiler/{date}.cns": consensus.encode(_piece(site.profiler, day, hours)),
        f"surface/{date}.csv": fluxes.encode(_piece(site.surface, day, hours)),
    }
    soundings = _piece(site.soundings, day, hours)
    for number, ascent in enumerate(ascents(soundings)):
        files[f"sonde/{date}_{number}.csv"] = wyoming.encode(ascent)
    return files


def write_files(folder: Path, files: dict[str, bytes]) -> None:
    """Write those of the files that are new or have grown, and the site file."""
    for name, content in {**files, "site.toml": SITE.encode()}.items():
        path = folder / name
        if not path.exists() or path.stat().st_size != len(content):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)

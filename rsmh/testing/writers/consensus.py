"""Writing a profiler dataset as a LAP-3000 consensus file."""

from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from rsmh.data.arrays import seconds, spacing
from rsmh.data.physics import LIGHT_SPEED

_ELEVATION = 74.5  # degrees, of the oblique beams
_MISSING = 999999


def encode(
    dataset: xr.Dataset,
    *,
    station: str = "SIMULATED",
    beams: Literal[3, 5] = 3,
    utc_offset: float = 0.0,
    decimals: int = 0,
    high_mode: xr.Dataset | None = None,
) -> bytes:
    """The file that the profiler would have written, with the same SNR in every beam.

    `high_mode` is a second dataset with the same times and coarser gates. The format does not state the
    frequency: name the model `lap3000_1290` or `lap3000_915` in the site file. Real profilers write the
    SNR with no `decimals`.
    """
    length = dataset.attrs.get("averaging_seconds") or spacing(seconds(dataset.time.values), 1800)
    minutes = max(round(length / 60), 1)
    starts = pd.DatetimeIndex(dataset.time.values) + pd.Timedelta(minutes=60 * utc_offset - minutes / 2)
    latitude, longitude, altitude = (dataset.attrs.get(n, 0) for n in ("latitude", "longitude", "altitude"))
    modes = [_mode(mode, beams, minutes, decimals) for mode in (dataset, high_mode) if mode is not None]
    lines = []
    for index, start in enumerate(starts.round("s")):
        for settings, tables in modes:
            lines += [
                f" {station}",
                " WINDS    rev 5.1",
                f" {latitude:6.2f} {longitude:7.2f} {altitude:6.0f}",
                f"  {start:%y %m %d %H %M %S} {round(-60 * utc_offset):3d}",
                *settings,
                *tables[index],
                "$",
            ]
    return "".join(f"{line}\r\n" for line in lines).encode()


def _mode(dataset: xr.Dataset, beams: int, minutes: int, decimals: int) -> tuple[list[str], list[list[str]]]:
    """The lines of settings, and the rows of each record."""
    height, snr = dataset.height.values, dataset["snr"].values
    w, speed, direction = (
        dataset[name].values if name in dataset else np.full(snr.shape, np.nan)
        for name in ("w", "wind_speed", "wind_direction")
    )
    azimuths = [90.0 * beam for beam in range(beams - 1)]
    up, out = np.sin(np.radians(_ELEVATION)), np.cos(np.radians(_ELEVATION))
    towards = [-w, *(speed * np.cos(np.radians(direction - azimuth)) * out - w * up for azimuth in azimuths)]
    columns = [
        (speed, 1),
        (direction, 0),
        *((radial, 1) for radial in towards),
        *((4.0 * np.isfinite(radial), 0) for radial in towards),
        *[(snr, decimals)] * beams,
    ]
    cells = [
        np.where(np.isnan(v), f"{_MISSING:9d}", np.char.mod(f"%9.{places}f", v)) for v, places in columns
    ]
    tables = [
        [f"{z / 1000:6.3f}" + "".join(row) for z, row in zip(height, record, strict=True)]
        for record in np.stack(cells, axis=-1).tolist()
    ]
    delay, pulse = (round(2e9 * z / up / LIGHT_SPEED) for z in (height[0], np.diff(height[:2]).sum() or 60))
    count = height.size
    settings = [
        f" {minutes:3d} {beams:2d} {count:3d}",
        " 02:04 (2.0)" * beams,
        f"  200 200 50 50 {pulse} {pulse} 30 30",
        f"  10.0  10.0  0  {delay} {delay} {count} {count} {pulse} {pulse}",
        "  0 90.0" + "".join(f"  {azimuth:.0f} {_ELEVATION}" for azimuth in azimuths),
        "    HT"
        + "".join(f"{n:>9}" for n in ("SPD", "DIR", *["RAD"] * beams, *["CNT"] * beams, *["SNR"] * beams)),
    ]
    return settings, tables

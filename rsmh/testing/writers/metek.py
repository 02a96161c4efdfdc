"""Writing a sodar dataset as a Metek .sdr file."""

import numpy as np
import pandas as pd
import xarray as xr

from rsmh.data.arrays import Array, seconds, spacing
from rsmh.filters.absorption import absorption


def encode(
    dataset: xr.Dataset,
    *,
    frequency_hz: float = 2200.0,
    utc_offset: int = 0,
    decimals: int = 1,
    averaging_seconds: float | None = None,
) -> bytes:
    """The file that a Metek sodar would have written: the vertical beam and the winds, without spectra.

    The echo loses what the air absorbs, which the instrument file `metek` puts back. Real units write it
    with no `decimals`. The format has no place for a vendor's height but a flag at the nearest gate.
    """
    height = dataset.height.values.round()
    step = height[1] - height[0] if height.size > 1 else 20.0
    length = averaging_seconds or dataset.attrs.get("averaging_seconds")
    length = round(length or spacing(seconds(dataset.time.values), 600))
    silent = dataset.drop_vars(["temperature", "relative_humidity", "pressure"], errors="ignore")
    silent = silent.assign(echo=xr.zeros_like(dataset["echo"]))
    loss = absorption(silent, frequency_hz=frequency_hz, altitude=dataset.attrs.get("altitude"))["echo"]
    echo = (dataset["echo"] - loss).values

    rows: dict[str, tuple[Array, int]] = {"R 3": (echo, decimals)}
    if "vendor_height" in dataset:
        distance = np.abs(height - dataset["vendor_height"].values[:, None])
        nearest = np.arange(height.size) == np.nan_to_num(distance).argmin(axis=1)[:, None]
        rows["IH3"] = (1.0 * (nearest & (distance <= step)), 0)
    for tag, name, sign, places in (
        ("VR3", "w", -1, 2),
        ("V  ", "wind_speed", 1, 1),
        ("D  ", "wind_direction", 1, 0),
        ("S 3", "sigma_w", 1, 2),
        ("SN3", "snr", 1, 1),
    ):
        if name in dataset:
            rows[tag] = (sign * dataset[name].values, places)

    top = height[-1] + step / 2
    every = np.append(height, top + step * np.array([5.5, 6.5]))
    zone = f"UTC{utc_offset:+03d}" if utc_offset else "UTC"
    settings = (
        f"{zone} AVE{length:6d} MIN{height[0] - step / 2:6.0f} MAX{np.ceil(top):6.0f} "
        f"NOI{top + 5 * step:6.0f} STP{step:6.0f} VOL{'  4095' * 6} XMT{frequency_hz:6.0f}     0 "
        "AZI     0    90     0   180   270 ZEN    15    15     0    15    15"
    )
    ends = pd.DatetimeIndex(dataset.time.values) + pd.Timedelta(seconds=length / 2 + 3600 * utc_offset)
    lines = []
    for index, end in enumerate(ends.round("s")):
        lines += [f"SDR {end:%y%m%d%H%M%S} {settings}", _row("H  ", every, 0)]
        lines += [_row(tag, values[index], places) for tag, (values, places) in rows.items()]
        lines.append(_row("ER3", np.zeros(every.size), 0))
    return "".join(f"{line}\r\n" for line in lines).encode("ascii")


def _row(tag: str, values: Array, places: int) -> str:
    cells = (f"{value:6.{places}f}" for value in values.tolist())
    return tag + "".join(" " * 6 if len(cell) > 6 or "n" in cell else cell for cell in cells)

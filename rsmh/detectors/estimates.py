"""Evidence from heights found elsewhere: by a sounding at its release, or by a model."""

import numpy as np

from rsmh.data.arrays import Array, Times, nearest, ramp, seconds
from rsmh.data.evidence import HEIGHTS, LOG_HEIGHTS, Z90, Evidence, Features
from rsmh.data.result import Rows

_VALID = 900.0  # s either side of the release; the tracker carries it further


def detect_sonde(time: Times, step: np.timedelta64, releases: Times, rows: Rows) -> Evidence:
    """Evidence from the soundings' rows. An ascent is one path through a lumpy top, so it weighs little."""
    count = time.size
    closest = nearest(seconds(releases), seconds(time), later=False)
    lag = np.abs(seconds(time) - seconds(releases)[closest])
    row = {name: values[closest] for name, values in rows.items()}
    present = (lag <= max(_VALID, step / np.timedelta64(2, "s"))) & (row["status"] != "no_data")

    at = np.flatnonzero(present & (row["status"] == "within_range"))
    own = np.log(row["upper_m"][at] / np.maximum(row["lower_m"][at], 1)) / (2 * Z90)
    spread = np.hypot(np.fmax(own, 0.08), 0.1 * lag[at] / _VALID)
    trust = np.maximum(ramp(spread, 0.5, 0.12), 0.1)
    features = Features.of("sonde", at, row["height_m"][at], spread, stable=trust, convective=trust)
    outside = ramp(row["lower_m"][:, None] / HEIGHTS, 1, 1.5) + ramp(
        HEIGHTS / np.maximum(row["upper_m"], 1)[:, None], 1, 1.5
    )
    against = (outside * present[:, None])[:, None]
    low, high = (np.where(present, row[name], np.nan) for name in ("range_min_m", "range_max_m"))
    return Evidence(features, np.ones_like(against), against, low, high, np.zeros(count, dtype=int), present)


def model_hint(rows: Rows, *, spread: float) -> Array:
    """A modelled height as weak evidence: it can tip the choice between two layers, and no more.

    Only growth by day counts. The formulas for the night are often off by a factor of three.
    """
    height = np.where(rows["regime"] == "convective", np.maximum(rows["model_height_m"], 1), np.nan)
    distance = (LOG_HEIGHTS - np.log(height)[:, None]) / spread
    return np.nan_to_num(0.3 * np.exp(-0.5 * distance**2))[:, None]

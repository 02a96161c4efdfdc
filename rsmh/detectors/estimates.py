"""Evidence from heights found elsewhere: by a sounding, a temperature profiler or a model."""

import numpy as np

from rsmh.data.arrays import Array, Times, nearest, ramp, seconds
from rsmh.data.evidence import FAINT, HEIGHTS, LOG_HEIGHTS, Z90, Evidence, Features, bell
from rsmh.data.result import Rows, flag_bits

_VALID = 900.0  # s either side of a release; the tracker carries it further
_AGEING = 0.1  # what that time adds to the spread of the logarithm of the height
_SPREADS = 0.08, 0.12, 0.5  # the least spread, that up to which a height is fully trusted, and hardly at all
_OUTSIDE = 1.5  # the factor beyond its bounds at which a height is ruled out
_REMOTE = 0.5  # the weight of a temperature profiler's bounds: its errors last for hours
_MODEL = 0.3  # what a model gains for its height in ten minutes, in natural-log units


def detect_sonde(time: Times, step: np.timedelta64, releases: Times, rows: Rows) -> Evidence:
    """Evidence from the soundings' rows. An ascent is one path through a lumpy top, so it weighs little."""
    closest = nearest(seconds(releases), seconds(time), later=False)
    lag = np.abs(seconds(time) - seconds(releases)[closest])
    row = {name: values[closest] for name, values in rows.items()}
    row["status"][lag > max(_VALID, step / np.timedelta64(2, "s"))] = "no_data"
    return _from_rows("sonde", row, _AGEING * lag / _VALID, 1.0)


def detect_temperature(rows: Rows) -> Evidence:
    """Evidence from a temperature profiler's rows."""
    return _from_rows("temperature", rows, np.zeros(rows["status"].size), _REMOTE)


def _from_rows(method: str, rows: Rows, ageing: Array, weight: float) -> Evidence:
    present, status = rows["status"] != "no_data", rows["status"]
    at = np.flatnonzero(status == "within_range")
    own = np.log(rows["upper_m"][at] / np.maximum(rows["lower_m"][at], 1)) / (2 * Z90)
    spread = np.hypot(np.fmax(own, _SPREADS[0]), ageing[at])
    trust = np.maximum(ramp(spread, _SPREADS[2], _SPREADS[1]), 2 * FAINT)
    features = Features.of(method, at, rows["height_m"][at], spread, stable=trust, convective=trust)
    beyond = np.fmax(rows["lower_m"][:, None] / HEIGHTS, HEIGHTS / np.maximum(rows["upper_m"], 1)[:, None])
    against = (weight * ramp(beyond, 1, _OUTSIDE) * present[:, None])[:, None]
    low, high = (np.where(present, rows[name], np.nan) for name in ("range_min_m", "range_max_m"))
    ground = (status == "above_range").astype(float) - (status == "below_range")
    flags = flag_bits(rows["flags"]) * present
    return Evidence(features, np.ones_like(against), against, low, high, flags, present, ground, 0 * ground)


def model_hint(rows: Rows, *, spread: float) -> Array:
    """A modelled height as weak evidence: it can tip the choice between two layers, and no more.

    Only growth by day counts. The formulas for the night are often off by a factor of three.
    """
    height = np.where(rows["regime"] == "convective", np.maximum(rows["model_height_m"], 1), np.nan)
    return np.nan_to_num(_MODEL * bell((LOG_HEIGHTS - np.log(height)[:, None]) / spread))[:, None]

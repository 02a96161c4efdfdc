"""The intervals that results are given for."""

import re
from datetime import timedelta

import numpy as np

from rsmh.data.arrays import Times, as_times
from rsmh.errors import UsageError

DEFAULT_STEP = "10min"
_UNITS = {"s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "hr": 3600, "hour": 3600}


def parse_step(step: str | timedelta | np.timedelta64) -> np.timedelta64:
    """The length of an interval, from text such as 10min. It must divide the day."""
    length = 0.0
    if isinstance(step, timedelta | np.timedelta64):
        length = float(np.timedelta64(step) / np.timedelta64(1, "s"))
    elif match := re.fullmatch(r"(\d+(?:\.\d+)?) *([a-z]+)", str(step).strip().lower()):
        length = float(match[1]) * _UNITS.get(match[2], 0)
    if not 60 <= length <= 3600 or length % 2 or 86400 % length:
        raise UsageError(f"the step '{step}' must lie between 1min and 1h and divide the day, such as 10min.")
    return np.timedelta64(int(length), "s")


def interval_centres(start: np.datetime64, end: np.datetime64, step: np.timedelta64) -> Times:
    """Centres of the intervals, counted from midnight, that hold `start`, `end` and all between."""
    epoch = np.datetime64(0, "s")
    first, last = (start - epoch) // step, (end - epoch) // step
    return as_times(epoch + np.arange(first, last + 1) * step + step // 2)

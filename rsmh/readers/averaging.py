"""The length of a file's averages, and the way from their time stamps to their centres."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from rsmh.data.arrays import SECOND, Times

LONGEST_AVERAGE = 86_400.0  # s


def commonest(values: Iterable[float | None]) -> float | None:
    """The commonest of the known values; of equally common ones, the first."""
    counts = Counter(value for value in values if value is not None and np.isfinite(value))
    return float(counts.most_common(1)[0][0]) if counts else None


def commonest_step(time: Times, *, longest: float = np.inf) -> float | None:
    """The commonest time between records, up to `longest` s; of equally common ones, the shortest."""
    steps = (np.diff(np.unique(time[~np.isnat(time)])) / SECOND).round(3)
    return commonest(np.sort(steps[(steps > 0) & (steps <= longest)]).tolist())


def median_length(seconds: ArrayLike) -> float | None:
    """The median of those lengths that an average can have."""
    values = np.asarray(seconds, dtype=float)
    known = values[(values > 0) & (values <= LONGEST_AVERAGE)]
    return float(np.median(known)) if known.size else None


def median_step(time: Times) -> float | None:
    """The median time between records in s, for stamps that waver too much to have a commonest step."""
    return median_length(np.diff(np.sort(time)) / SECOND)


def shifted(time: Times, seconds: ArrayLike) -> Times:
    """Times moved by so many seconds, to the millisecond; not moved where those are unknown."""
    seconds = np.asarray(seconds, dtype=float)
    known = np.where(np.abs(seconds) <= LONGEST_AVERAGE, seconds, 0)
    return time + np.round(known * 1000).astype("timedelta64[ms]")


def centres(start: Times, end: Times, *, longest: float = LONGEST_AVERAGE) -> Times:
    """The middle of each average; NaT unless it ends after its start and within `longest` s."""
    length = (end - start) / SECOND
    return np.where((length > 0) & (length <= longest), start + (end - start) / 2, np.datetime64("NaT", "ns"))

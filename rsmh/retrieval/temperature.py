"""The rows of a temperature profiler: a radiometer or a RASS."""

import numpy as np
import xarray as xr

from rsmh.data.arrays import SECOND, Array, Mask, Times, seconds
from rsmh.data.filtered import record_length
from rsmh.data.instrument import Instrument
from rsmh.data.result import Flag, Rows, blank_rows, flag_text
from rsmh.data.sun import solar_elevation
from rsmh.errors import UsageError
from rsmh.filters.chain import arguments
from rsmh.soundings.profilers import Reading, read_profile

_DRYING = 1200.0  # s after rain for which a radome stays wet


def temperature_rows(
    profiles: xr.Dataset,
    instrument: Instrument,
    *,
    time: Times,
    step: np.timedelta64,
    latitude: float,
    longitude: float,
    rain: Mask | None = None,
) -> Rows:
    """What the mean profile of each interval says. `rain` marks the intervals in which others saw it rain.

    The instrument's `detector` settings are those of `read_profile`, and `drying`, in seconds.
    """
    settings = ({"moisture": 0.0} if profiles.attrs.get("virtual") else {}) | instrument.detector
    drying = settings.pop("drying", _DRYING)
    if isinstance(drying, bool) or not isinstance(drying, int | float) or drying < 0:
        raise UsageError(f"drying = {drying!r} must be a number of seconds, 0 or more.")
    settings = arguments(read_profile, settings, {})
    recorded, centres = seconds(profiles.time.values), seconds(time)
    # A record that is longer than an interval serves each one whose centre it covers.
    reach = max(float(step / SECOND), record_length(profiles)) / 2

    def totals(values: np.ndarray, before: float = 0.0) -> Array:
        first, end = np.searchsorted(recorded, [centres - reach - before, centres + reach])
        running = np.insert(np.cumsum(values, axis=0, dtype=float), 0, 0, axis=0)
        return np.asarray(running[end] - running[first])

    def reported(name: str, before: float = 0.0) -> Mask:
        return totals(profiles[name].values > 0, before) > 0 if name in profiles else np.zeros_like(present)

    temperature = profiles.temperature.transpose("time", "height").values
    known = np.isfinite(temperature) & (profiles.height.values >= instrument.blind_range)
    records, counts = totals(np.ones(recorded.size)), totals(known)
    present = records > 0
    # A level that only some of the records have would put their own warmth into the profile as a step.
    common = (counts > 0) & (counts > 0.5 * counts.max(axis=1, keepdims=True))
    means = totals(np.where(known, temperature, 0)) / np.where(common, counts, np.nan)
    wet = present & (reported("vendor_rain", drying) | (False if rain is None else rain))
    faulty = reported("alarm")

    rows = blank_rows(time.size)
    for index, sun in zip(
        np.flatnonzero(present), solar_elevation(time[present], latitude, longitude), strict=True
    ):
        if wet[index] or faulty[index]:
            reading = Reading(reason="rain" if wet[index] else "fault")
        else:
            reading = read_profile(profiles.height.values, means[index], sun, **settings)
        for column, value in reading._asdict().items():
            rows[column][index] = value
    rows["flags"] = flag_text(np.where(wet, Flag.RAIN, 0) | np.where(faulty, Flag.FAULT, 0))
    return rows

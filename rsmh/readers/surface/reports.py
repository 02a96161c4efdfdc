"""What the readers of weather reports share: one station's reports, as the standard surface dataset."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from rsmh.data.arrays import as_times
from rsmh.data.records import count_skipped, no_records
from rsmh.errors import DataError, suggestion
from rsmh.readers.format import Options
from rsmh.readers.surface.series import build, relative_humidity


class Report(NamedTuple):
    """One observation in SI units, with the cloud cover from 0 to 1; NaN for what it does not give."""

    station: str
    time: np.datetime64
    wind_speed: float
    wind_direction: float
    temperature: float
    dew_point: float
    pressure: float
    cloud_cover: float
    rain: float
    fog: float


def build_reports(
    reports: Sequence[Report], skipped: Mapping[str, int], options: Options, **attrs: Any
) -> xr.Dataset:
    """The dataset. Of several reports for one time the last known values count, as a correction's do."""
    if not reports:
        raise no_records(skipped)
    station, remarks = _station(Counter(report.station for report in reports), options)
    _, stamps, *columns = zip(*(report for report in reports if report.station == station), strict=True)
    time, row = np.unique(as_times(stamps), return_inverse=True)
    variables = {}
    for name, values in zip(Report._fields[2:], np.array(columns, dtype=float), strict=True):
        variables[name] = np.full(time.size, np.nan)
        variables[name][row[~np.isnan(values)]] = values[~np.isnan(values)]
    variables["relative_humidity"] = relative_humidity(variables["temperature"], variables.pop("dew_point"))
    if not (known := {name: values for name, values in variables.items() if not np.isnan(values).all()}):
        raise DataError("its reports hold no wind, temperature or cloud.")
    dataset = build(time, known, remarks, instrument_id=station or None, **attrs)
    count_skipped(dataset, skipped)
    return dataset


def _station(counts: Counter[str], options: Options) -> tuple[str, list[str]]:
    """The option `station`, or else the one that most of the reports are from."""
    if "station" in options:
        if (wanted := str(options["station"]).strip().upper()) not in counts:
            raise DataError(
                f"has no report from {wanted}; {suggestion(wanted, [s for s, _ in counts.most_common(12)])}"
            )
        return wanted, []
    ((station, count),) = counts.most_common(1)
    remedy = f'Choose with the reader option station = "{station}".'
    if count <= counts.total() / 2:
        raise DataError(f"holds reports from {len(counts)} stations. {remedy}")
    return station, [f"of {len(counts)} stations, {station} is used. {remedy}"] if len(counts) > 1 else []

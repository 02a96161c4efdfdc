"""Level 1 and level 2 files of E-PROFILE, the European network of ceilometers."""

from typing import Any

import numpy as np
import xarray as xr

from rsmh.data.arrays import SECOND, Array, median, spacing
from rsmh.data.physics import FOOT
from rsmh.data.records import warn
from rsmh.errors import DataError
from rsmh.readers import netcdf
from rsmh.readers.averaging import median_length, shifted
from rsmh.readers.format import Format, Options
from rsmh.readers.lidar import campbell, chm15k, ct25k, vaisala
from rsmh.readers.lidar.common import lowest, make_lidar, whole_seconds
from rsmh.readers.lidar.variables import axis, heights_by_layer, model_named, status_words
from rsmh.readers.netcdf import metres
from rsmh.readers.source import Source

_LEVEL_1, _LEVEL_2 = "rcs_0", "attenuated_backscatter_0"
_DO_NOT_USE = 1
_ROUNDING = 1.0  # m
_CLOUD_DEPTH = 90.0  # m around a cloud base within which its echo peaks
_SPOILT = {"cl31": vaisala.SPOILT, "cl51": vaisala.SPOILT, "cs135": campbell.SPOILT, "ct25k": ct25k.SPOILT}


def _recognise(source: Source) -> bool:
    return netcdf.has(source, _LEVEL_2, "altitude") or netcdf.has(source, _LEVEL_1, "range", "time")


def _read(source: Source, options: Options) -> xr.Dataset:
    file = source.netcdf
    time, end = axis(file, "time"), whole_seconds(netcdf.times(file))
    altitude = netcdf.number(file, "station_altitude")
    tilt = None
    if _LEVEL_2 in file.variables:
        if altitude is None:
            raise DataError("its heights are above sea level, and it lacks station_altitude.")
        gate, height = axis(file, "altitude"), metres(file, "altitude") - altitude
        backscatter = netcdf.array(file, _LEVEL_2, time, gate) * np.float32(1e-6)
    else:
        gate, height = axis(file, "range"), metres(file, "range")
        backscatter = netcdf.array(file, _LEVEL_1, time, gate)
        tilt = netcdf.optional(file, netcdf.first_of(file, ("tilt_angle", "zenith_angle")), time)
    if "quality_flag" in file.variables:
        backscatter[netcdf.array(file, "quality_flag", time, gate) == _DO_NOT_USE] = np.nan

    length = np.full(end.size, np.nan)
    if "start_time" in file.variables:
        length = (end - whole_seconds(netcdf.times(file, "start_time"))) / SECOND
    # After a gap, the start may be that of the last record before it.
    length = np.clip(length, 0, median_length(length) or 0)

    model = model_named(netcdf.text(file, "instrument_type"), "eprofile")
    status = status_words(file, "error_string", time)
    bases = heights_by_layer(file, netcdf.first_of(file, ("cloud_base_height", "cbh")), time)
    layers = heights_by_layer(file, netcdf.first_of(file, ("pbl", "mlh")), time)
    offsets = _offsets(file, layers, height, tilt, altitude) if model == "chm15k" else [0.0]
    layers = None if layers is None else layers - offsets[0]
    if model == "cs135" and status is not None:
        unit = _unit_of_a_cs135(status, bases, height, backscatter)[:, None]
        bases, layers = (None if heights is None else heights * unit for heights in (bases, layers))
    cloud_base = None if bases is None else lowest(bases)
    station = netcdf.text(file, "wigos_station_id", "wmo_id", "site_location")
    dataset = make_lidar(
        shifted(end, -length / 2),
        height,
        backscatter,
        layers=layers,
        variables={"cloud_base": cloud_base, "tilt": tilt, **_flags(file, time, model, status, cloud_base)},
        latitude=netcdf.number(file, "station_latitude"),
        longitude=netcdf.number(file, "station_longitude"),
        altitude=altitude,
        averaging_seconds=median_length(length),
        instrument_model=model,
        serial_number=netcdf.text(file, "instrument_serial_number") or None,
        instrument_id="-".join(filter(None, (station, netcdf.text(file, "instrument_id")))) or None,
    )
    if len(offsets) > 1:
        warn(
            dataset, "the vendor's layers are taken as above ground; the file does not say whether they are."
        )
    return dataset


def _offsets(
    file: netcdf.File, layers: Array | None, ranges: Array, tilt: Array | None, altitude: float | None
) -> list[float]:
    """What a CHM15k may have added to its layers: nothing, or the station's altitude.

    Level 1 keeps the layers but drops that setting. Without it they are whole numbers of gates.
    """
    if (stated := netcdf.number(file, "cho")) is not None:
        return [stated]
    known = np.unique(layers[layers > 0]) if layers is not None else np.empty(0)
    if not known.size or not altitude or not 0 < altitude < known[0] or ranges.size < 2:
        return [0.0]
    gate = min(ranges[0] or np.inf, spacing(ranges, np.inf))  # the network may have thinned them out
    gate *= np.cos(np.radians(0 if tilt is None else np.nan_to_num(median(tilt))))
    fitting = [
        offset
        for offset in (0.0, altitude)
        if median(np.abs((known - offset + gate / 2) % gate - gate / 2)) < _ROUNDING
    ]
    return fitting if len(fitting) == 1 and known.size > 2 else [0.0, altitude]


def _flags(
    file: netcdf.File, time: str, model: str, status: Array | None, base: Array | None
) -> dict[str, Any]:
    """What the instrument said of itself, as far as level 1 has kept it."""
    flags = chm15k.own_flags(file, time)
    fog = [flags["vendor_fog"]] if "vendor_fog" in flags else []
    if (detected := netcdf.optional(file, "fog_detection", time)) is not None:
        fog.append(detected > 0)
    # A CHM15k also gives a vertical visibility under cloud; the others only where they find no base.
    if (visibility := netcdf.optional(file, "vertical_visibility", time)) is not None and base is not None:
        fog.append((visibility > 0) & np.isnan(base))
    if fog:
        flags["vendor_fog"] = np.any(fog, axis=0)
    if (rain := netcdf.optional(file, "precipitation_detection", time)) is not None:
        flags["vendor_rain"] = rain > 0
    if status is not None and model in _SPOILT:
        flags |= {
            "vendor_status": status,
            "alarm": np.nan_to_num(status).astype(np.int64) & _SPOILT[model] != 0,
        }
    return flags


def _unit_of_a_cs135(status: Array, bases: Array | None, height: Array, backscatter: Array) -> Array:
    """The metres in each record's unit. The network labels the heights m, even if the message said feet."""
    in_feet = ~np.isnan(status) & (np.nan_to_num(status).astype(np.int64) & campbell.METRES == 0)
    base = np.full(status.size, np.nan) if bases is None else np.where(in_feet, lowest(bases), np.nan)

    def echo(level: Array) -> float:
        rows = np.flatnonzero(level > 0)
        near = np.abs(height - level[rows, None]) < _CLOUD_DEPTH
        return float(median(np.fmax.reduce(backscatter[rows], axis=1, where=near, initial=0)))

    # A producer may have converted them after all; the cloud's echo tells.
    return np.where(in_feet & (not echo(base) > 3 * echo(base * FOOT)), FOOT, 1.0)


FORMAT = Format("eprofile", _recognise, _read)

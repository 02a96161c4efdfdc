"""The temperature profiles of an RPG radiometer (HATPRO, TEMPRO): binary .TPB and .TPC, and their netCDF."""

import struct
from typing import Any

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array
from rsmh.errors import DataError
from rsmh.readers import netcdf
from rsmh.readers.format import Format, Options
from rsmh.readers.source import Source
from rsmh.readers.temperature.radiometer import make_radiometer

_TIME_UNITS = "seconds since 2001-01-01"
_HEADER = struct.Struct("<iiffiii")  # code, records, least, most, time reference, retrieval, levels
_TRAILER = {459769847: 0, 780798065: 0, 780798066: 12}  # by file code: bytes of angles after each profile
_OTHER_PRODUCTS = {
    "brightness temperatures": (666666, 666667, 666000, 667000, 567845847, 567845848),
    "humidity": (117343672, 117343673, 117343674, 117343675, 594811068, 594811000),
    "liquid water": (934501978, 934501000),
    "surface weather": (599658943, 599658944),
    "housekeeping": (837854832,),
}
_MOST_LEVELS = 1000
_SCAN_TOP = 5000.0  # m; profiles from elevation scans end well below this, and those from the zenith at 10 km


def _code(source: Source) -> int:
    return int.from_bytes(source.head[:4], "little")


def _is_binary(source: Source) -> bool:
    return any(_code(source) in codes for codes in (_TRAILER, *_OTHER_PRODUCTS.values()))


def _read_binary(source: Source, options: Options) -> xr.Dataset:
    for product, codes in _OTHER_PRODUCTS.items():
        if _code(source) in codes:
            raise DataError(f"holds a radiometer's {product}. Give rsmh its temperature profiles, the .TPB.")
    data = source.data
    code, stated, _, _, reference, _, levels = _HEADER.unpack_from(data.ljust(_HEADER.size, b"\0"))
    start = _HEADER.size + 4 * levels
    if not 0 < levels <= _MOST_LEVELS or len(data) < start:
        raise DataError("its header is cut off or damaged. Copy the file again.")
    fields = [("time", "<i4"), ("flags", "u1"), ("profile", "<f4", (levels,))]
    layout = np.dtype([*fields, ("angles", "u1", (_TRAILER[code],))])
    # The header of a file that is still being written may lag behind its records.
    count, rest = divmod(len(data) - start, layout.itemsize)
    records = np.frombuffer(data, layout, count, start)
    return _dataset(
        source,
        np.where(records["time"] > 0, records["time"], np.nan),
        np.frombuffer(data, "<i4", levels, _HEADER.size).astype(float),
        records["profile"],
        records["flags"],
        skipped={"cut off": max(stated - count, int(rest > 0))},
        local_clock=reference == 0 or None,
    )


def _read_netcdf(source: Source, options: Options) -> xr.Dataset:
    """The position in the attributes is often still the factory's, so it is not taken."""
    file = source.netcdf
    levels = netcdf.first_of(file, ("altitude_layers", "altitude")) or "altitude_layers"
    profiles = netcdf.first_of(file, ("temperature_profiles", "T_prof")) or "temperature_profiles"
    height = netcdf.array(file, levels, dtype=float)
    return _dataset(
        source,
        netcdf.array(file, "time", dtype=float),
        height,
        netcdf.array(file, profiles, "time", str(file[levels].dims[0])),
        netcdf.optional(file, netcdf.first_of(file, ("rain_flag", "RF")), "time"),
        local_clock=netcdf.number(file, "time_reference") == 0 or None,
    )


def _dataset(
    source: Source, seconds: Array, height: Array, profiles: Array, flags: Array | None, **attrs: Any
) -> xr.Dataset:
    # One radiometer writes three products side by side. The composite is the scan's at the bottom.
    product = (
        "scan" if height.max() < _SCAN_TOP else "composite" if "CMP" in source.name.upper() else "zenith"
    )
    return make_radiometer(
        netcdf.decode_times(seconds, _TIME_UNITS),
        height,
        profiles,
        rain=None if flags is None else flags % 2,  # the higher bits rate the quality
        instrument_model="hatpro_zenith" if product == "zenith" else "hatpro",
        instrument_id=product,
        **attrs,
    )


def _is_netcdf(source: Source) -> bool:
    return netcdf.has(source, "temperature_profiles", "altitude_layers") or netcdf.has(
        source, "T_prof", "altitude", "time"
    )


BINARY = Format("rpg", _is_binary, _read_binary)
NETCDF = Format("rpg_netcdf", _is_netcdf, _read_netcdf)

"""The netCDF files of a scanning Windcube (Leosphere, now Vaisala): a group for each sweep."""

import io
from typing import Any

import h5py
import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, Times
from rsmh.data.profiles import join_profiles
from rsmh.data.records import no_records
from rsmh.errors import DataError
from rsmh.readers import netcdf
from rsmh.readers.averaging import shifted
from rsmh.readers.doppler.rays import make_rays, vertical_rays
from rsmh.readers.format import Format, Options
from rsmh.readers.source import Source

_ONE_OF_SEVERAL = 1 / 8  # a wind profile has one vertical ray in five or six; a sweep over the top has fewer


def _recognise(source: Source) -> bool:
    if not netcdf.has(source, "sweep_group_name"):
        return False
    said = (netcdf.text(source.netcdf, name).lower() for name in ("title", "history", "institution"))
    return any("windcube" in words or "leosphere" in words for words in said)


def _read(source: Source, options: Options) -> xr.Dataset:
    station: dict[str, Any] = {
        **{name: netcdf.number(source.netcdf, name) for name in ("latitude", "longitude", "altitude")},
        "instrument_id": netcdf.text(source.netcdf, "instrument_name") or None,
    }
    sweeps, refusals = [], []
    with h5py.File(io.BytesIO(source.data)) as file:
        for name in file:
            if name.lower().startswith("sweep") and isinstance(file[name], h5py.Group):
                try:
                    sweeps.append(_sweep(file[name], station))
                except DataError as error:
                    refusals.append(error)
    if not sweeps:
        raise refusals[0] if refusals else no_records({})
    return join_profiles(sweeps)


def _sweep(sweep: h5py.Group, station: dict[str, Any]) -> xr.Dataset:
    elevation = _numbers(sweep, "elevation")
    upward = vertical_rays(elevation, least=1 if _text(sweep, "sweep_mode") == "rhi" else _ONE_OF_SEVERAL)
    if not upward.size:
        raise no_records({})
    # In a wind profile each ray has its own ranges.
    ranges = _numbers(sweep, "range")
    height = ranges if ranges.ndim == 1 else ranges[np.argmax(upward)]
    w, cnr = _numbers(sweep, "radial_wind_speed"), _numbers(sweep, "cnr")
    if "radial_wind_speed_status" in sweep:
        w[_numbers(sweep, "radial_wind_speed_status") != 1] = np.nan
    # Backscatter is an option of the software. The CNR stands in, with the telescope's focus still in it.
    beta = _numbers(sweep, "relative_beta") if "relative_beta" in sweep else np.nan
    return make_rays(
        _centres(sweep),
        height,
        upward,
        backscatter=np.asarray(beta) if np.isfinite(beta).any() else 10 ** (cnr / 10),
        w=w,
        snr=cnr,
        instrument_model="windcube",
        **station,
    )


def _centres(sweep: h5py.Group) -> Times:
    """The stamp ends the ray."""
    counts = _numbers(sweep, "time")
    reference = _text(sweep, "time_reference") or _text(sweep.parent, "time_reference")
    units = _decoded(sweep["time"].attrs.get("units", "")).replace("time_reference", reference)
    milliseconds = _numbers(sweep, "ray_accumulation_time") if "ray_accumulation_time" in sweep else 0.0
    return shifted(netcdf.decode_times(counts, units), -milliseconds / 2000)


def _numbers(sweep: h5py.Group, name: str) -> Array:
    if name not in sweep:
        raise DataError(f"lacks the variable {name}. Export the radial wind data as netCDF.")
    variable = sweep[name]
    if variable.size > netcdf.MAX_VALUES:
        raise DataError(f"{name} holds {variable.size} values; the limit is {netcdf.MAX_VALUES}.")
    values = np.asarray(variable[()], dtype=float)
    return np.where(values == np.ravel(variable.attrs.get("_FillValue", np.nan))[0], np.nan, values)


def _text(group: h5py.Group, name: str) -> str:
    return "".join(map(_decoded, np.ravel(group[name][()]))).strip().lower() if name in group else ""


def _decoded(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


FORMAT = Format("windcube", _recognise, _read)

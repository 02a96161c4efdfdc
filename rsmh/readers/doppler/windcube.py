"""The netCDF files of a scanning Windcube (Leosphere, now Vaisala): a group for each sweep."""

from typing import Any

import numpy as np
import xarray as xr

from rsmh.data.arrays import Times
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
    file = source.netcdf
    station: dict[str, Any] = {
        **{name: netcdf.number(file, name) for name in ("latitude", "longitude", "altitude")},
        "instrument_id": netcdf.text(file, "instrument_name") or None,
    }
    sweeps, refusals = [], []
    for name in file.groups:
        if name.lower().startswith("sweep"):
            try:
                sweeps.append(_sweep(file.groups[name], file, station))
            except DataError as error:
                refusals.append(error)
    if not sweeps:
        raise refusals[0] if refusals else no_records({})
    return join_profiles(sweeps)


def _sweep(sweep: netcdf.File, root: netcdf.File, station: dict[str, Any]) -> xr.Dataset:
    elevation = netcdf.array(sweep, "elevation")
    upward = vertical_rays(elevation, least=1 if _words(sweep, "sweep_mode") == "rhi" else _ONE_OF_SEVERAL)
    if not upward.size:
        raise no_records({})
    # In a wind profile each ray has its own ranges.
    ranges = netcdf.metres(sweep, "range")
    w, cnr = netcdf.array(sweep, "radial_wind_speed"), netcdf.array(sweep, "cnr")
    if (status := netcdf.optional(sweep, "radial_wind_speed_status")) is not None:
        w[status != 1] = np.nan
    # Backscatter is an option of the software. The CNR stands in, with the telescope's focus still in it.
    beta = netcdf.optional(sweep, "relative_beta")
    return make_rays(
        _centres(sweep, root),
        ranges if ranges.ndim == 1 else ranges[np.argmax(upward)],
        upward,
        backscatter=10 ** (cnr / 10) if beta is None or np.isnan(beta).all() else beta,
        w=w,
        snr=cnr,
        instrument_model="windcube",
        **station,
    )


def _centres(sweep: netcdf.File, root: netcdf.File) -> Times:
    """The stamp ends the ray."""
    reference = _words(sweep, "time_reference") or _words(root, "time_reference")
    ends = netcdf.times(sweep, units=netcdf.unit_of(sweep, "time").replace("time_reference", reference))
    return shifted(ends, -(netcdf.number(sweep, "ray_accumulation_time") or 0) / 2000)


def _words(group: netcdf.File, name: str) -> str:
    """A text that is stored as a variable."""
    parts = np.ravel(group[name].values).tolist() if name in group else []
    return (
        "".join(p.decode(errors="replace") if isinstance(p, bytes) else str(p) for p in parts).strip().lower()
    )


FORMAT = Format("windcube", _recognise, _read)

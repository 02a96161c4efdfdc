"""Cloudnet's model files: one column of ECMWF's model, or another, for each hour of a day."""

import numpy as np
import xarray as xr

from rsmh.data import physics
from rsmh.data.arrays import Array
from rsmh.data.units import to_si
from rsmh.readers import netcdf
from rsmh.readers.format import Format, Options
from rsmh.readers.nwp.columns import build, from_specific
from rsmh.readers.source import Source


def _recognise(source: Source) -> bool:
    return netcdf.has(source, "height", "pressure", "temperature", "uwind", "vwind") and (
        netcdf.text(source.netcdf, "cloudnet_file_type") == "model"
        or set(source.netcdf["height"].dims) == {"time", "level"}
    )


def _read(source: Source, options: Options) -> xr.Dataset:
    file = source.netcdf

    def get(name: str, *dims: str, quantity: str = "") -> Array | None:
        values = netcdf.optional(file, name, "time", *dims, dtype=float)
        unit = netcdf.unit_of(file, name)
        return to_si(values, unit, quantity) if values is not None and quantity and unit else values

    levels = {name: get(name, "level", quantity=name) for name in ("pressure", "temperature")}
    levels |= {
        "height": get("height", "level", quantity="length"),
        "mixing_ratio": from_specific(get("q", "level")),
        "u": get("uwind", "level", quantity="speed"),
        "v": get("vwind", "level", quantity="speed"),
    }
    screen = {
        "pressure": get("sfc_pressure", quantity="pressure"),
        "temperature": get("sfc_temp_2m", quantity="temperature"),
        "mixing_ratio": from_specific(get("sfc_q_2m")),
        "u": get("sfc_wind_u_10m", quantity="speed"),
        "v": get("sfc_wind_v_10m", quantity="speed"),
    }
    altitude = netcdf.number(file, "sfc_height_amsl")
    if altitude is None:  # it only has to say that the heights are above the ground
        altitude = (netcdf.number(file, "sfc_geopotential") or 0) / physics.GRAVITY
    latitude, longitude = (netcdf.number(file, name) for name in ("latitude", "longitude"))
    return build(
        netcdf.times(file),
        levels,
        screen,
        options,
        latitude=np.nan if latitude is None else latitude,
        longitude=np.nan if longitude is None else longitude,
        altitude=altitude,
        own_height=get("sfc_bl_height", quantity="length"),
    )


FORMAT = Format("cloudnet_model", _recognise, _read)

"""Columns of weather models."""

from rsmh.readers.format import Format
from rsmh.readers.nwp import cloudnet, era5, wrf

FORMATS: tuple[Format, ...] = (cloudnet.FORMAT, era5.FORMAT, wrf.FORMAT)

"""Radiosonde ascents and model columns."""

from rsmh.readers.format import Format
from rsmh.readers.sonde import plain

FORMATS: tuple[Format, ...] = (plain.WYOMING_CSV, plain.SOUNDING_CSV)

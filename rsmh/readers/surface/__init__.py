"""Fluxes and weather at the ground."""

from rsmh.readers.format import Format
from rsmh.readers.surface import plain

FORMATS: tuple[Format, ...] = (plain.FORMAT,)

"""Fluxes and weather at the ground."""

from rsmh.readers.format import Format
from rsmh.readers.surface import arm, eddypro, isd, knmi, metar, networks, plain, toa5

FORMATS: tuple[Format, ...] = (
    arm.FORMAT,
    toa5.FORMAT,
    eddypro.FORMAT,
    networks.FLUXNET,
    networks.AMERIFLUX,
    knmi.FORMAT,
    isd.FORMAT,
    isd.LITE,
    metar.FORMAT,
    plain.FORMAT,
)

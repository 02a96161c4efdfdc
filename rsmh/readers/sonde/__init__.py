"""Radiosonde ascents and model columns."""

from rsmh.readers.format import Format
from rsmh.readers.sonde import (
    ames,
    bufr,
    fsl,
    igra,
    meteomodem,
    ncar,
    plain,
    research,
    spc,
    temp,
    vaisala,
    wyoming,
)

FORMATS: tuple[Format, ...] = (
    research.ARM,
    research.GRUAN,
    research.NCAR,
    bufr.FORMAT,
    igra.FORMAT,
    fsl.FORMAT,
    spc.FORMAT,
    ncar.FORMAT,
    ames.FORMAT,
    wyoming.FORMAT,
    temp.FORMAT,
    vaisala.FORMAT,
    meteomodem.FORMAT,
    plain.WYOMING_CSV,
    plain.SOUNDING_CSV,  # last, since several of the others are tables with named columns too
)

"""Temperature profilers: microwave radiometers and RASS."""

from rsmh.readers.temperature import mwrpy, radiometrics, rass, rpg

FORMATS = (rpg.BINARY, rpg.NETCDF, mwrpy.FORMAT, radiometrics.FORMAT, rass.FORMAT)

"""Lidars and ceilometers."""

from rsmh.readers.format import Format
from rsmh.readers.lidar import campbell, ct25k, vaisala

# The CT25K comes before the CL31, which takes any log that Vaisala's logger has begun.
FORMATS: tuple[Format, ...] = (ct25k.FORMAT, campbell.FORMAT, vaisala.FORMAT)

"""Lidars and ceilometers."""

from rsmh.readers.format import Format
from rsmh.readers.lidar import (
    arm,
    campbell,
    chm15k,
    cl61,
    cloudnet,
    ct25k,
    eprofile,
    licel,
    minimpl,
    mpl,
    polly,
    vaisala,
)

FORMATS: tuple[Format, ...] = (
    # A network's file may keep some of the instrument's own variables, so the networks come first.
    eprofile.FORMAT,
    cloudnet.FORMAT,
    arm.CEILOMETER,
    arm.MICROPULSE,
    cl61.FORMAT,
    chm15k.FORMAT,
    minimpl.FORMAT,
    mpl.FORMAT,
    polly.FORMAT,
    licel.FORMAT,
    ct25k.FORMAT,
    campbell.FORMAT,
    vaisala.FORMAT,  # last, for it takes any log that Vaisala's logger has begun
)

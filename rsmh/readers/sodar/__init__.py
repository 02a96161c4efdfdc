"""Readers of sodar files."""

from rsmh.readers.sodar import metek, remtech, scintec

FORMATS = (metek.FORMAT, scintec.FORMAT, remtech.FORMAT)

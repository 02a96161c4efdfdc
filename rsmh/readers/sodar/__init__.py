"""Readers of sodar files."""

from rsmh.readers.sodar import arm, metek, remtech, scintec

FORMATS = (metek.FORMAT, scintec.FORMAT, remtech.FORMAT, arm.FORMAT)

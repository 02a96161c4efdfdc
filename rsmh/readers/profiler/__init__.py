"""Readers of radar wind profiler files."""

from rsmh.readers.profiler import consensus

FORMATS = (consensus.FORMAT,)

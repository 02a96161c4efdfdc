"""Readers of radar wind profiler files."""

from rsmh.readers.profiler import arm, cma, consensus, ncas

FORMATS = (consensus.FORMAT, arm.FORMAT, ncas.FORMAT, *cma.FORMATS)

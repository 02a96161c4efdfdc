"""Readers of radar wind profiler files."""

from rsmh.readers.profiler import arm, cma, consensus, jma, ncas

FORMATS = (consensus.FORMAT, arm.FORMAT, ncas.FORMAT, jma.FORMAT, *cma.FORMATS)

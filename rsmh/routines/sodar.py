"""Sodar routines of COST 710 (Seibert et al.), Table 2 and section 3.8. The echo is in dB, range-corrected.

The report names the criteria but gives no thresholds. Those here are relative to each profile, since
decibels do not carry from one sodar to another.
"""

from rsmh.data.arrays import Array
from rsmh.routines.shapes import last, local_maxima


def uppermost_maximum(echo: Array, height: Array) -> Array:
    """The highest local maximum, however weak: the routine of the Swiss SMA (section 3.8.3)."""
    return last(local_maxima(echo), height)

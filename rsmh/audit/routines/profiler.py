"""Wind-profiler routines of COST 710 (Seibert et al.), Table 2. Cn² is in dB, with any offset."""

import numpy as np

from rsmh.audit.routines.shapes import first, greatest, peak
from rsmh.data.arrays import Array


def cn2_peak(cn2: Array, height: Array) -> Array:
    """The height of the greatest Cn², meant for convective layers (Angevine et al. 1994)."""
    return greatest(cn2, height)


def cn2_decrease(cn2: Array, height: Array) -> Array:
    """Where Cn² has fallen to 5 % of its maximum, meant for stable layers (Connolly and Dagle 1991)."""
    above = height > greatest(cn2, height)[:, None]
    return first(above & (cn2 <= peak(cn2) + 10 * np.log10(0.05)), height)

"""Find what could be the top of the mixing layer in profiles from `rsmh.filter_profiles`.

Each function lists every candidate in every interval. Choosing among them is left to `rsmh.retrieve`.
"""

from rsmh.detectors.tables import cn2_maxima, echo_layer_tops, gradient_minima

__all__ = ["cn2_maxima", "echo_layer_tops", "gradient_minima"]

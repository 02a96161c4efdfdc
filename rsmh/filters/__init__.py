"""Profiles in, profiles out: the steps that `rsmh.filter_profiles` runs in the instrument's order.

    cleaner = rsmh.filters.despike(profiles)

No step changes its input. A screen leaves the values as they are: it sets a bit in `flags(time)` and marks
the record as `spoiled(time)`, and `average` then leaves it out. A step that needs an earlier one runs it with
its defaults. The position is the dataset's own unless it is given.
"""

from rsmh.filters.averaging import average
from rsmh.filters.cloud import clouds, fog
from rsmh.filters.fixed import fixed_echoes
from rsmh.filters.floor import noise, reach
from rsmh.filters.optics import near_range
from rsmh.filters.radar import cn2
from rsmh.filters.rays import turbulence
from rsmh.filters.smooth import denoise, despike
from rsmh.filters.weather import birds, rain

__all__ = [
    "average",
    "birds",
    "clouds",
    "cn2",
    "denoise",
    "despike",
    "fixed_echoes",
    "fog",
    "near_range",
    "noise",
    "rain",
    "reach",
    "turbulence",
]

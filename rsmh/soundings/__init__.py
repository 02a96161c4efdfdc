"""Mixing heights from profiles of temperature, humidity and wind.

    sounding = rsmh.make_sounding(height, pressure=p, temperature=t)
    rsmh.soundings.parcel_height(sounding).height

Each method takes a dataset of one ascent, and answers with `height` in m above ground and a `reason`, which
says why when the height is NaN. Constants are keyword arguments in SI units.
"""

from rsmh.soundings.inversions import heffter_height, surface_inversion_height
from rsmh.soundings.liu_liang import liu_liang_height
from rsmh.soundings.methods import all_heights
from rsmh.soundings.parcel import advanced_parcel_height, parcel_height
from rsmh.soundings.recommended import recommended_height
from rsmh.soundings.richardson import richardson_height

__all__ = [
    "advanced_parcel_height",
    "all_heights",
    "heffter_height",
    "liu_liang_height",
    "parcel_height",
    "recommended_height",
    "richardson_height",
    "surface_inversion_height",
]

"""A simulated atmosphere with a known mixing height, and writers of vendor formats.

    day = rsmh.testing.simulate("cumulus", artefacts=["birds"], sodar=Sampling(step=20))
    result = rsmh.retrieve(*day.datasets, site=day.site)

The numbers that a seed gives may change between releases, as the simulator gets closer to nature.
"""

from rsmh.testing.artefacts import ARTEFACTS
from rsmh.testing.sampling import Sampling
from rsmh.testing.simulation import Simulation, simulate
from rsmh.testing.weather import WEATHERS

__all__ = ["ARTEFACTS", "WEATHERS", "Sampling", "Simulation", "simulate"]

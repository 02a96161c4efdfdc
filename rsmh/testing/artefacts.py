"""What can go wrong with the simulated instruments, and when it does."""

from collections.abc import Iterable

import numpy as np

from rsmh.data.arrays import Array
from rsmh.errors import UsageError, suggestion
from rsmh.testing.atmosphere import Atmosphere
from rsmh.testing.chance import Chance

AFFECTED = {
    "birds": ("profiler",),  # migrating at night
    "fixed_echo": ("sodar",),  # a mast or a building, heard through a side lobe
    "clutter": ("profiler",),  # trees and power lines, which come and go with the wind
    "ambient_noise": ("sodar",),  # traffic: a loud spell, and single bursts
    "ringing": ("sodar",),  # the transducer still sounds in the first gates
    "low_first_gates": ("profiler",),  # the receiver has not yet recovered
    "near_range_spike": ("lidar",),
    "overlap_error": ("lidar",),
    "ripple": ("lidar",),  # a standing wave in the receiver's electronics
    "alarms": ("sodar", "profiler", "lidar"),  # a fault that the instrument reports
    "gaps": ("sodar", "profiler", "lidar"),
    "interference": ("profiler",),  # another transmitter, in two gates for an hour or so
    "flat_noise": ("lidar",),  # no range correction above 2400 m
    "large_spike": ("lidar",),  # the outgoing pulse, many hundred times the air's signal
}
"""The instruments that each artefact affects."""

ARTEFACTS = tuple(AFFECTED)
_SPELLS = {"ambient_noise": 1.5, "alarms": 0.8, "gaps": 1.2, "interference": 1.3}  # hours a day
PASSING = ("birds", *_SPELLS)
"""The artefacts that come and go."""


class Artefacts:
    """The artefacts that are switched on."""

    def __init__(self, names: str | Iterable[str], atmosphere: Atmosphere, chance: Chance) -> None:
        self.names = frozenset(ARTEFACTS if names == "all" else [names] if isinstance(names, str) else names)
        for name in sorted(self.names - set(ARTEFACTS)):
            raise UsageError(f"unknown artefact '{name}'; {suggestion(name, ARTEFACTS)}")
        self._atmosphere, self._chance = atmosphere, chance

    def during(self, name: str, kind: str, time: Array) -> Array:
        """The strength of the artefact in this instrument, 0 to 1."""
        if name not in self.names or kind not in AFFECTED[name]:
            return np.zeros(time.size)
        if name in _SPELLS:
            return self._chance.episode(f"{kind} {name}", time, _SPELLS[name])
        if name == "birds":
            # They take off after dusk, thin out towards dawn, and stay down in rain.
            air = self._atmosphere.at(time)
            flight = np.interp((air.solar_hour + 12) % 24, [8, 9.5, 12, 16.5], [0, 1, 0.7, 0])
            return flight * (air.daylight == 0) * (air.rain == 0)
        return np.ones(time.size)

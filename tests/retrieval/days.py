"""Simulated days that several tests share, each made and retrieved once."""

from functools import cache

import rsmh
from rsmh.testing import simulate
from rsmh.testing.scoring import compare

KINDS = ("sodar", "profiler", "lidar")
day = cache(simulate)


def alone(simulation, kind, profiles=None, **options):
    """One instrument's rows beside the truth."""
    profiles = getattr(simulation, kind) if profiles is None else profiles
    return compare(simulation, rsmh.retrieve(profiles, site=simulation.site, **options), kind)


def flagged(rows, flag):
    return rows["flags"].map(lambda flags: flag in flags.split("+"))

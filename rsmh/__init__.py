"""Mixing height from sodar, wind profiler, lidar and radiosonde.

The public interface is the names in ``__all__``, here and in the packages `filters`, `detectors`,
`soundings`, `surface`, `audit` and `testing`. All load on first use, which keeps the command line quick
to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rsmh.errors import RsmhError
from rsmh.version import __version__

if TYPE_CHECKING:
    from rsmh import audit as audit
    from rsmh import detectors as detectors
    from rsmh import filters as filters
    from rsmh import soundings as soundings
    from rsmh import surface as surface
    from rsmh import testing as testing
    from rsmh.data.profiles import make_profiles
    from rsmh.data.site import Site
    from rsmh.data.soundings import make_sounding
    from rsmh.outputs.netcdf import open_result
    from rsmh.retrieval.filtering import filter_profiles
    from rsmh.retrieval.pipeline import retrieve
    from rsmh.retrieval.plotting import plot
    from rsmh.retrieval.reading import read
    from rsmh.retrieval.results import save, to_table

__all__ = [
    "RsmhError",
    "Site",
    "__version__",
    "filter_profiles",
    "make_profiles",
    "make_sounding",
    "open_result",
    "plot",
    "read",
    "retrieve",
    "save",
    "to_table",
]

_HOMES = {
    "Site": "rsmh.data.site",
    "filter_profiles": "rsmh.retrieval.filtering",
    "make_profiles": "rsmh.data.profiles",
    "make_sounding": "rsmh.data.soundings",
    "open_result": "rsmh.outputs.netcdf",
    "plot": "rsmh.retrieval.plotting",
    "read": "rsmh.retrieval.reading",
    "retrieve": "rsmh.retrieval.pipeline",
    "save": "rsmh.retrieval.results",
    "to_table": "rsmh.retrieval.results",
}
# Not in __all__: `from rsmh import *` would load them all, and take over names such as `surface`.
_PACKAGES = ("filters", "detectors", "soundings", "surface", "audit", "testing")


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f"rsmh.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'rsmh' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, *_PACKAGES]

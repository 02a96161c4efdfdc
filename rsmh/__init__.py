"""Mixing height from sodar, wind profiler, lidar and radiosonde.

The names in ``__all__`` are the public interface. They load on first use, which keeps the command
line quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rsmh.errors import RsmhError
from rsmh.version import __version__

if TYPE_CHECKING:
    from rsmh.data.site import Site
    from rsmh.outputs.netcdf import open_result
    from rsmh.retrieval.pipeline import retrieve
    from rsmh.retrieval.plotting import plot
    from rsmh.retrieval.reading import read

__all__ = ["RsmhError", "Site", "__version__", "open_result", "plot", "read", "retrieve"]

_HOMES = {
    "Site": "rsmh.data.site",
    "open_result": "rsmh.outputs.netcdf",
    "plot": "rsmh.retrieval.plotting",
    "read": "rsmh.retrieval.reading",
    "retrieve": "rsmh.retrieval.pipeline",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rsmh' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)

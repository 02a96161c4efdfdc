"""What a process that runs one command can spare itself. A library must not do this to its host."""

import atexit
import gc
import sys
from typing import Any

_OBJECTS_OF_THE_IMPORTS = 400_000  # about: those of the libraries, and of the first day


def shorten(arguments: list[str]) -> None:
    """Leave out work that adds a third to a short run."""
    # Wherever Dask is installed, xarray loads it with much of SciPy, only to ask whether an array is Dask's.
    if not any(argument.startswith("--scheduler") for argument in arguments):
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]

    # Modules are no garbage, yet the collector would search them again and again as they load, and at exit.
    usual = gc.get_threshold()

    def as_usual(phase: str, info: Any) -> None:
        gc.set_threshold(*usual)
        gc.callbacks.remove(as_usual)

    gc.set_threshold(_OBJECTS_OF_THE_IMPORTS)
    gc.callbacks.append(as_usual)
    atexit.register(gc.freeze)

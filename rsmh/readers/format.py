"""The interface of a reader."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import xarray as xr

from rsmh.readers.source import Source, XarraySource

Options = Mapping[str, Any]
Reader = Callable[[Source, Options], xr.Dataset | Sequence[xr.Dataset]]


@dataclass(frozen=True)
class Format:
    """A file format: how to recognise it and how to read it."""

    name: str
    recognise: Callable[[Source], bool]
    """Whether the content is of this format, on positive signs alone and mostly from `Source.head`."""
    read: Reader
    """A dataset for each instrument in the file. It gets the instrument file's `reader_options`, counts
    damaged records in the dataset, and raises `DataError`, without the file's name, if nothing is usable."""
    options: tuple[str, ...] = ()
    """The `reader_options` that `read` knows. Where the user names a model, `read` also gets its `kind`."""
    skim: Reader | None = None
    """Like `read`, but only the first and last records need be there: a cheap way to the time span."""


def from_another_package(format: Format) -> Format:
    """The format with its functions given an `XarraySource`."""

    def adapted(function: Any) -> Any:
        return function and (lambda source, *options: function(XarraySource(source), *options))

    return replace(
        format, recognise=adapted(format.recognise), read=adapted(format.read), skim=adapted(format.skim)
    )

"""Checks on what a program hands to the public functions."""

import os
from collections.abc import Iterable, Mapping

import xarray as xr

from rsmh.data.result import COLUMNS, EXTRAS
from rsmh.data.site import Site
from rsmh.errors import DataError, UsageError
from rsmh.outputs.result_layout import SINCE_VERSION_2, not_recorded


def checked_site(site: object) -> Site:
    """The site, or an empty one for None."""
    if site is None:
        return Site()
    if not isinstance(site, Site):
        raise UsageError(
            f"site must be a rsmh.Site, not a {type(site).__name__}. "
            "Write rsmh.Site(latitude=..., longitude=...) or rsmh.Site.from_file(path)."
        )
    return site


def checked_result(result: object, function: str) -> xr.Dataset:
    """A whole result, with the dimensions back that a selection of one source or one time has taken."""
    if not isinstance(result, xr.Dataset) or not {"source", "source_kind"} <= set(result.coords):
        raise DataError(f"{function} needs a result from rsmh.retrieve or rsmh.open_result first.")
    for name, status in SINCE_VERSION_2.items():  # it may have been kept by xarray or by pickle
        if name not in result and status in result:
            result = result.assign({name: (result[status].dims, not_recorded(name, result[status].values))})
    shapes = {
        **dict.fromkeys((*COLUMNS, *EXTRAS), ("source", "time")),
        **dict.fromkeys((f"sonde_{name}" for name in (*COLUMNS, "time")), ("sonde_time",)),
        **{name: (name,) for name in ("source", "time")},
        "source_kind": ("source",),
        "time_bounds": ("time", "bound"),
    }
    if missing := [name for name in shapes if name not in result.variables]:
        raise DataError(f"{function} needs all variables of the result, and {missing[0]} is missing.")
    mended = {}
    for name, dims in shapes.items():
        variable = result.variables[name]
        if not set(variable.dims) <= set(dims):
            raise DataError(
                f"{function} needs {name} on {' and '.join(dims)} alone. Select with sel, not with where."
            )
        if variable.dims != dims:
            mended[name] = variable.to_base_variable().set_dims(dims)
    if not mended:
        return result
    coords = {name: mended.pop(name) for name in list(mended) if name in result.coords}
    return result.drop_vars([*coords, *mended]).assign_coords(coords).assign(mended)


def check_datasets(datasets: Iterable[object]) -> None:
    """Say what to write instead, where something else stands in the place of a dataset from `rsmh.read`."""
    for given in datasets:
        if isinstance(given, str | os.PathLike):
            raise DataError(f"{given}: is a path, not a dataset. Read it first, with rsmh.read(path).")
        if isinstance(given, Site):
            raise UsageError("the site is not a dataset. Give it to rsmh.retrieve by name: site=site.")
        if isinstance(given, xr.DataArray):
            raise DataError(f"{given.name} is one variable. Give the whole dataset from rsmh.read.")
        if isinstance(given, xr.Dataset):
            if "source_kind" in given.coords:
                raise DataError("this dataset is a result. Give the profiles, as rsmh.read returns them.")
            if "time" in given.coords and "time" not in given.dims:
                raise DataError(
                    "the dataset has lost its dimension time. Select with a list: isel(time=[0])."
                )
        elif isinstance(given, Iterable) and not isinstance(given, Mapping) and not hasattr(given, "shape"):
            raise UsageError("give each dataset as an argument of its own. For a list, write *datasets.")

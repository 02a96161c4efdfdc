"""Checks on what a program hands to the public functions."""

import os
from collections.abc import Iterable, Mapping

import xarray as xr

from rsmh.data.site import Site
from rsmh.errors import DataError, UsageError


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

"""From a result and its input to the quick-look."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from rsmh.data.profiles import standardise
from rsmh.data.records import REMOTE_SENSORS, kind_of
from rsmh.data.sources import group_sources, select
from rsmh.retrieval.arguments import check_datasets, checked_result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARGIN = np.timedelta64(1, "h")  # a long average reaches into the picture from outside


def plot(result: xr.Dataset, *datasets: xr.Dataset) -> "Figure":
    """Draw the quick-look of a result: a panel for each instrument, and one for the combined height.

    Give the datasets that the result was retrieved from to see the signal behind the heights. The figure is
    not registered with pyplot, so it needs no closing; save it with `figure.savefig`.
    """
    from rsmh.outputs.quicklook import quicklook

    result = checked_result(result, "plot")
    check_datasets(datasets)
    return quicklook(result, _profiles_by_source(result, datasets))


def _profiles_by_source(result: xr.Dataset, datasets: Sequence[xr.Dataset]) -> dict[str, xr.Dataset]:
    """Each source's profiles: those of its name, or else the only ones left of its kind."""
    if not (time := result.time.values).size:
        return {}
    given = group_sources(
        [standardise(d) for d in datasets if kind_of(d) in REMOTE_SENSORS and d.sizes.get("time")]
    )
    kinds = dict(zip(map(str, result.source.values), result.source_kind.values, strict=True))
    found = {name: given.pop(name) for name in kinds if name in given and kind_of(given[name]) == kinds[name]}
    for kind in REMOTE_SENSORS:
        names = [name for name in kinds if kinds[name] == kind and name not in found]
        left = [dataset for dataset in given.values() if kind_of(dataset) == kind]
        if len(names) == len(left) == 1:
            found[names[0]] = left[0]
    return {name: select(dataset, time[0] - _MARGIN, time[-1] + _MARGIN) for name, dataset in found.items()}

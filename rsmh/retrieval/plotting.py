"""From a result and its input to the quick-look."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from rsmh.data.profiles import standardise
from rsmh.data.records import PROFILE_KINDS, kind_of
from rsmh.data.sources import group_sources, join, select
from rsmh.errors import UsageError, suggestion
from rsmh.filters.rays import turbulence
from rsmh.retrieval.arguments import check_datasets, checked_result
from rsmh.retrieval.filtering import thin

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MARGIN = np.timedelta64(1, "h")  # a long average reaches into the picture from outside


def plot(
    result: xr.Dataset, *datasets: xr.Dataset, source: str | None = None, ax: "Axes | None" = None
) -> "Figure":
    """Draw the quick-look of a result: a panel for each instrument, and one for the combined height.

    Give the datasets that the result was retrieved from to see the signal behind the heights. The figure is
    not registered with pyplot, so it needs no closing; save it with `figure.savefig`. To show a period,
    select it first: `result.sel(time=slice(start, end))`.

    `source` draws that source's panel alone. `ax` takes one panel into your own axes, whose figure is then
    returned, and `ax.legend()` explains the marks. That panel is the one of `source`; by default the
    instrument's if you give the profiles of just one, or else the combined one.
    """
    from matplotlib.axes import Axes

    from rsmh.outputs.quicklook import draw_into, quicklook
    from rsmh.outputs.quicklook_panel import Scene

    result = checked_result(result, "plot")
    check_datasets(datasets)
    if ax is not None and not isinstance(ax, Axes):
        raise UsageError(
            f"ax must be one matplotlib Axes, not a {type(ax).__name__}. Call plot once a panel."
        )
    surface = [d for d in datasets if kind_of(d) == "surface" and d.sizes.get("time")]
    scene = Scene(result, _profiles_by_source(result, datasets), join(surface) if surface else None)
    sources = {one.name: one for one in scene.sources}
    if source is not None and str(source) not in sources:
        raise UsageError(f"the result has no source '{source}'; {suggestion(str(source), sources)}")
    if ax is None:
        return quicklook(scene, None if source is None else sources[source])
    if source is None:
        source = next(iter(scene.profiles)) if len(scene.profiles) == 1 else list(sources)[-1]
    draw_into(ax, scene, sources[source])
    return ax.figure.figure


def _profiles_by_source(result: xr.Dataset, datasets: Sequence[xr.Dataset]) -> dict[str, xr.Dataset]:
    """Each source's profiles: those of its name, or else the only ones left of its kind."""
    if not (time := result.time.values).size:
        return {}
    given = group_sources(
        [standardise(d) for d in datasets if kind_of(d) in PROFILE_KINDS and d.sizes.get("time")]
    )
    kinds = dict(zip(map(str, result.source.values), result.source_kind.values, strict=True))
    found = {name: given.pop(name) for name in kinds if name in given and kind_of(given[name]) == kinds[name]}
    for kind in PROFILE_KINDS:
        names = [name for name in kinds if kinds[name] == kind and name not in found]
        left = [dataset for dataset in given.values() if kind_of(dataset) == kind]
        if len(names) == len(left) == 1:
            found[names[0]] = left[0]
    shown = {name: select(dataset, time[0] - _MARGIN, time[-1] + _MARGIN) for name, dataset in found.items()}
    return {name: _with_sigma_w(dataset) for name, dataset in shown.items()}


def _with_sigma_w(profiles: xr.Dataset) -> xr.Dataset:
    """A Doppler lidar is shown by its turbulence."""
    doppler = kind_of(profiles) == "lidar" and "w" in profiles and profiles.sizes["time"]
    return turbulence(thin(profiles)) if doppler else profiles

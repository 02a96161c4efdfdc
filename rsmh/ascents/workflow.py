"""From files to every method's height for each ascent."""

import inspect
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rsmh.ascents.plot import plot_sounding
from rsmh.ascents.table import Row
from rsmh.data.records import kind_of
from rsmh.data.site import Site, locate
from rsmh.data.soundings import Ascent, ascents, grounded, join_soundings, over_ground
from rsmh.data.sources import group_sources
from rsmh.errors import DataError
from rsmh.outputs.figures import write_png
from rsmh.retrieval.witnesses import complete_surface
from rsmh.soundings import methods
from rsmh.soundings.column import Estimate
from rsmh.soundings.methods import Constants
from rsmh.soundings.nwp import column_height
from rsmh.soundings.surroundings import Surroundings, surroundings, with_low_winds

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Analysis:
    """One ascent, with the low winds that were used, and its rows: the recommendation, then the methods."""

    ascent: Ascent
    composite: Ascent
    rows: list[Row]


def analyse(
    datasets: Sequence[xr.Dataset],
    site: Site,
    names: Sequence[str],
    constants: Constants,
    *,
    first: date | None = None,
    last: date | None = None,
    progress: Progress = lambda done, total: None,
    warn: Callable[[str], None] = lambda remark: None,
) -> list[Analysis]:
    """Apply the methods to the ascents of the UTC days from `first` to `last`, in order of release.

    The other datasets supply fluxes, temperatures and low winds. Ascents are not merged, so two sondes
    under one balloon each get their rows.
    """
    beside = [dataset for dataset in datasets if kind_of(dataset) not in ("sonde", "nwp")]
    others = group_sources(beside)
    surface = others.pop("surface", None)
    sensors = [dataset for dataset in others.values() if "wind_speed" in dataset]
    site = locate(site, [dataset.attrs for dataset in beside])
    if surface is not None and site.latitude is not None and site.longitude is not None:
        said = set(surface.attrs.get("warnings", "").splitlines())
        surface = complete_surface(surface, others.values(), site)
        for remark in surface.attrs.get("warnings", "").splitlines():
            if remark not in said:
                warn(remark)
    columns = [dataset for dataset in datasets if kind_of(dataset) == "nwp"]
    found = [
        (ascent, dataset)
        for dataset in [
            *(one for one in datasets if kind_of(one) == "sonde"),
            *(columns and [join_soundings(columns)]),
        ]
        for ascent in ascents(dataset)
    ]
    if not found:
        raise DataError(
            "no sounding or model column among the inputs. `rsmh inspect` shows what each file holds."
        )
    chosen = [
        (ascent, dataset)
        for ascent, dataset in found
        if (first is None or ascent.time.astype("datetime64[D]") >= np.datetime64(first))
        and (last is None or ascent.time.astype("datetime64[D]") <= np.datetime64(last))
    ]
    if not chosen:
        raise DataError(f"none of the {len(found)} ascents was released between --from and --to.")

    analyses: list[Analysis] = []
    for index in np.argsort([ascent.time for ascent, _ in chosen], kind="stable"):
        ascent, dataset = chosen[index]
        file, modelled = str(dataset.attrs.get("source_file", "")), kind_of(dataset) == "nwp"
        if modelled:
            analyses.append(_analyse_column(grounded(ascent, site.altitude), file, names, constants))
        else:
            ascent = over_ground(ascent, site.latitude, site.longitude, site.altitude)
            around = surroundings(
                ascent, surface, sensors, site.latitude, site.longitude, **constants.get("surroundings", {})
            )
            analyses.append(_analyse(ascent, file, around, names, constants))
        progress(len(analyses), len(chosen))
    return analyses


def _analyse(
    ascent: Ascent, file: str, around: Surroundings, names: Sequence[str], constants: Constants
) -> Analysis:
    advice, estimates = methods.apply_methods(ascent, around, names, constants)
    heights = methods.comparable_heights(estimates)
    least, first, third, most = np.quantile(heights if len(heights) > 1 else [np.nan], [0, 0.25, 0.75, 1])
    recommended = Row(
        ascent.time,
        file,
        "recommended",
        advice.height,
        advice.reason,
        advice.regime,
        basis=advice.method,
        status=advice.status,
        lower_m=advice.lower,
        upper_m=advice.upper,
        confidence=advice.confidence,
        range_min_m=advice.range_min,
        range_max_m=advice.range_max,
        spread_count=len(heights),
        spread_min_m=least,
        spread_q1_m=first,
        spread_q3_m=third,
        spread_max_m=most,
    )
    rows = [Row(ascent.time, file, name, *estimate, advice.regime) for name, estimate in estimates.items()]
    return Analysis(ascent, with_low_winds(ascent, around.winds), [recommended, *rows])


def _analyse_column(column: Ascent, file: str, names: Sequence[str], constants: Constants) -> Analysis:
    """A model's height is never `within_range`. The model's own is listed beside the methods."""
    height, regime, basis, reason = column_height(column)
    estimates = {}
    if column.height.size > 1 and not np.isnan(column.altitude):
        estimates = methods.estimate_all(column, Surroundings(), regime, names, constants)
    if column.vendor_height > 0:
        estimates["vendor_height"] = Estimate(float(column.vendor_height), "the model's own")
    why = reason or "a model's column, not an observation"
    advice = Row(column.time, file, "recommended", height, why, regime, basis, "undetermined")
    rows = [Row(column.time, file, name, *estimate, regime) for name, estimate in estimates.items()]
    return Analysis(column, column, [advice, *rows])


def write_plots(analyses: Sequence[Analysis], folder: Path, progress: Progress) -> list[Path]:
    """Write a picture of each ascent, named by its release."""
    taken: Counter[str] = Counter()
    paths = []
    analyses = [analysis for analysis in analyses if analysis.ascent.height.size]
    for analysis in analyses:
        time = analysis.ascent.time
        stamp = "undated" if np.isnat(time) else f"{pd.Timestamp(time):%Y%m%d_%H%M}"
        taken[stamp] += 1
        paths.append(folder / f"sounding_{stamp}{'' if taken[stamp] == 1 else f'_{taken[stamp]}'}.png")
        write_png(plot_sounding(analysis.ascent, analysis.composite, analysis.rows), paths[-1])
        progress(len(paths), len(analyses))
    return paths


def describe_methods(names: Sequence[str], constants: Constants) -> str:
    """What each method does, and the constants it would use."""
    parts = []
    for name in ("recommended", *names, "surroundings"):
        values = methods.defaults(name) | dict(constants.get(name, {}))
        lines = (inspect.getdoc(methods.FUNCTIONS[name]) or "").replace("\n\n", "\n").splitlines()
        lines += [f"  {name}.{key}={_spelled(value)}" for key, value in values.items()]
        parts.append("\n  ".join([name, *lines]))
    return "\n\n".join(parts)


def _spelled(value: Any) -> str:
    return ",".join("(measured)" if np.isnan(number) else f"{number:.7g}" for number in np.ravel(value))

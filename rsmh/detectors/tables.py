"""The detectors' features as tables, for those who call one detector by itself."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from rsmh.data.evidence import CONVECTIVE, STABLE, Z90
from rsmh.data.instrument import make_instrument, stored_model
from rsmh.data.records import kind_of
from rsmh.detectors.registry import DETECTORS
from rsmh.errors import UsageError

_FOR_KIND = {"sodar": "echo_layer_tops", "profiler": "cn2_maxima", "lidar": "gradient_minima"}


def gradient_minima(
    filtered: xr.Dataset, *, contrast: float | None = None, significance: float | None = None
) -> pd.DataFrame:
    """Where a lidar's backscatter steps down with height (COST 710, Table 2).

    Returns a row per candidate: `time`, `height_m`, `strength` from 0 to 1, which is the greater of its
    strengths as a `stable` and as a `convective` top, `lower_m` and `upper_m` for its extent, and `method`.

    A step is half believed if the backscatter changes by the share `contrast` (0.16), and by `significance`
    (3) times its own error. A setting that is not given is the instrument's.
    """
    found = _table("lidar", filtered, {"contrast": contrast, "significance": significance})
    steps, feet = (found[found.method == method] for method in ("gradient_minimum", "aerosol_layer_top"))
    # A step's foot is the same step, read as a night's top.
    by_height = (table.sort_values("height_m") for table in (feet, steps.reset_index()))
    pairs = pd.merge_asof(*by_height, on="height_m", by="time", suffixes=("", "_of_step"))
    stable = pairs.groupby("index").stable.max().reindex(steps.index, fill_value=0.0)
    return steps.assign(stable=stable, strength=np.maximum(stable, steps.convective)).reset_index(drop=True)


def echo_layer_tops(
    filtered: xr.Dataset, *, fall_db: float | None = None, maximum_db: float | None = None
) -> pd.DataFrame:
    """Where a sodar's echo ends (`echo_layer_top`) or has an `elevated_maximum` (COST 710, Table 2).

    The columns are those of `gradient_minima`. `fall_db` (6) and `maximum_db` (3) are the fall and the
    prominence at which each is half believed. A setting that is not given is the instrument's.
    """
    return _table("sodar", filtered, {"fall_db": fall_db, "maximum_db": maximum_db})


def cn2_maxima(
    filtered: xr.Dataset, *, maximum_db: float | None = None, gap_db: float | None = None
) -> pd.DataFrame:
    """The elevated maxima of a wind profiler's Cn² (COST 710, 3.8).

    The columns are those of `gradient_minima`. `maximum_db` (3) is the prominence at which a maximum is half
    believed; one over air that is weaker by well over `gap_db` (9) is doubted as a layer aloft. A setting
    that is not given is the instrument's.
    """
    return _table("profiler", filtered, {"maximum_db": maximum_db, "gap_db": gap_db})


def _table(kind: str, filtered: xr.Dataset, given: Mapping[str, float | None]) -> pd.DataFrame:
    if (other := kind_of(filtered)) != kind:
        remedy = f" Call rsmh.detectors.{_FOR_KIND[other]}." if other in _FOR_KIND else ""
        raise UsageError(f"{_FOR_KIND[kind]} takes a {kind}'s profiles, and these are {other} data.{remedy}")
    settings = make_instrument(*stored_model(filtered)).detector | {
        k: v for k, v in given.items() if v is not None
    }
    found = DETECTORS[kind](filtered, **settings).features
    table = pd.DataFrame(
        {
            "time": filtered.time.values[found.interval],
            "height_m": found.height,
            "strength": found.strength.max(axis=1, initial=0),
            "stable": found.strength[:, STABLE],
            "convective": found.strength[:, CONVECTIVE],
            "lower_m": found.height * np.exp(-Z90 * found.spread),
            "upper_m": found.height * np.exp(Z90 * found.spread),
            "method": found.method,
        }
    )
    return table[table.strength > 0].sort_values(["time", "height_m"], ignore_index=True)

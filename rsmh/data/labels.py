"""What the variables of a result mean, and the dataset that carries them."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

_THICKNESS = "atmosphere_boundary_layer_thickness"
LABELS: dict[str, dict[str, str]] = {
    "time": {"long_name": "centre of the interval"},
    "time_bounds": {"long_name": "start and end of the interval"},
    "sonde_time": {"long_name": "release of the sonde"},
    "source": {"long_name": "source"},
    "source_kind": {"long_name": "kind"},
    "status": {"long_name": "where the mixing height lies against the usable range"},
    "height_m": {"standard_name": _THICKNESS, "long_name": "mixing height above ground", "units": "m"},
    "lower_m": {"long_name": "lower end of the 90 % interval of the mixing height", "units": "m"},
    "upper_m": {"long_name": "upper end of the 90 % interval of the mixing height", "units": "m"},
    "confidence": {"long_name": "probability that the mixing height lies within the range", "units": "1"},
    "range_min_m": {"long_name": "lowest usable height above ground", "units": "m"},
    "range_max_m": {"long_name": "highest usable height above ground", "units": "m"},
    "regime": {"long_name": "regime of the boundary layer"},
    "method": {"long_name": "criterion or sources behind the height"},
    "flags": {"long_name": "reasons to be careful"},
    "reason": {"long_name": "why the mixing height is undetermined"},
    "model_height_m": {"long_name": "modelled, not observed, mixing height above ground", "units": "m"},
    "residual_top_m": {"long_name": "top of the residual layer above ground", "units": "m"},
    "rival_height_m": {"long_name": "height of the next likeliest layer above ground", "units": "m"},
}
"""A sounding's columns, prefixed ``sonde_``, mean the same as an interval's."""


class Result(xr.Dataset):
    """An `xarray.Dataset` like any other, but that `to_dataframe` does not mislead."""

    __slots__ = ()

    def to_dataframe(self, dim_order: Sequence[Hashable] | None = None) -> pd.DataFrame:
        """xarray's table, which has a row for every combination of interval and sounding.

        Without a sounding that would be no row at all, so then it has the intervals. With soundings it stays
        as released programs know it, and comes with a warning.
        """
        if dim_order is None and {"time", "sonde_time"} <= set(self.dims):
            if not self.sizes["sonde_time"]:
                return self.drop_dims(["sonde_time", "bound"], errors="ignore").to_dataframe()
            warnings.warn(
                "to_dataframe repeats every interval for each sounding; rsmh.to_table(result) does not.",
                stacklevel=2,
            )
        return super().to_dataframe(dim_order)


def labelled_result(
    variables: Mapping[str, Any], coords: Mapping[str, Any], attrs: Mapping[Any, Any]
) -> xr.Dataset:
    """The result made of these parts, with `units` and `long_name` on its variables."""
    result = Result(variables, coords, attrs)
    for name, variable in result.variables.items():
        variable.attrs = LABELS.get(str(name)) or LABELS[str(name).removeprefix("sonde_")]
    return result

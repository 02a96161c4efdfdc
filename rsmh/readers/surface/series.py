"""From a station's columns to the standard surface dataset. Every surface reader goes through here."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from rsmh.data.arrays import SECOND, Array, Times
from rsmh.data.records import warn
from rsmh.data.surface import VARIABLES, make_surface
from rsmh.errors import DataError

LIMITS = {
    "heat_flux": (-700, 1500),
    "friction_velocity": (0, 8),
    "temperature": (180, 340),
    "latent_heat_flux": (-700, 1500),
    "obukhov_length": (-np.inf, np.inf),
    "pressure": (40_000, 112_000),
    "relative_humidity": (0, 110),
    "wind_speed": (0, 120),
    "wind_direction": (-180, 360),
}
"""The values that are possible, in the dataset's units."""


def usual_step(time: Times) -> float | None:
    """The commonest time between records in seconds, if there are two."""
    steps = np.diff(np.unique(time[~np.isnat(time)])) / SECOND
    values, counts = np.unique(steps, return_counts=True)
    return float(values[counts.argmax()]) if steps.size else None


def centred(end: Times, period: float) -> Times:
    """The centres of averages that are stamped at their end."""
    return end - np.timedelta64(round(period * 500), "ms")


def build(time: Times, variables: Mapping[str, Array], **attrs: Any) -> xr.Dataset:
    """The dataset, with impossible values left out and reported."""
    kept, notes = {}, []
    skipped: Counter[str] = Counter()
    for name, values in variables.items():
        low, high = LIMITS[name]
        wrong = (values < low) | (values > high)
        if wrong.sum() > (~np.isnan(values)).sum() / 2:
            unit = VARIABLES[name][0]
            skipped[f"{name} of {np.median(values[wrong]):g} {unit} is impossible; state its unit"] += int(
                wrong.sum()
            )
            continue
        if wrong.any():  # rain on a sonic anemometer does this every week, so it is no damage to the file
            notes.append(f"impossible values of {name} are left out ({wrong.sum()}).")
        kept[name] = np.where(wrong, np.nan, values % 360 if name == "wind_direction" else values)
    if skipped and not kept:
        raise DataError(f"{'; '.join(skipped)}.")
    dataset = make_surface(time, kept, skipped=skipped, **attrs)
    if "heat_flux" not in kept or np.isnan(kept["heat_flux"]).all():
        notes.append("has no sensible heat flux, so the models of the mixed layer cannot use it.")
    for note in notes:
        warn(dataset, note)
    return dataset

"""From a station's columns to the standard surface dataset. Every surface reader goes through here."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, Mask, Times
from rsmh.data.physics import saturation_pressure
from rsmh.data.records import warn
from rsmh.data.surface import VARIABLES, make_surface, quantity_of
from rsmh.errors import DataError
from rsmh.readers.averaging import LONGEST_AVERAGE, commonest_step
from rsmh.readers.format import Options
from rsmh.readers.options import number_option, switch
from rsmh.readers.text.columns import Column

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
    "cloud_cover": (0, 1),
    "global_radiation": (-50, 1600),
    "rain": (0, 1),
    "fog": (0, 1),
}
"""The values that are possible, in the dataset's units."""

_MAST = re.compile(r"(temperature|wind[ _]?speed)[ _](\d+(?:[._]\d+)?) ?m(?![^\W_]|/s|[ _]s)", re.IGNORECASE)


def mast_columns(names: Iterable[str], options: Options) -> dict[str, Column]:
    """The levels of a mast, such as `temperature_2m`, among these names and those of the option `columns`."""
    given = options.get("columns")
    columns = {}
    for name in [*names, *(given if isinstance(given, dict) else ())]:
        if level := _MAST.match(name):
            height, spelling = float(level[2].replace("_", ".")), level[0].replace(" ", "_")
            if level[1].lower() == "temperature":
                columns[f"temperature_{height:g}m"] = Column("temperature", spelling, "K")
            else:
                columns[f"wind_speed_{height:g}m"] = Column("speed", spelling, "m/s")
    return columns


def relative_humidity(temperature: Array, dew_point: Array) -> Array:
    """In per cent."""
    with np.errstate(all="ignore"):
        return 100 * saturation_pressure(dew_point) / saturation_pressure(temperature)


def discard(variables: dict[str, Array], flagged: Mapping[str, Mask], options: Options) -> list[str]:
    """Take out what the file's own quality control rejects, unless `keep_flagged`; returns what to tell."""
    counts = []
    for name, bad in () if switch(options, "keep_flagged") else flagged.items():
        if name in variables and (count := (bad & ~np.isnan(variables[name])).sum()):
            variables[name] = np.where(bad, np.nan, variables[name])
            counts.append(f"{name} ({count})")
    return [f"values flagged as bad are left out: {', '.join(counts)}."] if counts else []


def period_of(time: Times, options: Options) -> float | None:
    """The length of the averages in seconds: the option `averaging_seconds`, or else the commonest step."""
    period = number_option(options, "averaging_seconds", most=LONGEST_AVERAGE, zero=True)
    return commonest_step(time) if period is None else period


def build(
    time: Times, variables: Mapping[str, Array], remarks: Iterable[str] = (), **attrs: Any
) -> xr.Dataset:
    """The dataset, with impossible values left out and reported. `remarks` are the reader's own warnings."""
    kept, notes = {}, []
    skipped: Counter[str] = Counter()
    for name, values in variables.items():
        kind = quantity_of(name)
        low, high = LIMITS[kind]
        wrong = (values < low) | (values > high)
        if wrong.sum() > (~np.isnan(values)).sum() / 2:
            unit = VARIABLES[kind][0]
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
    known = {quantity_of(name) for name, values in kept.items() if not np.isnan(values).all()}
    if "heat_flux" not in known and not {"wind_speed", "temperature"} <= known:
        notes.append("has no sensible heat flux, nor the wind and temperature to estimate one.")
    for note in [*notes, *remarks]:
        warn(dataset, note)
    return dataset

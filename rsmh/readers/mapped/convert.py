"""From the values found in a mapped file to a standard dataset."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, Times, decibels
from rsmh.data.profiles import SIGNALS, make_profiles
from rsmh.data.records import count_skipped, time_order
from rsmh.data.units import datum, is_unit, to_si
from rsmh.errors import DataError, UsageError
from rsmh.readers import netcdf
from rsmh.readers.averaging import commonest_step, shifted
from rsmh.readers.mapped.mapping import FileMap, Variable
from rsmh.readers.options import above_sea_level, stamp_shift
from rsmh.readers.text import blocks

ON_TIME = {
    "cloud_base": "length",
    "vendor_height": "length",
    "tilt": "angle",
    "temperature": "temperature",
    "relative_humidity": "relative_humidity",
    "pressure": "pressure",
} | dict.fromkeys(("vendor_status", "alarm", "vendor_rain", "vendor_fog", "ambient_noise"), "")
"""The variables with one value for each profile, and their quantities."""

_QUANTITIES = ON_TIME | {"wind_direction": "angle"}
_QUANTITIES |= dict.fromkeys(("w", "sigma_w", "spectral_width", "wind_speed"), "speed")
_IN_DECIBELS = ("echo", "snr", "ambient_noise")
_LINEAR = ("backscatter", "cn2")
_LOUDEST = 300.0  # dB; more than that is a linear power taken for decibels


class Found(NamedTuple):
    """Values as the file has them, with its word on their units."""

    values: Array
    units: str = ""
    label: str = ""
    """The name and description, which may tell the datum of a height."""


def counted_times(counts: Array, units: str, file_name: str) -> Times:
    """Times from counts in units such as 'hours since {date}', with the date from the file's name."""
    if "{date}" in units:
        date = re.search(r"(?<!\d)((?:19|20)\d\d)[-_.]?([01]\d)[-_.]?([0-3]\d)", file_name)
        if not date:
            raise DataError("time_units asks for the date in the file's name, which has none like 20240616.")
        units = units.replace("{date}", "-".join(date.groups()))
    return netcdf.decode_times(counts, units)


def _signal(name: str, values: Array, stated: str | None, own: str) -> Array:
    """A power in the standard's scale: dB for a sodar's echo and for SNR, otherwise linear."""
    scale = (own if stated is None else stated).strip().lower()
    in_decibels = bool(re.match(r"db|decibel", scale))
    if stated is not None and not in_decibels and scale not in ("linear", "log10"):
        raise UsageError(f"reader_options.variables.{name}: units must be dB, linear or log10.")
    is_log = scale.startswith("log10")
    if name in _LINEAR:
        return 10 ** (values.astype(float) / (1 if is_log else 10)) if in_decibels or is_log else values
    if scale == "linear":
        return decibels(values)
    if is_log:
        return 10 * values
    if (scale and not in_decibels) or (np.abs(values) > _LOUDEST).mean() > 0.01:
        raise DataError(
            f'{name} does not look like decibels. Give its units = "dB" or "linear", or its missing value.'
        )
    return values


def _standard(name: str, found: Found, variable: Variable, mapping: FileMap) -> Array:
    values = found.values
    for marker in (*mapping.missing, *variable.missing):
        values = np.where(np.isclose(values, marker, rtol=1e-6, atol=0), np.nan, values)
    if (variable.scale, variable.offset) != (1, 0):
        values = values * variable.scale + variable.offset
    if name in _IN_DECIBELS + _LINEAR:
        return _signal(name, values, variable.units, found.units)
    quantity, units = _QUANTITIES[name], variable.units or found.units
    if quantity and units:
        try:
            values = to_si(values, units, quantity)
        except DataError as error:
            raise DataError(f"{variable.name}: {error}") from None
    elif quantity in ("temperature", "pressure"):
        raise DataError(f"{variable.name} has no units. Give them under reader_options.variables.{name}.")
    return -values if variable.positive == "down" else values


def _heights(found: Found, mapping: FileMap, altitude: float | None) -> tuple[Array, float]:
    """Metres above ground, and what was taken off to get there."""
    units = mapping.height_units or found.units or "m"
    if not is_unit(units, "length"):
        raise DataError(f"the heights are in '{units}', which rsmh does not know. Give height_units.")
    if mapping.heights_above is None:
        above_sea = datum(f"{units} {found.label}") == "sea"
    else:
        above_sea = above_sea_level({"heights_above": mapping.heights_above})
    if above_sea and altitude is None:
        raise DataError("the heights are above sea level. Give the station's altitude in [reader_options].")
    ground = altitude if above_sea and altitude else 0.0
    height = to_si(found.values, units, "length") - ground
    if 0 < np.max(height, initial=0, where=~np.isnan(height)) < 20 and not (
        mapping.height_units or found.units
    ):
        raise DataError("the heights have no units, and are too low for metres. Give height_units.")
    return height, ground


def build(
    mapping: FileMap,
    time: Times,
    zoned: bool,
    height: Found,
    found: dict[str, Found],
    look_up: Callable[[str], float | None],
) -> xr.Dataset:
    """The dataset. Heights are one row for all profiles, or one for each; `look_up` finds a named number."""
    place: dict[str, Any] = {}
    for name in ("latitude", "longitude", "altitude"):
        given = getattr(mapping, name)
        place[name] = look_up(given) if isinstance(given, str) else given
    heights, ground = _heights(height, mapping, place["altitude"])
    with np.errstate(over="ignore", invalid="ignore"):
        variables = {name: _standard(name, found[name], v, mapping) for name, v in mapping.variables.items()}
    for name in {"cloud_base", "vendor_height"} & set(variables):
        # They share the gates' datum, unless the file says that they do not.
        own = 0 if datum(f"{found[name].units} {found[name].label}") == "ground" else ground
        variables[name] = np.where(variables[name] > own, variables[name] - own, np.nan)
    if not any(variables[name].ndim == 2 for name in SIGNALS[mapping.kind] if name in variables):
        raise DataError(f"{mapping.signal.name} has one value for each time, not a profile.")

    shift = stamp_shift({"stamp": mapping.stamp}, "centre")
    length = mapping.averaging_seconds or (commonest_step(time, longest=10800) if shift else None)
    if shift and not length:
        raise DataError("too few profiles to tell the length of the average. Give averaging_seconds.")
    time = shifted(time, shift * (length or 0))
    attrs: dict[str, Any] = place | {"averaging_seconds": length, "frequency_hz": mapping.frequency_hz}
    attrs["local_clock"] = (not zoned if mapping.local_clock is None else mapping.local_clock) or None

    if heights.ndim == 1 or (heights.size and (heights == heights[0]).all()):
        return make_profiles(
            mapping.kind, time, heights if heights.ndim == 1 else heights[0], variables, **attrs
        )
    rows, skipped = time_order(time)
    profiles = []
    for row, stamp in zip(rows, time[rows].astype("datetime64[us]").tolist(), strict=True):
        gates = np.flatnonzero(heights[row] >= 0)
        values = {name: v[row] if v.ndim == 1 else v[row, gates] for name, v in variables.items()}
        if gates.size:
            profiles.append(blocks.Profile(stamp, heights[row, gates], values))
    dataset = blocks.assemble(mapping.kind, profiles, skipped, **attrs)
    count_skipped(dataset, {"no heights": rows.size - len(profiles)})
    return dataset

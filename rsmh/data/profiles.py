"""The standard dataset of a remote sensor: profiles on `time` (centre of the average) and `height`."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from rsmh.data.arrays import Array, as_times, regrid
from rsmh.data.records import count_skipped, joined_attrs, kind_of, no_records, position, time_order
from rsmh.errors import DataError

FORMAT_VERSION = 1  # of the standard profile file
MAX_GATES = 100_000  # the finest research lidars have 16,384

SIGNALS = {"sodar": ("echo",), "profiler": ("snr", "cn2"), "lidar": ("backscatter",)}
"""A dataset of each kind needs one of these."""

_PER_GATE = {
    "echo": ("dB", "range-corrected acoustic echo, any offset"),
    "snr": ("dB", "signal-to-noise ratio, not range-corrected"),
    "cn2": ("m^(-2/3)", "structure parameter of the refractive index"),
    "backscatter": ("1", "range-corrected backscatter, any scale"),
    "w": ("m s-1", "vertical velocity, positive upward"),
    "sigma_w": ("m s-1", "standard deviation of vertical velocity"),
    "spectral_width": ("m s-1", "Doppler spectral width"),
    "wind_speed": ("m s-1", "horizontal wind speed"),
    "wind_direction": ("degree", "direction the wind comes from"),
}
VARIABLES = {
    **_PER_GATE,
    # on time
    "cloud_base": ("m", "lowest cloud base above ground"),
    "vendor_height": ("m", "the vendor's mixing height, or its first candidate layer"),
    "vendor_status": ("1", "the instrument's own status word"),
    "alarm": ("1", "1 where the instrument reports a fault that spoils the profile"),
    "vendor_rain": ("1", "1 where the instrument reports precipitation"),
    "vendor_fog": ("1", "1 where the instrument reports fog or full obscuration"),
    "ambient_noise": ("dB", "measured acoustic noise, any offset"),
    "tilt": ("degree", "angle of the beam from the vertical"),
    "temperature": ("K", "air temperature at the instrument"),
    "relative_humidity": ("%", "relative humidity at the instrument"),
    "pressure": ("Pa", "air pressure at the instrument"),
    # on time and layer
    "vendor_layers": ("m", "all of the vendor's candidate layers"),
}
"""Units and meaning of each variable."""


def make_profiles(
    kind: str,
    time: ArrayLike,
    height: ArrayLike,
    variables: Mapping[str, Any],
    *,
    skipped: Mapping[str, int] | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    altitude: float | None = None,
    **attrs: Any,
) -> xr.Dataset:
    """Build a tidy profile dataset: times and heights ascending and unique, missing values NaN.

    A variable is an array on (time, height) or (time,), `vendor_layers` on (time, layer), or a pair of
    dimension names and array; None leaves it out. `skipped` counts the reader's damaged records by reason.
    """
    times, heights = as_times(time), np.asarray(height, dtype=float)
    if heights.size > MAX_GATES:
        raise DataError(f"{heights.size} gates; the limit is {MAX_GATES}.")
    rows, reasons = time_order(times)
    reasons.update(Counter(skipped or {}))
    if not rows.size:
        raise no_records(reasons)
    above_ground = np.flatnonzero((heights >= 0) & np.isfinite(heights))
    gates = above_ground[np.unique(heights[above_ground], return_index=True)[1]]
    if not gates.size:
        raise DataError("no gate lies above the ground. Check the heights and the station's altitude.")

    dataset = xr.Dataset(
        {name: _variable(name, values) for name, values in variables.items() if values is not None},
        coords={
            "time": times,
            "height": ("height", heights, {"units": "m", "long_name": "height above ground"}),
        },
        attrs={"instrument_kind": kind, **position(latitude, longitude, altitude)}
        | {name: value for name, value in attrs.items() if value is not None},
    )
    for dimension, index in (("time", rows), ("height", gates)):
        if not np.array_equal(index, np.arange(dataset.sizes[dimension])):
            dataset = dataset.isel({dimension: index})
    count_skipped(dataset, reasons)
    return dataset


def _variable(name: str, values: Any) -> xr.Variable:
    dims, values = values if isinstance(values, tuple) else (None, values)
    with np.errstate(over="ignore", invalid="ignore"):
        # A 48-bit status word does not fit into single precision.
        values = np.asarray(values, dtype=np.float64 if name == "vendor_status" else np.float32)
    if np.isinf(values).any():
        values = np.where(np.isinf(values), np.nan, values)
    dims = dims or ("time", "layer" if name == "vendor_layers" else "height")[: values.ndim]
    return xr.Variable(dims, values, dict(zip(("units", "long_name"), VARIABLES.get(name, ()), strict=False)))


def signal_name(profiles: xr.Dataset) -> str:
    """The variable that carries the signal of this kind of instrument."""
    kind = kind_of(profiles)
    for name in SIGNALS[kind]:
        if name in profiles:
            return name
    raise DataError(f"a {kind} dataset needs the variable {' or '.join(SIGNALS[kind])}.")


def standardise(profiles: xr.Dataset) -> xr.Dataset:
    """Check and tidy a dataset that claims to be standard, from a file or from the user's own code."""
    kind, signal = kind_of(profiles), signal_name(profiles)
    if set(profiles[signal].dims) != {"time", "height"} or not {"time", "height"} <= set(profiles.coords):
        raise DataError(f"{signal} must lie on the coordinates time and height.")
    if profiles.time.dtype.kind != "M":
        raise DataError("time must hold dates, with units such as 'seconds since 1970-01-01'.")
    variables = {
        str(name): _own_shape(str(name), values)
        for name, values in profiles.data_vars.items()
        if name in VARIABLES and "time" in values.dims and set(values.dims) <= {"time", "height", "layer"}
    }
    attrs = {str(name): value for name, value in profiles.attrs.items()}
    place = [attrs.pop(name, None) for name in ("latitude", "longitude", "altitude")]
    tidy = make_profiles(kind, profiles.time.values, profiles.height.values, variables)
    kept = xr.Dataset(attrs=attrs | position(*place))
    tidy.attrs = joined_attrs([kept, tidy])
    return tidy


def _own_shape(name: str, values: xr.DataArray) -> Array:
    """The values, with time first. `Dataset.where` spreads a record's values over height; that is undone."""
    if name not in _PER_GATE and "height" in values.dims:
        values = values.reduce(np.fmax.reduce, "height")
    return values.transpose("time", ...).values


def join_profiles(parts: Sequence[xr.Dataset]) -> xr.Dataset:
    """Join one instrument's datasets in time. Of two records with one time, the earlier part's is kept.

    Where the height grid changes, all parts move to the grid with the most profiles, extended by the
    gates that others have below and above it.
    """
    if len(parts) == 1:
        return parts[0]
    height = _common_grid(parts)
    time = np.concatenate([part.time.values for part in parts])
    ends = np.cumsum([part.sizes["time"] for part in parts])
    variables: dict[str, Any] = {}
    for name in dict.fromkeys(str(name) for part in parts for name in part.data_vars):
        example = next(part[name] for part in parts if name in part)
        shape = [
            height.size if dim == "height" else max(part.sizes.get(dim, 0) for part in parts)
            for dim in example.dims[1:]
        ]
        joined = np.full((time.size, *shape), np.nan, dtype=example.dtype)
        for part, end in zip(parts, ends, strict=True):
            if name not in part:
                continue
            values = part[name].values
            if "height" in example.dims and not np.array_equal(part.height.values, height):
                axis = example.dims.index("height")
                values = regrid(values.swapaxes(axis, -1), part.height.values, height).swapaxes(axis, -1)
            joined[(slice(end - len(values), end), *map(slice, values.shape[1:]))] = values
        variables[name] = (example.dims, joined)

    dataset = make_profiles(kind_of(parts[0]), time, height, variables)
    dataset.attrs = joined_attrs(parts)
    return dataset


def _common_grid(parts: Sequence[xr.Dataset]) -> Array:
    use: Counter[bytes] = Counter()
    for part in parts:
        use[part.height.values.tobytes()] += part.sizes["time"]
    height, *others = (np.frombuffer(grid) for grid, _ in use.most_common())
    for other in others:
        half = np.median(np.diff(other)) / 2 if other.size > 1 else 0
        height = np.concatenate([other[other < height[0] - half], height, other[other > height[-1] + half]])
    return height.copy()

"""The standard dataset of a remote sensor: profiles on `time` (centre of the average) and `height`."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from rsmh.data.arrays import Array, regrid
from rsmh.data.records import count_skipped, joined_attrs, kind_of, no_records, position, time_order
from rsmh.data.units import stated
from rsmh.errors import DataError, suggestion

FORMAT_VERSION = 1  # of the standard profile file
MAX_GATES = 100_000  # the finest research lidars have 16,384

SIGNALS = {
    "sodar": ("echo",),
    "profiler": ("snr", "cn2"),
    "lidar": ("backscatter",),
    "temperature": ("temperature",),
}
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
    "temperature": ("K", "air temperature at the instrument"),  # of a temperature profiler: on each gate
    "surface_temperature": ("K", "air temperature by a temperature profiler's own thermometer"),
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
    """Build the standard dataset of a remote sensor from arrays.

    Times and heights come out ascending and unique, and gates below the ground are left out. An array that
    states its unit (an xarray `DataArray` with the attribute `units`, or a pint quantity) is converted.

    Args:
        kind: `sodar`, `profiler`, `lidar` or `temperature`.
        time: The centre of each average, as dates or ISO 8601 texts; UTC unless they state a zone.
        height: The centre of each gate, in m above ground.
        variables: Arrays by name, with NaN or a mask for no value. The signal lies on (time, height): a
            sodar's `echo` (dB, range-corrected), a profiler's `snr` (dB, not range-corrected) or `cn2`, a
            lidar's `backscatter` (linear, range-corrected, any scale), or `temperature` (K). So do `w`,
            `sigma_w` and `spectral_width` (m/s). `cloud_base` and `vendor_height` (m) lie on (time,). A pair
            of dimension names and array gives another order, and None leaves a variable out.
        skipped: A reader's damaged records, counted by reason.
        latitude: Degrees north.
        longitude: Degrees east.
        altitude: Of the ground, in m above sea level.
        **attrs: Further attributes, such as `instrument_model="cl31"` or `frequency_hz=1290e6`.

    Raises:
        DataError: If a shape or a unit does not fit, or no record is usable.

    Examples:
        >>> time = ["2024-06-16T12:05", "2024-06-16T12:15"]
        >>> profiles = make_profiles("lidar", time, [100, 200, 300], {"backscatter": [[9, 8, 1], [9, 7, 2]]})
        >>> profiles.backscatter.shape
        (2, 3)
    """
    if not isinstance(kind, str) or kind not in SIGNALS:
        raise DataError(f"'{kind}' is no kind of profile; {suggestion(str(kind), SIGNALS)}")
    if not isinstance(variables, Mapping):
        raise DataError(f'give the variables by name, such as {{"{SIGNALS[kind][0]}": values}}.')
    times, heights = stated.times(time), stated.heights(height, altitude)
    for name, axis in (("time", times), ("height", heights)):
        if axis.ndim != 1:
            raise DataError(f"{name} must have one dimension, but has the shape {axis.shape}.")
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

    sizes, kept = {"time": times.size, "height": heights.size}, {}
    for dimension, index in (("time", rows), ("height", gates)):
        if not np.array_equal(index, np.arange(sizes[dimension])):
            kept[dimension] = index
    found = {name: _variable(name, v, sizes, altitude) for name, v in variables.items() if v is not None}
    if "temperature" in found and "height" in found["temperature"].dims:
        found["temperature"].attrs["long_name"] = "air temperature"
    dataset = xr.Dataset(
        {
            name: values.isel(kept, missing_dims="ignore") if kept else values
            for name, values in found.items()
        },
        coords={
            "time": ("time", times[rows], {"long_name": "centre of the average, UTC"}),
            "height": ("height", heights[gates], {"units": "m", "long_name": "height above ground"}),
        },
        attrs={"instrument_kind": kind, **position(latitude, longitude, altitude)}
        | {name: value for name, value in attrs.items() if value is not None},
    )
    count_skipped(dataset, reasons)
    return dataset


def _variable(name: str, given: Any, sizes: Mapping[str, int], altitude: float | None) -> xr.Variable:
    dims, given = (
        given if isinstance(given, tuple) and len(given) == 2 and _are_names(given[0]) else (None, given)
    )
    if getattr(given, "dims", None) == ("height", "time"):
        given = given.transpose(*sizes)
    # A 48-bit status word does not fit into single precision.
    dtype = np.float64 if name == "vendor_status" else np.float32
    values = stated.values(name, given, VARIABLES.get(name, ("",))[0], dtype, altitude)
    if np.isinf(values).any():
        values = np.where(np.isinf(values), np.nan, values)
    second = "layer" if name == "vendor_layers" else "height"
    count = 2 if name in ("echo", "snr", "cn2", "backscatter") else max(values.ndim, 1)
    dims = (dims,) if isinstance(dims, str) else dims or ("time", second)[:count]
    wanted = tuple(sizes.get(dim, size) for dim, size in zip(dims, (*values.shape, 0, 0), strict=False))
    if values.shape != wanted:
        remedy = "Transpose it." if values.shape == wanted[::-1] else "Check it against time and height."
        raise DataError(f"{name} has the shape {values.shape}, but ({', '.join(dims)}) is {wanted}. {remedy}")
    return xr.Variable(dims, values, dict(zip(("units", "long_name"), VARIABLES.get(name, ()), strict=False)))


def _are_names(dims: Any) -> bool:
    return isinstance(dims, str | tuple | list) and all(isinstance(dim, str) for dim in dims)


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
    if set(profiles.variables[signal].dims) != {"time", "height"} or not {"time", "height"} <= set(
        profiles.coords
    ):
        raise DataError(f"{signal} must lie on the coordinates time and height.")
    attrs = {str(name): value for name, value in profiles.attrs.items()}
    place = position(*(attrs.pop(name, None) for name in ("latitude", "longitude", "altitude")))
    variables = {
        str(name): _own_shape(values, per_gate=name in _PER_GATE or name == signal)
        for name, values in profiles.variables.items()
        if name in VARIABLES and "time" in values.dims and set(values.dims) <= {"time", "height", "layer"}
    }
    tidy = make_profiles(
        kind, profiles.variables["time"], profiles.variables["height"], variables, altitude=_ground(profiles)
    )
    tidy.attrs.pop("altitude", None)
    tidy.attrs = joined_attrs([xr.Dataset(attrs=attrs | place), tidy])
    return tidy


def _ground(profiles: xr.Dataset) -> float | None:
    altitude = profiles.attrs.get("altitude")
    return None if altitude is None else float(altitude)


def _own_shape(values: xr.Variable, *, per_gate: bool) -> xr.Variable:
    """The values, with time first. `Dataset.where` spreads a record's values over height; that is undone."""
    if not per_gate and "height" in values.dims:
        values = values.reduce(np.fmax.reduce, "height", keep_attrs=True)
    return values if values.dims[0] == "time" else values.transpose("time", ...)


def join_profiles(parts: Sequence[xr.Dataset]) -> xr.Dataset:
    """Join one instrument's datasets in time. Of two records with one time, the earlier part's is kept.

    Where the height grid changes, all parts move to the grid with the most profiles, extended by the
    gates that others have below and above it.
    """
    if len(parts) == 1:
        return parts[0]
    height = _common_grid(parts)
    # Hundreds of small files make a day, and a bare variable is had in a hundredth of a DataArray's time.
    tables = [part.variables for part in parts]
    time = np.concatenate([table["time"].values for table in tables])
    rows, _ = time_order(time)
    place = np.full(time.size, -1)
    place[rows] = np.arange(rows.size)
    places = np.split(place, np.cumsum([table["time"].size for table in tables])[:-1])
    grids = [table["height"].values for table in tables]
    variables: dict[str, Any] = {}
    for name in dict.fromkeys(str(name) for part in parts for name in part.data_vars):
        example = next(table[name] for table in tables if name in table)
        shape = [
            height.size if dim == "height" else max(part.sizes.get(dim, 0) for part in parts)
            for dim in example.dims[1:]
        ]
        joined = np.full((rows.size, *shape), np.nan, dtype=example.dtype)
        for table, grid, own in zip(tables, grids, places, strict=True):
            if name not in table:
                continue
            values = table[name].values[own >= 0]
            if "height" in example.dims and not np.array_equal(grid, height):
                axis = example.dims.index("height")
                values = regrid(values.swapaxes(axis, -1), grid, height).swapaxes(axis, -1)
            where: Any = (own[own >= 0], *map(slice, values.shape[1:]))
            joined[where] = values
        variables[name] = (example.dims, joined)

    dataset = make_profiles(kind_of(parts[0]), time[rows], height, variables)
    dataset.attrs = joined_attrs(parts)
    return dataset


def _common_grid(parts: Sequence[xr.Dataset]) -> Array:
    use: Counter[bytes] = Counter()
    for part in parts:
        use[part.variables["height"].values.tobytes()] += part.sizes["time"]
    height, *others = (np.frombuffer(grid) for grid, _ in use.most_common())
    for other in others:
        half = np.median(np.diff(other)) / 2 if other.size > 1 else 0
        height = np.concatenate([other[other < height[0] - half], height, other[other > height[-1] + half]])
    return height.copy()

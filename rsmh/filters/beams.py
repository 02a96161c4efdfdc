"""Choosing or joining a Doppler instrument's beams and modes, down to one profile at each time.

The dimensions `beam` and `mode`, and the variables that describe them, are those of
`rsmh.readers.profiler.dwells`. A dataset without the dimension passes through a step unchanged.
"""

from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from rsmh.data.arrays import Array, Mask, latest, mean, median, regrid, seconds
from rsmh.data.profiles import signal_name
from rsmh.errors import UsageError

_STAND_IN_AFTER = 1800.0  # s without the wanted mode, after which another takes its place
_RECOVERY_GATES = 2  # the first gates of a mode read low, while the receiver recovers from the pulse
_CLEAR = 6.0  # dB above a profile's weakest gate, from where a gate is surely signal
_STRONG = -6.0  # dB of SNR, which is signal even if no gate is weaker
_MIN_OVERLAP = 3  # gates
_MAX_GATES = 4096


def beams(
    profiles: xr.Dataset,
    *,
    use: Literal["oblique_minimum", "minimum", "median", "mean", "vertical"] | int = "oblique_minimum",
) -> xr.Dataset:
    """Make one signal profile of the beams': a statistic of them, the vertical beam, or the n-th (from 1).

    Clear air scatters into all beams alike, while clutter, birds and interference add to some. So the
    weakest beam is the cleanest. If the beams asked for are silent or absent, the others stand in.
    The spectral width comes from the vertical beam, since wind shear widens the others.
    """
    if "beam" not in profiles.dims:
        return profiles
    count = profiles.sizes["beam"]
    if isinstance(use, int) and not 1 <= use <= count:
        raise UsageError(f"beams: use = {use}, but the file's beams are 1 to {count}.")
    number = xr.DataArray(np.arange(1, count + 1), dims="beam")
    vertical = profiles["vertical_beam"] == 1 if "vertical_beam" in profiles else number == 0
    wanted = {"oblique_minimum": ~vertical, "vertical": vertical}.get(str(use), number > 0)
    signal = signal_name(profiles)
    reduced: dict[Any, xr.Variable] = {}
    for name, variable in profiles.data_vars.items():
        if not {"beam", "time"} <= set(variable.dims):
            continue
        if isinstance(use, int) and name == signal:
            reduced[name] = variable.isel(beam=use - 1).variable
            continue
        chosen = wanted if name == signal else vertical
        silent = variable.where(chosen).isnull().all(["beam", "height"])
        kept = variable.where(chosen | silent).variable.transpose(..., "beam")
        if name == signal and str(use).endswith("minimum"):
            values = np.fmin.reduce(kept.values, axis=-1)
        else:
            values = mean(kept.values) if use == "mean" else median(kept.values)
        reduced[name] = xr.Variable(kept.dims[:-1], values.astype(variable.dtype), variable.attrs)
    return profiles.drop_dims("beam").assign(reduced)


def modes(profiles: xr.Dataset, *, use: Literal["join", "low", "high"] = "join") -> xr.Dataset:
    """Take the mode with the shortest pulse, that with the longest, or the first continued by the others.

    Modes differ in gain. To join them, the offset is measured in each profile where both see signal,
    and holds until the next such profile. Before the first, the modes stay unjoined. Gates are evenly spaced.
    """
    if "mode" not in profiles.dims:
        return profiles
    if "beam" in profiles.dims:
        raise UsageError("the step 'beams' must come before 'modes'.")
    if use == "high":
        profiles = profiles.isel(mode=slice(None, None, -1))
    signal, height = signal_name(profiles), profiles.height.values
    own = profiles["mode_gates"].values == 1
    present = profiles[signal].notnull().any("height").transpose("time", "mode").values
    rows, first = _leading_modes(seconds(profiles.time.values), present)
    main = int(np.bincount(first).argmax())
    used = present[rows].any(axis=0) if use == "join" else np.isin(np.arange(len(own)), first)
    grid = _extended(height[own[main]], height[own[used].any(axis=0) | own[main]])

    def on_grid(name: Any) -> Array:
        values = profiles[name].transpose("mode", "time", "height").values[:, rows]
        return np.stack(
            [regrid(v[:, gates], height[gates], grid) for v, gates in zip(values, own, strict=True)]
        )

    fields = {
        name: on_grid(name) for name, v in profiles.data_vars.items() if {"mode", "time"} <= set(v.dims)
    }
    joined = {name: values[first, np.arange(first.size)] for name, values in fields.items()}
    if "wind_direction" in joined:  # no interpolation across north
        radians = np.radians(profiles["wind_direction"])
        profiles = profiles.assign(east=np.sin(radians), north=np.cos(radians))
        fields["wind_direction"] = np.degrees(np.arctan2(on_grid("east"), on_grid("north"))) % 360
        joined["wind_direction"] = fields["wind_direction"][first, np.arange(first.size)]
    for mode in range(1, len(own)) if use == "join" else ():
        recovered = grid >= height[own[mode]][: _RECOVERY_GATES + 1][-1]
        offset, above = _seam(joined[signal], np.where(recovered, fields[signal][mode], np.nan))
        above &= (first < mode)[:, None]
        for name, values in fields.items():
            joined[name] = np.where(above, values[mode] + (offset if name == signal else 0), joined[name])

    result = profiles.drop_dims(["mode", "height"]).isel(time=rows)
    result = result.assign_coords(height=("height", grid, profiles.height.attrs))
    for name, values in joined.items():
        result[name] = (("time", "height"), values.astype(np.float32), profiles[name].attrs)
    constants = {str(name): v.values[main] for name, v in profiles.data_vars.items() if v.dims == ("mode",)}
    return result.assign_attrs(
        {name.removeprefix("radar_"): float(f"{v:.6g}") for name, v in constants.items() if np.isfinite(v)}
    )


def _leading_modes(time: Array, present: Mask) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The profiles to keep, and the first mode that each has.

    A stray profile of a later mode would be a jump in gain, so it is left out while an earlier one runs.
    """
    first = present.argmax(axis=1)
    keep = np.ones(time.size, dtype=bool)
    for mode in range(present.shape[1] - 1):
        running = np.concatenate([[-np.inf], time[present[:, mode]], [np.inf]])
        after = np.searchsorted(running, time)
        distance = np.minimum(time - running[after - 1], running[after] - time)
        keep &= (first <= mode) | (distance > _STAND_IN_AFTER)
    return np.flatnonzero(keep), first[keep]


def _extended(gates: Array, span: Array) -> Array:
    """The gates, continued at their own spacing over the span of the other modes."""
    if gates.size < 2:
        return gates
    step = (gates[-1] - gates[0]) / (gates.size - 1)
    below, above = (min(int(gap / step), _MAX_GATES) for gap in (gates[0] - span[0], span[-1] - gates[-1]))
    return np.concatenate(
        [gates[0] - step * np.arange(below, 0, -1), gates, gates[-1] + step * np.arange(1, above + 1)]
    )


def _seam(low: Array, high: Array) -> tuple[Array, Mask]:
    """For each profile, the dB to add to the higher mode, and the gates where it takes over.

    It takes over where the lower mode nears its noise floor, which would otherwise stand out as a layer
    against the higher mode's lower floor.
    """
    low_clear, high_clear = (
        values >= np.fmin(np.fmin.reduce(values, axis=1, keepdims=True) + _CLEAR, _STRONG)
        for values in (low, high)
    )
    shared = low_clear & high_clear
    measured = shared.sum(axis=1) >= _MIN_OVERLAP
    offsets = np.where(measured, median(np.where(shared, low - high, np.nan)), np.nan)
    offset = offsets[latest(measured).clip(0), None]
    beyond_low = np.cumsum(low_clear[:, ::-1], axis=1)[:, ::-1] == 0
    return offset, beyond_low & ~np.isnan(offset) & (np.cumsum(~np.isnan(high), axis=1) > 0)

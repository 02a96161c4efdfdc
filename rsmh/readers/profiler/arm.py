"""The netCDF files of ARM's 915 and 1290 MHz profilers: moments and consensus, in their several layouts.

Moments have one beam and mode in each record. Consensus files have a dimension for the modes, and for the
beams either a dimension or numbered variables (`snr0`, `snr1`, ...).
"""

import re
from collections import Counter

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, Mask, mean
from rsmh.data.records import warn
from rsmh.data.units import is_unit, to_si
from rsmh.errors import DataError
from rsmh.readers import netcdf
from rsmh.readers.arm_streams import arm_position, arm_stream, arm_times
from rsmh.readers.format import Format, Options
from rsmh.readers.options import stamp_shift
from rsmh.readers.profiler.dwells import Dwell, assemble
from rsmh.readers.source import Source

_NAMES = {
    "snr": ("signal_to_noise_ratio", "snr"),
    "radial": ("radial_velocity", "mean_radial_velocity", "vel"),
    "spectral_width": ("spectral_width",),
    "wind_speed": ("wind_speed", "spd"),
    "wind_direction": ("wind_direction", "dir"),
}
_HEIGHTS = ("height", "height_p", "heights", "range", "range_gate", "level")
_CONSTANTS = {
    "pulse_width": ("pulse_width_s", 1e-6),
    "interpulse_period": ("pulse_period_s", 1e-6),
    "num_time_domain_integrations": ("coherent_integrations", 1),
    "num_frequency_domain_integrations": ("spectral_averages", 1),
    "num_fft_points": ("fft_points", 1),
}
_REMEDY = "An instrument file can map it: see docs/adding-an-instrument.md."


class _Layout:
    """Gives any variable on (time, mode, beam, gate), whichever of these the file has."""

    def __init__(self, file: netcdf.File) -> None:
        self.file = file
        found = self.names(*_NAMES["snr"])
        if not found:
            raise DataError("this ARM profiler file holds no signal-to-noise ratio. Use its moments files.")
        own = [str(dim) for dim in file[found[0]].dims]
        self.mode = next((dim for dim in own if dim in ("mode", "power")), "")
        self.beam = "beam" if "beam" in own else ""
        gates = [dim for dim in own if dim not in ("time", self.mode, self.beam)]
        if len(gates) != 1 or "time" not in own:
            raise DataError(f"{found[0]} lies on ({', '.join(own)}), a layout rsmh does not know. {_REMEDY}")
        self.dims = ("time", self.mode, self.beam, gates[0])

    def names(self, *choices: str) -> list[str]:
        """The first of these variables, or its numbered ones for the beams."""
        for name in choices:
            numbered = [f"{name}{beam}" for beam in range(9) if f"{name}{beam}" in self.file.variables]
            if name in self.file.variables or numbered:
                return numbered or [name]
        return []

    def get(self, *choices: str) -> Array | None:
        """The values, with length one along a dimension that they lack."""
        parts = []
        for name in self.names(*choices):
            own = [dim for dim in self.dims if dim in self.file[name].dims]
            absent = tuple(axis for axis, dim in enumerate(self.dims) if dim not in own)
            parts.append(np.expand_dims(netcdf.array(self.file, name, *own), absent))
        return np.concatenate(parts, axis=2) if parts else None


def _heights(layout: _Layout) -> Array:
    file = layout.file
    for name in _HEIGHTS:
        unit = netcdf.unit_of(file, name)
        if not is_unit(unit, "length"):
            continue
        if "mode_flag" in file and not layout.mode and file[name].ndim == 2 and "time" not in file[name].dims:
            # A row of gates for each mode, in the order of the flag's values.
            flags = netcdf.array(file, "mode_flag", "time")
            known = np.atleast_1d(file["mode_flag"].attrs.get("flag_values", np.unique(flags[flags >= 0])))
            rows = netcdf.array(
                file, name, *sorted(map(str, file[name].dims), key=lambda d: d == layout.dims[3])
            )
            if len(known) != len(rows):
                continue
            values = np.full((flags.size, 1, 1, rows.shape[1]), np.nan)
            for flag, row in zip(known, rows, strict=True):
                values[flags == flag] = row
        else:
            values = np.asarray(layout.get(name))
        above_sea = re.search(r"sea|msl", f"{unit} {netcdf.text(file[name], 'long_name')}", re.IGNORECASE)
        ground = (netcdf.number(file, "alt") or 0) if above_sea else 0
        return (to_si(values, unit, "length") - ground).round(2)
    raise DataError(f"this ARM profiler file gives the gates' heights in a way rsmh does not know. {_REMEDY}")


def _vertical(layout: _Layout) -> Mask | None:
    """Which beams are vertical; None if the file does not say."""
    if (zenith := layout.get("beam_zenith", "zenith")) is not None:
        return np.abs(zenith) < 1
    if (elevation := layout.get("beam_elevation", "elevation")) is not None:
        return np.abs(elevation - 90) < 1
    if (flags := layout.get("beam_flag")) is not None:
        flag = layout.file["beam_flag"]
        meanings = zip(
            np.atleast_1d(flag.attrs.get("flag_values", [])),
            netcdf.text(flag, "flag_meanings").lower().split(),
            strict=False,
        )
        if values := [value for value, meaning in meanings if "vert" in meaning]:
            return np.isin(flags, values)
    return None


def _upward(layout: _Layout) -> float:
    """What turns the vertical beam's velocity into one that is positive upward."""
    name = layout.names(*_NAMES["radial"])[0]
    said = " ".join(str(value) for value in layout.file[name].attrs.values()).lower()
    if "scatterers_toward" in said or "scatterers_away" in said:
        return 1 if "scatterers_away" in said else -1
    # Otherwise only the calibrated moments count away from the radar.
    return 1 if name == "mean_radial_velocity" else -1


def _read(source: Source, options: Options) -> xr.Dataset:
    file, stream = source.netcdf, arm_stream(source)
    if re.search("rwp.*(temp|rass)", stream):
        raise DataError("holds RASS temperatures, which rsmh does not use. Give the profiler's wind files.")
    layout = _Layout(file)
    fields = {name: values for name, names in _NAMES.items() if (values := layout.get(*names)) is not None}
    if "mdf" in file and "scale_factor" not in file[layout.names(*_NAMES["snr"])[0]].encoding:
        fields["snr"] /= 100  # the oldest moments are in hundredths of a dB
    shape = fields["snr"].shape
    height = np.broadcast_to(_heights(layout)[:, :, 0], (*shape[:2], shape[3]))
    stated = _vertical(layout)
    vertical = np.broadcast_to(False if stated is None else stated[..., 0], shape[:3])
    if (radial := fields.pop("radial", None)) is not None and vertical.any():
        fields["w"] = (
            _upward(layout) * mean(np.where(vertical[..., None], radial, np.nan), axis=2)[:, :, None]
        )
    # Where beams take turns, the oblique records would have to be moved to other heights; they add little.
    wanted = vertical[..., 0] if shape[2] == 1 and vertical.any() else np.ones(shape[:2], dtype=bool)
    fields = {name: np.broadcast_to(v, (*shape[:2], v.shape[2], shape[3])) for name, v in fields.items()}
    constants = {
        name: value * unit for old, (name, unit) in _CONSTANTS.items() if (value := netcdf.number(file, old))
    }

    time, length = arm_times(file)
    stamps = time.astype("datetime64[us]").tolist()
    dwells = []
    skipped: Counter[str] = Counter()
    for row, mode in np.argwhere(wanted):
        gates = np.flatnonzero(height[row, mode] > 0)
        if stamps[row] is None or (np.diff(height[row, mode, gates]) <= 0).any():
            skipped["no valid time" if stamps[row] is None else "heights out of order"] += 1
        elif gates.size:
            record = {name: v[row, mode][:, gates] for name, v in fields.items()}
            record = {name: v[0] if len(v) == 1 and name != "snr" else v for name, v in record.items()}
            beams = tuple(vertical[row, mode].tolist())
            dwells.append(Dwell(stamps[row], length or 0, height[row, mode, gates], beams, record, constants))
        elif shape[1] == 1:  # among several modes, one without gates is merely not in use
            skipped["no heights"] += 1

    named = re.search(r"(\d{3,4})rwp", stream)
    megahertz = netcdf.number(file, "frequency") or (float(named[1]) if named else 0)
    dataset = assemble(
        dwells,
        stamp_shift({}, "centre"),
        skipped,
        **arm_position(file),
        instrument_model="arm_profiler",
        instrument_id=re.sub(r"^.*rwp|\..*$", "", stream) or None,
        frequency_hz=megahertz * 1e6 if 30 < megahertz < 3000 else None,
    )
    if not wanted.all():
        warn(dataset, "only the records of the vertical beam are used.")
    if stated is None:
        warn(dataset, "the file does not say which beam is vertical, so the vertical velocity is not used.")
    return dataset


FORMAT = Format("arm_profiler", lambda source: "rwp" in arm_stream(source), _read)

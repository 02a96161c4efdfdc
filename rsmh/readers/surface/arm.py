"""ARM's eddy correlation files: the older ecor, and ecorsf, which is processed by EddyPro."""

import numpy as np
import xarray as xr

from rsmh.data.arrays import Mask
from rsmh.data.units import to_si
from rsmh.readers import netcdf
from rsmh.readers.arm_streams import UNIX_TIME, arm_position, arm_seconds
from rsmh.readers.averaging import commonest_step
from rsmh.readers.format import Format, Options
from rsmh.readers.source import Source
from rsmh.readers.surface.series import build, discard

_VARIABLES = {
    "heat_flux": ("heat_flux", "corrected_sensible_heat_flux sensible_heat_flux h"),
    "latent_heat_flux": ("heat_flux", "corrected_latent_heat_flux latent_flux lv_e"),
    "friction_velocity": ("speed", "friction_velocity ustar"),
    "obukhov_length": ("length", "Monin_Obukhov_length"),
    "temperature": ("temperature", "air_temperature mean_t"),
    "pressure": ("pressure", "air_pressure atm_pres"),
    "relative_humidity": ("relative_humidity", "relative_humidity"),
    "wind_speed": ("speed", "mean_wind wind_spd"),
    "wind_direction": ("angle", "wind_direction_from_north wind_dir"),
}
_EDDYPRO_FLAGS = {
    "heat_flux": "flag_sensible_heat_flux",
    "latent_heat_flux": "flag_latent_flux",
    "friction_velocity": "flag_momentum_flux",
}
_SIGNS = ({"h", "ustar"}, {"sensible_heat_flux", "friction_velocity"})
_PERIOD = 1800.0  # s; the attribute averaging_interval says "30 seconds" in real files


def _recognise(source: Source) -> bool:
    return any(netcdf.has(source, "base_time", "time_offset", *signs) for signs in _SIGNS)


def _failed(file: netcdf.Holder, name: str) -> Mask:
    """Where a test of ARM's quality control failed that it assesses as bad."""
    if f"qc_{name}" not in file.variables:
        return np.zeros(file["time_offset"].size, dtype=bool)
    bad = sum(
        1 << (bit - 1)
        for bit in range(1, 32)
        for word in [netcdf.text(file[f"qc_{name}"], f"bit_{bit}_assessment")]
        if (word or netcdf.text(file, f"qc_bit_{bit}_assessment")).lower() == "bad"
    )
    return np.nan_to_num(netcdf.array(file, f"qc_{name}", "time", dtype=float)).astype(np.int64) & bad != 0


def _read(source: Source, options: Options) -> xr.Dataset:
    file = source.netcdf
    seconds = arm_seconds(file)
    if "time_bounds" in file.variables:
        bounds = netcdf.array(file, "time_bounds", dtype=float)
        seconds += bounds.mean(axis=1) - netcdf.array(file, "time", dtype=float)
        period = float(np.median(np.diff(bounds))) if bounds.size else _PERIOD
    else:  # ecor stamps the start of the period, and ecorsf its end
        period = min(commonest_step(netcdf.decode_times(seconds, UNIX_TIME)) or _PERIOD, _PERIOD)
        seconds += period / 2 if "h" in file.variables else -period / 2
    variables, flagged = {}, {}
    for variable, (quantity, names) in _VARIABLES.items():
        if name := netcdf.first_of(file, names.split()):
            values = netcdf.array(file, name, "time", dtype=float)
            variables[variable] = to_si(values, netcdf.unit_of(file, name), quantity)
            flagged[variable] = _failed(file, name)
            if (flags := netcdf.optional(file, _EDDYPRO_FLAGS.get(variable), "time")) is not None:
                flagged[variable] |= flags == 2
    notes = discard(variables, flagged, options)
    return build(
        netcdf.decode_times(seconds, UNIX_TIME),
        variables,
        notes,
        averaging_seconds=period,
        **arm_position(file),
    )


FORMAT = Format("arm_ecor", _recognise, _read, ("keep_flagged",))

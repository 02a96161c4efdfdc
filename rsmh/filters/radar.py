"""A profiler's signal-to-noise ratio as Cn²."""

import numpy as np
import xarray as xr

from rsmh.data.arrays import spacing
from rsmh.data.filtered import RELATIVE_CN2, of_kind, optional, spreading
from rsmh.errors import UsageError

_BOLTZMANN = 1.380649e-23  # J/K
_LIGHT = 299_792_458.0  # m/s


def cn2(
    profiles: xr.Dataset,
    *,
    peak_power_w: float | None = None,
    antenna_area_m2: float | None = None,
    system_temperature_k: float | None = None,
    pulse_length_m: float | None = None,
    coherent_integrations: int = 1,
    efficiency: float = 1.0,
    frequency_hz: float | None = None,
) -> xr.Dataset:
    """Add `cn2` from `snr`: absolute if the radar's constants are given, and otherwise labelled relative.

    The radar equation for a beam filled with scatterers, P = e Pt A Δr η / (16 π ln2 r²), against the noise
    k T B / N of a matched receiver, B = c / (2 Δr); then η = 0.38 Cn² λ^(-1/3) (Ottersten 1969).
    `pulse_length_m` is the range resolution Δr, by default the gate spacing.
    """
    of_kind(profiles, "cn2", "profiler")
    if optional(profiles, "cn2") is not None or "snr" not in profiles:
        return profiles.assign(cn2=profiles.cn2.astype(float))
    height = profiles.height.values
    relative = 10 ** ((profiles.snr.values + spreading(height)) / 10)
    constants = (peak_power_w, antenna_area_m2, system_temperature_k)
    if all(constant is None for constant in constants):
        return profiles.assign(cn2=(("time", "height"), relative, RELATIVE_CN2))
    frequency = frequency_hz or profiles.attrs.get("frequency_hz")
    if not (peak_power_w and antenna_area_m2 and system_temperature_k and frequency):
        raise UsageError(
            "an absolute cn2 needs peak_power_w, antenna_area_m2, system_temperature_k and frequency_hz."
        )
    resolution = pulse_length_m or spacing(height, np.nan)
    noise = _BOLTZMANN * system_temperature_k * _LIGHT / (2 * resolution) / coherent_integrations
    reflectivity = (
        relative * noise * 16 * np.pi * np.log(2) / (efficiency * peak_power_w * antenna_area_m2 * resolution)
    )
    absolute = reflectivity * (_LIGHT / frequency) ** (1 / 3) / 0.38
    return profiles.assign(
        cn2=(
            ("time", "height"),
            absolute,
            {"units": "m^(-2/3)", "long_name": "Cn²", "calibration": "absolute"},
        )
    )

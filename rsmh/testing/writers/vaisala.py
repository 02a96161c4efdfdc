"""Writing profiles as the log of a Vaisala CL31 or CL51 ceilometer."""

from binascii import crc_hqx

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, regrid
from rsmh.data.physics import FOOT
from rsmh.errors import UsageError, suggestion

_GRIDS = {
    # subclass, gate length in m, gates
    "cl31": {10: (1, 770), 20: (2, 385), 5: (3, 1500)},
    "cl51": {10: (6, 1540)},
}
_FULL_SCALE = 2**19 - 1
_METRES, _TRANSMITTER_FAILED = 0x80, 1 << 46
_DIGITS = np.frombuffer(b"0123456789abcdef", dtype=np.uint8)


def encode(
    profiles: xr.Dataset,
    *,
    model: str = "cl31",
    gate_length: int = 10,
    gates: int | None = None,
    unit: str = "0",
    feet: bool = False,
    calibration: float = 1.0,
) -> bytes:
    """A log of messages number 2 with checksums, each under a time stamp, as Vaisala's logger writes it.

    `backscatter` times `calibration` is taken to be in /m/sr, and is written in steps of 1e-8. It is
    interpolated to the instrument's gates, of which `gates` are written: by default all that the model has.
    Gates above the dataset's are zero, and profiles without any value are left out. `cloud_base`,
    `vendor_fog`, `alarm` and `tilt` are written where the dataset has them.
    """
    if model not in _GRIDS:
        raise UsageError(f"unknown model '{model}'; {suggestion(model, _GRIDS)}")
    if gate_length not in _GRIDS[model]:
        raise UsageError(f"a {model} has gates of {' or '.join(map(str, _GRIDS[model]))} m.")
    subclass, all_gates = _GRIDS[model][gate_length]
    gates = gates or all_gates

    def series(name: str, default: float) -> Array:
        values = profiles[name].values if name in profiles else np.full(profiles.sizes["time"], np.nan)
        return np.where(np.isnan(values), default, values)

    bases, fog, alarm = series("cloud_base", np.nan), series("vendor_fog", 0), series("alarm", 0)
    tilts = series("tilt", 0).round()
    signal = profiles["backscatter"].transpose("time", "height").values
    heights, ranges = profiles.height.values, (np.arange(gates) + 0.5) * gate_length
    stamps = np.datetime_as_string(profiles.time.values + np.timedelta64(500, "ms"), unit="s")
    sky = "  0 ////" * 5 if model == "cl51" else "  0 ///" * 5

    log = [b"-Ceilometer Logfile\r\n"]
    for row in np.flatnonzero(~np.isnan(signal).all(axis=1)):
        seen = np.maximum(ranges * np.cos(np.radians(tilts[row])), heights[0])
        counts = np.nan_to_num(regrid(signal[row].astype(float), heights, seen) * calibration * 1e8)
        detection, height = ("0", "/////")
        if fog[row] or not np.isnan(bases[row]):
            detection = "4" if fog[row] else "1"
            height = f"{np.nan_to_num(bases[row], nan=30) / (FOOT if feet else 1):05.0f}"
        status = (0 if feet else _METRES) | (_TRANSMITTER_FAILED if alarm[row] else 0)
        total = np.clip(counts.sum() * gate_length * 1e-4, 0, 999)
        lines = (
            f"CL{unit}2022{subclass}\x02",
            f"{detection}{'A' if alarm[row] else '0'} {height} ///// ///// {status:012X}",
            sky,
            f"00100 {gate_length:02} {gates:04} 100 +25 100 {tilts[row]:02.0f} 0005 L0016HN15 {total:03.0f}",
            _hexadecimal(counts),
            "\x03",
        )
        message = "\r\n".join(lines).encode()
        stamp = stamps[row].replace("T", " ").encode()
        log.append(b"-%s\r\n\x01%s%04x\x04\r\n\r\n" % (stamp, message, crc_hqx(message, 0xFFFF) ^ 0xFFFF))
    return b"".join(log)


def _hexadecimal(counts: Array) -> str:
    """Five digits for each gate, in two's complement."""
    whole = np.clip(counts.round(), -_FULL_SCALE, _FULL_SCALE).astype(np.int32)
    return _DIGITS[(whole[:, None] >> np.array([16, 12, 8, 4, 0])) & 15].tobytes().decode()

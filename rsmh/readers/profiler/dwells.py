"""From a profiler's records, each of one mode with its own gates and beams, to one dataset.

Where there are several, variables get the dimensions `mode` (shortest pulse first) and `beam`, and `height`
holds the gates of all modes. The steps `beams` and `modes` reduce them, with the help of

``vertical_beam(mode, beam)``   1 for a vertical beam, 0 for an oblique one
``mode_gates(mode, height)``    1 at the mode's own gates
``radar_NAME(mode)``            a constant of the radar, which becomes the attribute NAME

The constants are pulse_width_s, pulse_period_s, coherent_integrations, spectral_averages, fft_points,
antenna_gain_db, feeder_loss_db, peak_power_w and beam_width_deg, as far as the file states them.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array
from rsmh.data.profiles import make_profiles
from rsmh.data.records import no_records
from rsmh.errors import DataError
from rsmh.readers.averaging import commonest
from rsmh.readers.text.blocks import centre

MAX_MODES = 16  # in one file; radars run up to four
_CYCLE = timedelta(minutes=2)  # records of different modes this close together make one profile


@dataclass
class Dwell:
    """One record of one mode."""

    stamp: datetime
    seconds: float
    """Length of the average; 0 if unknown."""
    height: Array
    vertical: tuple[bool, ...]
    """For each beam, whether it is vertical."""
    values: dict[str, Array]
    """Arrays on (beam, gate), or on gates alone."""
    constants: dict[str, float]

    @property
    def mode(self) -> Hashable:
        """What records of one mode share. Their number of gates may differ."""
        return self.constants.get("pulse_width_s"), self.vertical, self.height[:2].tobytes()


def assemble(dwells: Sequence[Dwell], shift: float, skipped: Mapping[str, int], **attrs: Any) -> xr.Dataset:
    """The dataset of these records. `shift` is that of `options.stamp_shift`."""
    if not dwells:
        raise no_records(skipped)
    by_mode: defaultdict[Hashable, list[Dwell]] = defaultdict(list)
    for dwell in dwells:
        by_mode[dwell.mode].append(dwell)
    if len(by_mode) > MAX_MODES:
        raise DataError(f"holds {len(by_mode)} different modes; the limit is {MAX_MODES}.")
    modes = sorted((max(group, key=lambda d: d.height.size) for group in by_mode.values()), key=_fineness)
    index = {dwell.mode: number for number, dwell in enumerate(modes)}
    height = np.unique(np.concatenate([mode.height for mode in modes]))
    columns = [np.searchsorted(height, mode.height) for mode in modes]
    beams = max(len(mode.vertical) for mode in modes)
    rows, repeated = _cycles(dwells)

    arrays: dict[str, Array] = {}
    for number, row in enumerate(rows):
        for dwell in row:
            mode = index[dwell.mode]
            gates = columns[mode][: dwell.height.size]
            for name, values in dwell.values.items():
                if name not in arrays:
                    shape = (len(rows), len(modes), *[beams][: values.ndim - 1], height.size)
                    arrays[name] = np.full(shape, np.nan, dtype=np.float32)
                target = arrays[name][number, mode]
                (target[: len(values)] if values.ndim > 1 else target)[..., gates] = values.clip(-1e30, 1e30)

    variables: dict[str, Any] = {
        name: (("time", "mode", *["beam"][: values.ndim - 3], "height"), values)
        for name, values in arrays.items()
    }
    vertical = [[*mode.vertical, *[np.nan] * (beams - len(mode.vertical))] for mode in modes]
    variables["vertical_beam"] = (("mode", "beam"), vertical)
    variables["mode_gates"] = (("mode", "height"), [np.isin(height, mode.height) for mode in modes])
    for name in dict.fromkeys(name for mode in modes for name in mode.constants):
        variables[f"radar_{name}"] = (("mode",), [mode.constants.get(name, np.nan) for mode in modes])
    return make_profiles(
        "profiler",
        np.array([centre(row[0].stamp, shift, row[0].seconds) for row in rows], dtype="datetime64[us]"),
        height,
        variables,
        skipped={**skipped, "repeated time": repeated},
        averaging_seconds=commonest(dwell.seconds for dwell in dwells) or None,
        **attrs,
    )


def _fineness(mode: Dwell) -> tuple[float, ...]:
    return mode.constants.get("pulse_width_s", 0.0), *np.diff(mode.height[:2]), mode.height[0]


def _cycles(dwells: Sequence[Dwell]) -> tuple[list[list[Dwell]], int]:
    """The records in time order, grouped into one round of the modes each, and the count of repeats."""
    unique = {(dwell.stamp, dwell.mode): dwell for dwell in reversed(dwells)}
    rows: list[list[Dwell]] = []
    for dwell in sorted(unique.values(), key=lambda dwell: (dwell.stamp, _fineness(dwell))):
        if rows and dwell.stamp - rows[-1][0].stamp <= _CYCLE and all(d.mode != dwell.mode for d in rows[-1]):
            rows[-1].append(dwell)
        else:
            rows.append([dwell])
    return rows, len(dwells) - len(unique)

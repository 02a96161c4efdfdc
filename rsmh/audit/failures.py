"""The ways in which a routine goes wrong, by name.

A height that its reference bears out is no failure, whatever it looks like. Where no reference is at hand,
rsmh's own reading of the same profiles stands in, and the failure is marked as resting on it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rsmh.audit.campaign import COMBINED, Campaign, Candidate, on_fixed_echo
from rsmh.audit.pairs import is_gross
from rsmh.audit.references import SURE
from rsmh.data.arrays import Array, Mask, seconds

FAILURES = {
    "out_of_range": "reports a height while the layer's top is out of the instrument's range",
    "residual_layer": "locks on the top of the residual layer",
    "fixed_echo": "locks on a fixed echo",
    "cloud": "locks on cloud that does not top the layer",
    "rain": "reports a height in rain",
    "stuck": "repeats one value for three hours or more",
    "clipped": "piles up at its highest or lowest value",
    "jump": "jumps further than a layer can move",
}

_HOUR = 3600.0
_STUCK = 3 * _HOUR
_STEADY = 0.15  # of its depth: a real layer can keep within that for hours, and so within a gate that deep
_JUMP, _FASTEST_GROWTH = 200.0, 0.25  # m of scatter, and m/s
_PILE = 0.05  # share of all heights at one limit


@dataclass(frozen=True)
class Findings:
    """Which heights fail in which way."""

    failed: dict[str, Mask]
    unchecked: Mask
    """The intervals without a reference, in which there is only rsmh's word for a failure."""


def find_failures(
    campaign: Campaign, candidate: Candidate, height: Array, reference: pd.DataFrame
) -> Findings:
    """Judge `height` by `reference`, which holds only what is at least partly independent of it."""
    own = campaign.rows[candidate.instrument]
    checked = reference.height_m.notna().to_numpy()
    opinion = ~checked & (not candidate.own)
    confidence = own.confidence.to_numpy(float)
    placed = opinion & (own.status == "within_range").to_numpy() & (confidence >= SURE)
    gross, differs = is_gross(height, reference), is_gross(height, own)
    outside = _out_of_range(own, height, reference, gross, opinion & (confidence <= 1 - SURE))
    wrong = gross | (placed & differs) | outside
    confirmed = checked & ~gross
    doubtful = ~np.isnan(height) & ~confirmed & ~(placed & ~differs)

    def near(targets: Array, under: Array | float, over: Array | float) -> Mask:
        offset = height[:, None] - targets
        return np.asarray(((offset >= -under) & (offset <= over)).any(axis=1))

    residual = campaign.across("residual_top_m")
    reach = np.maximum(0.12 * residual, 60)
    cloud = wrong & near(campaign.across("cloud_base_m"), 100, 400)
    second = seconds(campaign.time.to_numpy())
    coarse = own.reindex(columns=["gate_m"]).gate_m.to_numpy(float) > _STEADY * height
    observed = candidate.instrument not in campaign.models  # rain does not blind a model
    failed = {
        # A series that is tied to no instrument has no range to be out of.
        "out_of_range": outside & (candidate.instrument != COMBINED),
        "residual_layer": wrong & ~cloud & near(residual, reach, reach),
        "fixed_echo": wrong & on_fixed_echo(own, height),
        "cloud": cloud,
        "rain": ~np.isnan(height) & ~confirmed & campaign.flagged("rain") & observed,
        "stuck": doubtful & _stuck(second, height) & ~coarse,
        "clipped": doubtful & _clipped(height),
        "jump": doubtful & _jumps(second, height, campaign.longitude),
    }
    return Findings(failed, ~checked)


def _out_of_range(own: pd.DataFrame, height: Array, reference: pd.DataFrame, gross: Mask, sure: Mask) -> Mask:
    """A height beyond the last gate is an extrapolation, which may be right, and so is not counted."""
    true, status = reference.height_m.to_numpy(), own.status.to_numpy()
    lowest, highest, last_gate = (
        own.reindex(columns=["range_min_m", "range_max_m", "last_gate_m"]).to_numpy(float).T
    )
    above = (gross & (true > highest)) | (sure & (status == "above_range"))
    under = (gross & (true < lowest)) | (sure & (status == "below_range"))
    return (above & (height <= last_gate)) | (under & (height >= lowest))


def _stuck(second: Array, height: Array) -> Mask:
    found, given = np.zeros(height.size, dtype=bool), np.flatnonzero(~np.isnan(height))
    breaks = np.flatnonzero((np.diff(height[given]) != 0) | (np.diff(second[given]) > _HOUR)) + 1
    for run in np.split(given, breaks):
        found[run] = run.size >= 4 and second[run[-1]] - second[run[0]] >= _STUCK
    return found


def _clipped(height: Array) -> Mask:
    found, given = np.zeros(height.size, dtype=bool), height[~np.isnan(height)]
    if np.unique(given).size >= 5:  # among fewer values, a steady layer would look like a limit
        for limit in (given.min(), given.max()):
            there = np.abs(height - limit) <= 0.5
            found |= there & (there.sum() >= max(_PILE * given.size, 6))
    return found


def _jumps(second: Array, height: Array, longitude: float) -> Mask:
    """The heights arrived at by a jump. An afternoon's fall that lasts is the collapse, and no jump."""
    found, given = np.zeros(height.size, dtype=bool), np.flatnonzero(~np.isnan(height))
    time, values = second[given], height[given]
    change, gap = np.diff(values), np.diff(time)
    limit = np.maximum(_JUMP + _FASTEST_GROWTH * gap, 0.5 * np.minimum(values[1:], values[:-1]))
    for index in np.flatnonzero((np.abs(change) > limit) & (gap <= _HOUR)) + 1:
        after = values[index : np.searchsorted(time, time[index] + 2 * _HOUR)]
        afternoon = (time[index] / _HOUR + longitude / 15) % 24 >= 12
        found[given[index]] = not (afternoon and after.max() < values[index - 1] - limit[index - 1] / 2)
    return found

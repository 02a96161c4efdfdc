"""What an audit keeps of a campaign: a few numbers for each interval, and no raw profiles."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from rsmh.data.arrays import Array, Mask, Times, mean, nearest, quantile, seconds
from rsmh.data.edits import Edit
from rsmh.retrieval.editing import Ruling

COMBINED = "combined"
RSMH, WITHOUT_SOUNDINGS = "rsmh", "rsmh_without_soundings"
"""The names of rsmh's own candidates."""
FIXED_ECHOES = ("fixed_echo_1", "fixed_echo_2", "fixed_echo_3")
_BACKDROP_GATES = 250


@dataclass(frozen=True)
class Campaign:
    """rsmh's rows for each instrument, a weather model and `combined`, all on one index of times.

    Beside the columns of a result, a remote sensor has `gate_m`, `last_gate_m`, `cloud_base_m`, `sees_cloud`
    (1 if it would have reported one) and the heights of its `FIXED_ECHOES`.
    """

    rows: Mapping[str, pd.DataFrame]
    soundings: pd.DataFrame
    """The columns of a result, on release times."""
    step: float
    """Seconds."""
    longitude: float
    altitude: float | None = None
    edits: tuple[Edit, ...] = ()
    models: tuple[str, ...] = ()
    """The sources among the rows that observe nothing, and so bear witness to nothing."""

    @property
    def time(self) -> pd.DatetimeIndex:
        """Centres of the intervals."""
        return self.rows[COMBINED].index

    @property
    def sensors(self) -> list[str]:
        """Names of the instruments."""
        return [name for name in self.rows if name not in (COMBINED, *self.models)]

    def edited(self, source: str, action: str) -> Mask:
        """Where an edit with this action holds for the source."""
        ruling = Ruling.of(self.edits, self.time.to_numpy(), source)
        return ruling.rejected if action == "reject" else ruling.touched & ~ruling.rejected

    def across(self, column: str) -> Array:
        """A column of all sources, on (time, source)."""
        return np.column_stack(
            [rows.reindex(columns=[column]).to_numpy(float) for rows in self.rows.values()]
        )

    def flagged(self, flag: str) -> Mask:
        """Where any source raises the flag."""
        return np.any([has_flag(rows, flag) for rows in self.rows.values()], axis=0)

    @cached_property
    def weather(self) -> np.ndarray:
        """rain, fog, cloudy or clear; `dry` where no instrument looks for cloud."""
        cases = {
            "rain": self.flagged("rain"),
            "fog": self.flagged("fog"),
            "cloudy": (self.across("cloud_base_m") > 0).any(axis=1),
            "clear": (self.across("sees_cloud") > 0).any(axis=1),
        }
        return np.select(list(cases.values()), list(cases), "dry")


@dataclass(frozen=True)
class Candidate:
    """Heights under audit, one for each interval of the campaign."""

    instrument: str
    """The sensor they come from, or `combined` if they are tied to none."""
    name: str
    description: str
    height: Array
    recorded: Mask
    """The intervals for which the candidate has a record, with a height or without."""
    due: Mask
    """Those, and the intervals in which it should have one: the measure of its availability."""
    layers: Array | None = None
    """On (time, layer), if the one nearest to the reference is to be taken."""

    @property
    def own(self) -> bool:
        """Whether these are rsmh's heights, to which rsmh cannot bear witness."""
        return self.name in (RSMH, WITHOUT_SOUNDINGS)


@dataclass(frozen=True)
class Backdrop:
    """A day's signal as a small picture, to draw examples on."""

    time: Times
    height: Array
    shades: np.ndarray
    """On (time, height): 1 to 255, and 0 where there is nothing."""


def make_backdrop(time: Times, height: Array, signal: Array, spacing: float) -> Backdrop:
    """From the signal in dB. A record that is longer than an interval also fills the intervals beside it."""
    rows = np.flatnonzero(~np.isnan(signal).all(axis=1))
    block = -(-height.size // _BACKDROP_GATES)
    gates = height.size // block * block
    signal = mean(signal[:, :gates].reshape(len(time), -1, block))
    height = height[:gates].reshape(-1, block).mean(axis=1)
    if not rows.size:
        return Backdrop(time, height, np.zeros(signal.shape, np.uint8))
    second = seconds(time)
    beside = rows[nearest(second[rows], second)]
    signal = np.where(
        (np.abs(second[beside] - second) <= min(spacing, 3600) / 2)[:, None], signal[beside], np.nan
    )
    low, high = (quantile(signal.ravel(), share) for share in (0.1, 0.98))
    scaled = 1 + 254 * np.clip((signal - low) / max(float(high - low), 1e-6), 0, 1)
    return Backdrop(time, height, np.nan_to_num(scaled).astype(np.uint8))


def has_flag(rows: pd.DataFrame, flag: str) -> Mask:
    """Which rows carry the flag."""
    return rows["flags"].str.contains(rf"(?:^|\+){flag}(?:\+|$)", na=False).to_numpy(bool)


def on_fixed_echo(rows: pd.DataFrame, height: Array) -> Mask:
    """Which heights lie within two gates of one of this sensor's fixed echoes."""
    fixed, gate = (rows.reindex(columns=names).to_numpy(float) for names in (list(FIXED_ECHOES), ["gate_m"]))
    return np.asarray((np.abs(height[:, None] - fixed) <= 2 * gate).any(axis=1))


def fixed_echoes(signal: Array, height: Array, hours: float) -> Array:
    """The heights of up to three gates that stand out from their surroundings for most of the time.

    `signal` is in dB on (time, height). The air does not hold a layer in one gate for half a day as often
    as a mast does, but it can: so this alone convicts no height.
    """
    found = np.full(len(FIXED_ECHOES), np.nan)
    if hours < 6 or height.size < 5:
        return found
    excess = signal[:, 2:-2] - np.fmax(signal[:, :-4], signal[:, 4:])
    seen = ~np.isnan(signal).all(axis=1)
    share = np.pad(np.nan_to_num(mean((excess[seen] > 1.5) * 1.0, axis=0)), 2)
    peaks = np.flatnonzero((share > 0.5) & (share > np.roll(share, 1)) & (share >= np.roll(share, -1)))
    strongest = peaks[np.argsort(-share[peaks], kind="stable")][: found.size]
    found[: strongest.size] = height[strongest]
    return found

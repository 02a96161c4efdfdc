"""What a person's edits do to a retrieval."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, Mask, Times
from rsmh.data.edits import Edit
from rsmh.data.evidence import Evidence
from rsmh.data.filtered import mark
from rsmh.data.records import PROFILE_KINDS
from rsmh.data.result import Flag, Rows, blank_rows, flag_bits, flag_text

_SLACK = 1.05  # a cell of the tracker's grid, which may reach over a bound


@dataclass(frozen=True)
class Ruling:
    """The edits of one source, at each of its times. Of two that overlap, the later in the list stands."""

    rejected: Mask
    bounds: Array
    """On (time, 2): the heights between which the top is said to lie; NaN where nothing is said."""

    @classmethod
    def of(cls, edits: Sequence[Edit], time: Times, source: str) -> Self:
        rejected, bounds = np.zeros(time.size, dtype=bool), np.full((time.size, 2), np.nan)
        for edit in edits:
            covered = edit.covers(time, source)
            rejected[covered] = edit.action == "reject"
            bounds[covered] = np.nan if edit.action == "reject" else (edit.low_m, edit.high_m)
        return cls(rejected, bounds)

    @property
    def touched(self) -> Mask:
        return self.rejected | ~np.isnan(self.bounds[:, 0])

    def on_evidence(self, evidence: Evidence) -> Evidence:
        """The evidence without the rejected intervals, and with the bounds."""
        if not self.touched.any():
            return evidence
        flags = evidence.flags | np.where(self.touched, Flag.EDITED, 0)
        return replace(evidence.without(self.rejected), flags=flags, bounds=self.bounds)

    def on_rows(self, rows: Rows) -> Rows:
        """The rows with the flag `edited`, and with no answer where rejected or outside the bounds."""
        floor = np.where(rows["status"] == "above_range", rows["lower_m"], rows["height_m"])
        ceiling = np.where(rows["status"] == "below_range", rows["upper_m"], rows["height_m"])
        outside = (floor > self.bounds[:, 1] * _SLACK) | (ceiling * _SLACK < self.bounds[:, 0])
        gone, blank = (self.rejected | outside) & (rows["status"] != "no_data"), blank_rows(outside.size)
        blank["status"][:], blank["reason"][:], blank["confidence"][:] = "undetermined", "edited", 0
        blank["regime"] = rows["regime"]
        blank["flags"] = flag_text(flag_bits(rows["flags"]) | np.where(self.touched, Flag.EDITED, 0))
        return {name: np.where(gone | (name == "flags"), blank[name], rows[name]) for name in rows}


def bearing(edits: Sequence[Edit], source: str, kinds: Mapping[str, str]) -> list[Edit]:
    """The edits as they bear on one of the sources, whose `kinds` are given by name.

    Bounds do not change a sounding or a model. They are said of the air, so they guide the combined height
    whichever source they name.
    """
    if source == "combined":
        named = [edit for edit in edits if edit.names_any([*kinds, source])]
        return [replace(edit, source="") if edit.action == "between" else edit for edit in named]
    return [edit for edit in edits if kinds.get(source) in PROFILE_KINDS or edit.action == "reject"]


def without_rejected(profiles: xr.Dataset, edits: Sequence[Edit], source: str) -> xr.Dataset:
    """The profiles with the rejected records spoiled, so that no screen learns from them."""
    return mark(profiles, Ruling.of(edits, profiles.time.values, source).rejected, Flag.EDITED, spoil=True)

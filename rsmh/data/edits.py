"""What a person has decided about a period: that its data are of no use, or where its top lies."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rsmh.data.arrays import Mask, Times


@dataclass(frozen=True)
class Edit:
    """One line of `edits.csv`. Times are UTC, heights metres above ground, and no `source` means all."""

    start: np.datetime64
    end: np.datetime64
    source: str
    action: Literal["reject", "between"]
    low_m: float = np.nan
    high_m: float = np.nan
    note: str = ""

    def names_any(self, sources: Iterable[str]) -> bool:
        """Whether it is meant for one of these sources. Spreadsheets capitalise names, so case is ignored."""
        return not self.source or self.source.casefold() in map(str.casefold, sources)

    def covers(self, time: Times, source: str) -> Mask:
        """Which of a source's times lie in the period: from `start` up to, but not at, `end`."""
        return (time >= self.start) & (time < self.end) & self.names_any([source])


def edits_to_json(edits: Iterable[Edit]) -> str:
    """The edits as JSON, for the result's attribute."""
    listed = [
        {
            **{end: f"{np.datetime_as_string(getattr(edit, end), 's')}Z" for end in ("start", "end")},
            "source": edit.source,
            "action": edit.action,
            **({"low_m": edit.low_m, "high_m": edit.high_m} if edit.action == "between" else {}),
            "note": edit.note,
        }
        for edit in edits
    ]
    return json.dumps(listed)


def edits_from_json(text: str) -> tuple[Edit, ...]:
    """The inverse of `edits_to_json`."""
    return tuple(
        Edit(**edit | {end: np.datetime64(edit[end].removesuffix("Z")) for end in ("start", "end")})
        for edit in json.loads(text or "[]")
    )

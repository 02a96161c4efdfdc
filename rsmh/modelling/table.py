"""Modelled series as CSV."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rsmh.surface.schemes import COLUMNS

Columns = Mapping[str, Any]
"""One scheme's arrays, by the names in rsmh.surface.schemes.Heights."""


def csv_text(series: Mapping[str, Columns]) -> str:
    """A row per scheme and time. Unknown numbers are empty, and so is the infinite L of neutral air."""
    tables = []
    for scheme, columns in series.items():
        table: dict[str, Any] = {
            "time": np.datetime_as_string(columns["time"], "s", timezone="UTC"),
            "scheme": scheme,
        }
        for name, heading, form in COLUMNS:
            values = columns[name]
            table[heading] = [format(v, form) if np.isfinite(v) else "" for v in values] if form else values
        tables.append(pd.DataFrame(table))
    return str(pd.concat(tables).to_csv(index=False, lineterminator="\n"))

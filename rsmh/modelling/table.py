"""Modelled series as CSV."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

Columns = Mapping[str, Any]
"""One scheme's arrays, by the names in rsmh.surface.schemes.Heights."""

# Array, column and number format. Programs rely on the columns, so new ones go at the end.
_COLUMNS = (
    ("height", "height_m", ".0f"),
    ("regime", "regime", ""),
    ("method", "method", ""),
    ("reason", "reason", ""),
    ("convective_height", "convective_height_m", ".0f"),
    ("mechanical_height", "mechanical_height_m", ".0f"),
    ("heat_flux", "heat_flux_w_m2", "z.1f"),
    ("friction_velocity", "friction_velocity_m_s", ".3f"),
    ("temperature_scale", "temperature_scale_k", "z.4f"),
    ("obukhov_length", "obukhov_length_m", "z.2f"),
    ("flux_source", "flux_source", ""),
)


def csv_text(series: Mapping[str, Columns]) -> str:
    """A row per scheme and time. Unknown numbers are empty, and so is the infinite L of neutral air."""
    tables = []
    for scheme, columns in series.items():
        table: dict[str, Any] = {
            "time": np.datetime_as_string(columns["time"], "s", timezone="UTC"),
            "scheme": scheme,
        }
        for name, heading, form in _COLUMNS:
            values = columns[name]
            table[heading] = [format(v, form) if np.isfinite(v) else "" for v in values] if form else values
        tables.append(pd.DataFrame(table))
    return str(pd.concat(tables).to_csv(index=False, lineterminator="\n"))

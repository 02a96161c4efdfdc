"""Cloud, rain and fog in a weather station's table, whose units no other quantity has."""

import re

import numpy as np

from rsmh.data.arrays import Array
from rsmh.readers.text.table import Table, key

NAMES = {
    "cloud_cover": "(?:total_)?(?:cloud|sky)_?(?:cover(?:age)?|fraction|amount)|cloudiness|clouds?|tcc",
    "rain": "(?:rain(?:fall)?|precip(?:itation)?|prcp)(?:_(?:rate|amount|sum|total|intensity))?",
    "fog": "fog",
}
_WHOLE_SKY = {
    "o[ck]tas?|eighths?|8|0_8|1_8": 8,
    "tenths?|10|0_10|1_10": 10,
    "%|percent|pct|0_100": 100,
    "fraction|1|0_1": 1,
}
_AMOUNT = "(?:mm|in|inch|inches|cm|kg)(?:_?[a-z]*_?[-\\d]*){0,3}|flag|0_1"
_WORDS = {"yes": 1, "true": 1, "y": 1, "no": 0, "false": 0, "n": 0}


def sky_columns(table: Table, given: dict[str, str]) -> dict[str, Array]:
    """Those of `NAMES` that the table has. `given` are the user's own names of their columns."""
    found: dict[str, Array] = {}
    for variable, names in NAMES.items():
        if (place := _find(table, variable, names, given)) is None:
            continue
        column, unit = place
        if variable == "cloud_cover":
            found |= _cover(table, column, unit)
            continue
        words = [_WORDS.get(cell.strip().lower(), np.nan) for cell in table.cells(column)]
        values = table.numbers(column) if np.isnan(words).all() else np.array(words, dtype=float)
        if variable == "rain" and _is_counter(values):
            values = np.diff(values, prepend=np.nan)
        found[variable] = np.where(values >= 0, values > 0, np.nan)
    return found


def _find(table: Table, variable: str, names: str, given: dict[str, str]) -> tuple[int, str] | None:
    if variable in given:
        column = table.find(given[variable])
        if column is None:
            table.warnings.append(f"has no column '{given[variable]}' for {variable}.")
        return None if column is None else (column, table.units[column])
    units = "|".join(_WHOLE_SKY) if variable == "cloud_cover" else _AMOUNT
    for column, name in enumerate(table.names):
        bare = key(re.split(r"[(\[]", name)[0].replace("%", " percent"))
        if match := re.fullmatch(rf"(?:{names})(?:_({units}))?", bare):
            return column, match[1] or table.units[column]
    return None


def _cover(table: Table, column: int, unit: str) -> dict[str, Array]:
    values, name = table.numbers(column), table.names[column]
    if unit:
        spelt = key(unit.replace("%", "percent"))
        whole = next((whole for words, whole in _WHOLE_SKY.items() if re.fullmatch(words, spelt)), None)
        if whole is None:
            table.skipped[f"column '{name}' is in '{unit}', not in oktas, tenths, % or a fraction"] += 1
            return {}
    else:
        most = values[values < 99].max(initial=0) if 100 not in values else 100
        whole = 1 if most <= 1 else 8 if most <= 9 else 10 if most == 10 else 100
        if whole > 1:
            table.warnings.append(f"column '{name}' has no unit; {whole} is taken for a covered sky.")
    hidden = (whole == 8) & (values == 9)  # by fog or snow
    return {"cloud_cover": np.where(hidden, 1, values / whole)}


def _is_counter(values: Array) -> bool:
    """Whether a gauge gives its running sum, which stands still in dry weather and falls only to zero."""
    known = values[values >= 0]
    step, wet = np.diff(known), known[1:] > 0
    return bool(
        np.unique(known).size > 2
        and (step[wet] >= 0).all()
        and (step[wet] == 0).sum() > max(wet.sum() / 2, 3)
    )

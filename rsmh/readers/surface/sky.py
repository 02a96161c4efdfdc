"""Cloud, rain and fog in a weather station's table, whose units no other quantity has."""

import re

import numpy as np

from rsmh.data.arrays import Array
from rsmh.readers.text.numbers import parse_numbers
from rsmh.readers.text.table import Table, key
from rsmh.readers.text.words import remarks_on

NAMES = {
    "cloud_cover": "(?:total_)?(?:cloud|sky)_?(?:cover(?:age)?|fraction|amount)|cloudiness"
    "|(?:total_)?clouds?|tcc|bedeckung(?:sgrad)?",
    "rain": "(?:rain(?:fall)?|precip(?:itation)?|prcp)(?:_(?:rate|amount|sum|total|intensity))?",
    "fog": "fog",
}
_WHOLE_SKY = {
    "o[ck]tas?|eighths?|achtel|8|0_8|1_8": 8,
    "tenths?|10|0_10|1_10": 10,
    "%|percent|pct|0_100": 100,
    "fraction|1|0_1": 1,
}
_AMOUNT = "(?:mm|in|inch|inches|cm|kg)(?:_?[a-z]*_?[-\\d]*){0,3}|flag|0_1"
_EIGHTHS = {"skc": 0, "clr": 0, "nsc": 0, "ncd": 0, "few": 1.5, "sct": 3.5, "bkn": 6, "ovc": 8, "vv": 8}
_SAID = re.compile(r"o[ck]tas?|eighths|tenths|%|percent|fraction", re.IGNORECASE)
_TYPED = re.compile(rf"([\d.,]+) ?(?:/(8|10)|({_SAID.pattern}))", re.IGNORECASE)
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
    name, cells = table.names[column], table.cells(column)
    coded = np.array([_EIGHTHS.get(cell[:3].lower(), np.nan) for cell in cells])
    if not np.isnan(coded).all():
        return {"cloud_cover": coded / 8}
    typed = [_TYPED.fullmatch(cell) for cell in cells]
    if first := next(filter(None, typed), None):
        bare = [match[1] if match else cell for match, cell in zip(typed, cells, strict=True)]
        values, unit = parse_numbers(bare, table.decimal)[0], first[2] or first[3]
    else:
        said = _SAID.search(" ".join(remarks_on(table, column, "cloud_cover")).rpartition("loud")[2])
        values, unit = table.numbers(column), unit or (said[0] if said else "")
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

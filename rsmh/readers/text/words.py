"""What a table says about a column, in its name, in the rows under that, in its cells or in the title."""

import re
from collections.abc import Iterator

from rsmh.data.units import affirmed, datum, is_unit
from rsmh.errors import DataError
from rsmh.readers.text.numbers import is_number
from rsmh.readers.text.table import Table, key, split_unit

_TOKENS = re.compile(r"[^\s_,;:=/()\[\]{}<>#\"']+")
_SUBJECTS = {
    "length": r"height|altitude|level|depth|\b(?:m[lh]h?|[pa]?blh?|zi)\b|h[oö]e?he|hauteur|altura",
    "temperature": "temperature|dew",
    "pressure": "pressure",
    "speed": "wind|speed|velocit",
    "heat_flux": "flux",
    "cloud_cover": "cloud|sky",
}
_ANY_SUBJECT = re.compile("|".join(_SUBJECTS.values()), re.IGNORECASE)
_ANOTHER_THING = re.compile(
    r"(?:cloud|ceiling|visib|range|resol|distance|gust|radiation)\w*(?: (?:base|top|height|speed|flux)\w*)*",
    re.IGNORECASE,
)
_UNIT_COLUMN = re.compile(r"(?:^|_)(?:uom|einheit|unidad|unité|datum|ref|reference)(?:_|$)|units?(?:_|$)")
_ANY_COLUMN = re.compile(r"\b(?:units?|values|data|datum|reference|einheit)\b", re.IGNORECASE)
_OF_THE_SITE = re.compile(
    r"(?:station|site|elevation|altitude|sensor|mast|ground|release).*\d", re.IGNORECASE
)
_ONE_VALUE = re.compile(r"\d ?(?:k?m|ft|feet|met[er]+s?)(?:a?m?[sg]l)?\b|[:=] *[-+]?\d[\d.,]*\W*$")
_MIXING = re.compile(r"mix(?:ing|ed)|boundary.layer|\b(?:ml?h|[pa]?blh?)\b", re.IGNORECASE)
_NUMBER_AND_UNIT = re.compile(r"[-+]?[\d.,]*\d ?([^\W\d].*|[°%].*)")
_CLAUSES = re.compile(r"[;|\t]|,(?!\d)|\. +(?=[A-Z])|\((?=[^)]*\d)| at (?=(?:the )?(?:station|site))")
_LONGEST = 300  # characters of a line that are looked at


def unit_in(words: str, quantity: str) -> str | None:
    """The unit in the words after a column's name; empty if they give only a datum, None for any others."""
    words = re.sub(r"^\W*in[ _]", "", words.strip(), flags=re.IGNORECASE)
    if is_unit(words, quantity):
        return words
    if quantity != "length" or not datum(words) or re.search(r"\d", words):
        return None
    return next(_lengths(words), "")


def _lengths(words: str) -> Iterator[str]:
    tokens = _TOKENS.findall(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\w\w)[-.](?=[^\W\d])", " ", words))
    return (token for token in (token.rstrip(".") for token in tokens) if is_unit(token, "length"))


def unit_of(table: Table, column: int, quantity: str) -> str:
    """The unit that the table gives for a column, as it is spelt there; empty if it gives none."""
    name, own = table.names[column], table.units[column]
    said = [own, split_unit(name)[1], *(row[column] for row in table.subheaders)]
    units = [unit_in(words, quantity) for words in said if words.strip("-[]() ")]
    if unit := next(filter(None, units), ""):
        return unit
    if own and unit_in(own, quantity) is None:
        return own  # to be refused by name
    if quantity == "length" and (unit := next(_lengths(name), "")):
        if re.search(rf"(?<![a-z\d])x?10+[ _]?{re.escape(unit)}", name):
            raise DataError(f"column '{name}' seems to count in multiples of {unit}. Give it in m, km or ft.")
        return unit
    typed = {match[1] for cell in table.cells(column)[:50] if (match := _NUMBER_AND_UNIT.fullmatch(cell))}
    typed = {unit for unit in typed if is_unit(unit, quantity)}
    typed = typed or {unit_in(cell, quantity) or "" for cell in _beside(table, column)} - {""}
    typed = typed or set(_in_title(table, column, quantity))
    if len({key(unit) for unit in typed}) > 1:
        units_said = " and ".join(sorted(typed))
        raise DataError(
            f"column '{name}' may be in {units_said}. Write its one unit in brackets after the name."
        )
    return next(iter(typed), "")


def datum_of(table: Table, column: int) -> str | None:
    """What the table says a column's heights count from: "ground", "sea" or nothing."""
    own = [table.names[column], *(row[column] for row in table.subheaders)]
    if found := next(filter(None, map(datum, own)), None):
        return found
    others = [*_beside(table, column), table.cells(column)[0]]
    said = set(map(datum, others)) - {None} or set(map(datum, remarks_on(table, column, "length"))) - {None}
    if len(said) > 1:
        raise DataError(
            f"column '{table.names[column]}' may count from the ground or from sea level. Write (m agl) or "
            "(m asl) after its name."
        )
    return next(iter(said), None)


def _beside(table: Table, column: int) -> set[str]:
    """The cells of the columns that hold this one's unit or datum, and not another's."""
    found: set[str] = set()
    for other, name in enumerate(table.keys):
        if other == column or not _UNIT_COLUMN.search(name) or is_number(table.first_row[other]):
            continue
        owner = _UNIT_COLUMN.sub("_", name).strip("_")
        owners = [n for n, own in enumerate(table.keys) if n != other and owner and own.startswith(owner)]
        if other not in table.time_columns and (column in owners or not owners):
            found.update(table.cells(other))
    return found


def remarks_on(table: Table, column: int, quantity: str) -> Iterator[str]:
    """What the title says about this column or about all, without what it says of the site."""
    names = [re.escape(split_unit(name)[0]) or "$^" for name in table.names]
    own, others = (rf"(?<!\w)(?:{'|'.join(some) or '$^'})(?!\w)" for some in ([names.pop(column)], names))
    subject = re.compile(f"{_SUBJECTS.get(quantity, '$^')}|{own}", re.IGNORECASE)
    for line in table.remarks:
        about = None  # a clause without a subject, as in 'heights in feet, above sea level', keeps the last
        for clause in _CLAUSES.split(affirmed(line[:_LONGEST])):
            rest = clause if quantity == "cloud_cover" else _ANOTHER_THING.sub("", clause)
            plain = re.sub(r"(?i)(?:sea|ground).level", "", rest)
            closing = re.search(r"[(\[]([^()\[\]]+)[)\]]\W*$", clause)
            if _ONE_VALUE.search(clause) or (_OF_THE_SITE.search(clause) and not _MIXING.search(clause)):
                about = False
            elif re.search(own, clause, re.IGNORECASE):
                about = True
            elif re.search(others, clause, re.IGNORECASE) and not re.search("times? ", clause, re.IGNORECASE):
                about = False
            elif subject.search(plain):
                about = True
            elif rest != clause or (_ANY_SUBJECT.search(plain) and not _ANY_COLUMN.search(clause)):
                about = False
            elif (
                _ANY_COLUMN.search(clause)
                or (
                    closing
                    and line.rstrip(' ,;"').endswith(clause)
                    and unit_in(closing[1], quantity) is not None
                )
                or (about is None and unit_in(clause.strip("#() "), quantity) is not None)
            ):
                about = True
            elif re.search(r"\w.*(?: in |[:=(\[])", clause):
                about = None if about is None else False
            if about:
                yield clause


def _in_title(table: Table, column: int, quantity: str) -> Iterator[str]:
    for clause in remarks_on(table, column, quantity):
        if quantity == "length":
            yield from list(_lengths(re.sub(r"m ?(?:/ ?s|s-1)|km ?/ ?h|[/ ]m\^?-?2", "", clause)))[:1]
            continue
        for start in re.finditer(r"^\W*| in |[:=(\[]", clause):
            words = re.split(r"[)\]]| and ", clause[start.end() :])[0].strip(' ."')
            if len(words) > (start.start() == 0) and is_unit(words, quantity) and not words.isdigit():
                yield words
                break

"""Whether the last cell of a table that lacks its final line end is whole.

Editors save files that way, and a logger's file looks the same while a number is half written. The cells
above it show how far a whole one is written out.
"""

import re
from collections.abc import Sequence
from enum import Enum, auto

from rsmh.readers.text.numbers import is_missing, is_number


class Ending(Enum):
    WHOLE = auto()
    CUT = auto()
    IN_DOUBT = auto()


def judge_last_cell(cell: str, beside: str, above: Sequence[str]) -> Ending:
    """Judge a cell by the one to its left and by those above it."""
    if not cell and (is_missing(beside) or (above and not any(above))):
        return Ending.WHOLE
    if cell not in ("", "-") and is_missing(cell) and cell in above:
        return Ending.WHOLE
    known = [other for other in above if not is_missing(other)]
    shapes = {_shape(other) for other in known}
    if len(known) < (2 if len(shapes) == 1 else 10):
        return Ending.IN_DOUBT
    if max(shapes) == (0, 0):
        # One more digit would make a whole number five times any before it.
        sizes = [int(other) for other in [*known, cell] if re.fullmatch(r"[0-9]{1,18}", other)]
        is_large = len(sizes) > max(len(known), 10) and sizes[-1] >= max(100, max(sizes) / 2)
        return Ending.WHOLE if is_large else Ending.IN_DOUBT
    if _shape(cell) >= max(shapes):
        return Ending.WHOLE
    return Ending.CUT if len(shapes) == 1 and len(known) == len(above) else Ending.IN_DOUBT


def _shape(cell: str) -> tuple[int, int]:
    """The digits of a number's exponent and its decimals; of a date, its length."""
    if not is_number(cell):
        return 0, len(cell) if re.search(r"\d[-/.:]\d", cell) else 0
    mantissa, _, exponent = cell.lower().partition("e")
    decimals = re.search(r"[.,](\d*)$", mantissa)
    return len(exponent.lstrip("+-")), len(decimals[1]) if decimals else 0

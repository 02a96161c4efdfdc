"""Results as CSV."""

import io
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rsmh.data.result import TEXT_COLUMNS, to_table
from rsmh.outputs.atomic import write_atomically

# Some spreadsheets split cells at a semicolon or a tab, and ignore the quotes when they do.
_FORMULA = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[\s\"]*[=+\-@＝＋－＠])")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')


def safe_cell(text: str) -> str:
    """Text that a spreadsheet will not run: an apostrophe goes before what would start a formula."""
    return _FORMULA.sub("'", text)


def write_csv(result: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write a row per interval and source, and one per sounding, in order of time."""
    write_csv_of_days([result], path)


def write_csv_of_days(results: Sequence[xr.Dataset], path: str | os.PathLike[str]) -> None:
    """Write the rows of one result after another under one header."""
    content = io.BytesIO()
    for result in results:
        table = to_table(result)
        cells = [_cells(name, table[name].to_numpy()) for name in table.columns]
        rows = [*([] if content.tell() else [table.columns]), *zip(*cells, strict=True)]
        content.write("".join(",".join(row) + "\n" for row in rows).encode(errors="replace"))
    write_atomically(Path(path), content.getvalue())


def _cells(name: str, values: NDArray[Any]) -> list[str]:
    """One column as text. It holds few distinct values, so each is formatted once."""
    inverse, distinct = pd.factorize(values)
    if name == "time":
        words = list(np.datetime_as_string(distinct, unit="s", timezone="UTC"))
    elif name in ("source", *TEXT_COLUMNS):
        words = [_quoted(safe_cell(str(word))) for word in distinct]
    else:
        words = [f"{number + 0:.{3 if name == 'confidence' else 0}f}" for number in distinct]
    return np.array([*words, ""], dtype=object)[inverse].tolist()  # what is missing has the index -1


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text

"""The sheets of an .xlsx workbook, as the CSV text that the readers of tables take."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import IO, Any

from rsmh.errors import DataError
from rsmh.readers.containers.archives import Budget, TooLarge

MAX_CELLS = 10_000_000
_UNIT_SHOWN = re.compile(r'[0#][\\ ]*"\s*([^"]*[^\W\d][^"]*?)\s*"')  # a number format such as 0 "ft"


def is_workbook(stream: IO[bytes]) -> bool:
    """Whether a zip file is an .xlsx workbook."""
    try:
        with zipfile.ZipFile(stream) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return False


def sheets(stream: IO[bytes], budget: Budget) -> Iterator[tuple[str, bytes]]:
    """Name and text of each sheet that holds a table of numbers; sheets of notes are passed over."""
    import openpyxl

    try:
        with zipfile.ZipFile(stream) as archive:
            budget.spend(sum(member.file_size for member in archive.infolist()))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            found = [
                (sheet.title, _text(sheet)) for sheet in book.worksheets if sheet.sheet_state == "visible"
            ]
    except DataError:
        raise
    except Exception as error:  # openpyxl raises all sorts
        raise DataError(f"spreadsheet is damaged ({error}). Save it again, or as CSV.") from error
    if not any(text for _, text in found):
        raise DataError("is a spreadsheet without a table of numbers.")
    yield from ((name, text.encode()) for name, text in found if text)


def _text(sheet: Any) -> str:
    sheet.reset_dimensions()  # some programs state wrong ones
    rows, count = [], 0
    for row in sheet.iter_rows():
        if (count := count + max(len(row), 1)) > MAX_CELLS:
            raise TooLarge(f"sheet '{sheet.title}' has more cells than the limit of {MAX_CELLS:,}. Split it.")
        rows.append([_cell(cell) for cell in row])
    if sum(sum(bool(re.match(r"-?\d", cell)) for cell in row) > 1 for row in rows) < 1:
        return ""
    used = sorted({column for row in rows for column, cell in enumerate(row) if cell})
    if len(used) * len(rows) > MAX_CELLS:
        raise TooLarge(f"sheet '{sheet.title}' has more cells than the limit of {MAX_CELLS:,}. Split it.")
    text = io.StringIO()
    table = ([row[column] if column < len(row) else "" for column in used] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(table)
    return text.getvalue()


def _cell(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.timedelta):  # a time of day in the format [h]:mm
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date(2000, 1, 1), value)
        return f"{value + datetime.timedelta(seconds=0.5):%H:%M:%S}"
    if isinstance(value, datetime.datetime) and not value.hour + value.minute + value.second:
        return f"{value:%Y-%m-%d}" + " 00:00:00" * ("h" in cell.number_format.lower())
    if isinstance(value, datetime.datetime):  # a fraction of a day is seldom a whole second
        return f"{value + datetime.timedelta(seconds=0.5):%Y-%m-%d %H:%M:%S}"
    if isinstance(value, int | float) and (unit := _UNIT_SHOWN.search(cell.number_format or "")):
        return f"{value} {unit[1]}"
    return "" if value is None else " ".join(str(value).split())

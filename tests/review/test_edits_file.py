"""edits.csv is typed by people and saved by spreadsheets."""

import numpy as np
import pytest

from rsmh.errors import DataError
from rsmh.readers.edits import read_edits

HEADER = "start,end,source,action,low_m,high_m,note\n"
REJECT = "2024-07-15T10:00Z,2024-07-15T12:00Z,lidar,reject,,,window cleaned\n"
BETWEEN = "2024-07-15T20:00Z,2024-07-15T23:00Z,,between,1400,2100,upper layer, à l'ouest\n"
PERIOD = "2024-07-15T20:00Z,2024-07-15T23:00Z"


def read(tmp_path, content):
    path = tmp_path / "edits.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_edits(path)


@pytest.mark.parametrize(
    "content",
    [
        HEADER + REJECT + BETWEEN,
        (HEADER + REJECT + BETWEEN).replace("\n", "\r\n").encode("utf-16"),
        (HEADER + REJECT + BETWEEN).rstrip().encode("cp1252"),
        f"My edits\n\n{HEADER}# {BETWEEN}{REJECT},,,,,,\n{HEADER}{BETWEEN}".encode("utf-8-sig"),
        "Start;End;Source;Action;Low (m);High (m);Note;Who\n"
        "15.07.2024 10:00;15.07.2024 12:00;lidar;Reject;;;window cleaned;me\n"
        "15.07.2024 20:00;15.07.2024 23:00;;between;1.400;2100,0;upper layer, à l'ouest;me\n",
        "action\tnote\tsource\tend\tstart\thigh_m\tlow_m\n"
        'reject\t"window\ncleaned"\tlidar\t7/15/2024 12:00 PM\t7/15/2024 10:00 AM\n'
        "between\tupper layer, à l'ouest\t\t2024-07-16T01:00+02:00\t2024-07-15 20:00\t2,100\t1400 m\n",
    ],
)
def test_the_same_edits_however_they_were_saved(tmp_path, content):
    reject, between = read(tmp_path, content)
    assert (reject.start, reject.end) == (np.datetime64("2024-07-15T10"), np.datetime64("2024-07-15T12"))
    assert (reject.source, reject.action, reject.note) == ("lidar", "reject", "window cleaned")
    assert (between.start, between.end) == (np.datetime64("2024-07-15T20"), np.datetime64("2024-07-15T23"))
    assert (between.source, between.action, between.low_m, between.high_m) == ("", "between", 1400, 2100)
    assert between.note == "upper layer, à l'ouest"


@pytest.mark.parametrize("content", ["", "\n# none yet\n", HEADER])
def test_a_file_without_edits_is_no_error(tmp_path, content):
    assert read(tmp_path, content) == ()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("2024-07-15T20:00Z,2024-07-15T19:00Z,,reject,,,", "not after the start"),
        ("2024-07-15T20:00Z,23:00,,reject,,,", "end '23:00' is no date"),
        ("2024-07-15T20:00Z,,,reject,,,", "end '' is no date"),
        ("01/07/2024 20:00,01/07/2024 23:00,,reject,,,", "day or the month first"),
        (f"{PERIOD},,rejct,,,", "did you mean 'reject'"),
        (f"{PERIOD},,reject,100,300,", "reject takes out all heights"),
        (f"{PERIOD},,between,1400,,", "needs low_m and a greater high_m"),
        (f"{PERIOD},,between,2100,1400,", "needs low_m and a greater high_m"),
        (f"{PERIOD},,between,1.4,2.1,", "low_m '1.4' is no height in metres"),
        (f"{PERIOD},,between,-5,high,", "low_m '-5' is no height"),
        (f"{PERIOD},,between,800,1,400,", "is no height"),
        (f"{PERIOD},,between,140,500,2100,5,note", "9 cells under 7 names"),
        (f'{PERIOD},,reject,,,"never closed', "quotation mark"),
    ],
)
def test_a_bad_line_is_refused_with_its_number(tmp_path, line, cause):
    with pytest.raises(DataError, match=rf"edits\.csv: line 3: .*{cause}"):
        read(tmp_path, f"{HEADER}{REJECT}{line}\n{BETWEEN}")


@pytest.mark.parametrize("content", [REJECT, REJECT + HEADER, HEADER.replace("source", "sorce") + REJECT])
def test_no_edit_is_lost_or_widened_by_a_missing_header(tmp_path, content):
    with pytest.raises(DataError, match=r"line 1: .*start,end,source"):
        read(tmp_path, content)

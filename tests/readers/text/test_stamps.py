"""The ways in which loggers write the time, in a table and in front of a ceilometer's message."""

import numpy as np
import pytest

from rsmh.readers.lidar.stamps import parse_stamps, stamp_before
from rsmh.readers.text.dates import parse_times

STAMPS = {
    "2024-07-15T13:01:30": [
        "20240715130130",
        "20240715_130130",
        "20240715T130130Z",
        "20240715130130.000",
        "240715130130",
        "1721048490",
        "1721048490000",
        "1721048490000000",
        "2024-07-15T15:01:30+02",
        "2024-07-15 08:01:30 -0500",
        "2024-07-15 21:01:30 UTC+8",
        "2024-07-15_13-01-30",
        "2024 07 15 13 01 30",
        "2024,07,15,13,01,30",
        "2024-197 13:01:30",
        "Mon Jul 15 13:01:30 2024",
        "Mon Jul 15 15:01:30 CEST 2024",
        "Mon, 15 Jul 2024 13:01:30 GMT",
        "15/Jul/2024:15:01:30 +0200",
        "July 15th, 2024 1:01:30 p.m.",
        "15.07.2024 13.01.30",
        "13:01:30 15.07.2024",
        "45488.542708",
    ],
    "2034-07-15T00:01:00": ["2036534460", "2036534460000", "2036534460.000"],
}
CASES = [(stamp, np.datetime64(time)) for time, stamps in STAMPS.items() for stamp in stamps]


@pytest.mark.parametrize(
    ("stamp", "time"), [*CASES, ("2024年7月15日 13:01", np.datetime64("2024-07-15T13:01"))]
)
def test_a_cell_is_read(stamp, time):
    assert parse_times([stamp])[0][0] == time


@pytest.mark.parametrize(("stamp", "time"), CASES)
@pytest.mark.parametrize("frame", ["\x03ab12\x04\r\n{}\r\n\x01", "[{}] ", "-{}\n"])
def test_a_stamp_in_front_of_a_message_is_read(stamp, time, frame):
    data = frame.format(stamp).encode()
    assert parse_stamps([stamp_before(data, 0, len(data))], day_first=None)[0][0] == time


def test_unix_time_that_begins_like_a_date_is_told_from_one():
    assert parse_times([str(2024006400 + 1800 * n) for n in range(48)])[0][0] == np.datetime64("2034-02-20")
    assert parse_times([f"20240715{hour:02}" for hour in range(24)])[0][0] == np.datetime64("2024-07-15")

import numpy as np
import pytest
import xarray as xr

from rsmh.data.units import to_si
from rsmh.errors import DataError
from rsmh.readers.text.dates import join_date_and_clock, parse_times
from rsmh.readers.text.numbers import parse_numbers
from rsmh.readers.text.table import read_table

CLEAN = "name,depth,flux\na,1.5,-1200.25\nb,2.5,3.75\nc,3.5,4.25\n"


def table(text):
    return read_table(text, lambda keys: any(key.startswith("depth") for key in keys))


def column(text, name="flux"):
    found = table(text)
    values = found.numbers(found.find(name))
    return values.tolist(), found.report(xr.Dataset()).attrs


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.rstrip(),
        CLEAN.upper(),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        CLEAN.replace("-1200.25", '"-1,200.25"'),
        CLEAN.replace("-1200.25", "\u22121\xa0200.25"),
        CLEAN.replace("-1200.25", "(1200.25)"),
        CLEAN.replace("\n", ",\n") + ",,,\n",
        CLEAN.replace("\n", "\n\n"),
        CLEAN.replace("flux\n", "flux\n,[m],[W/m2]\n"),
        CLEAN.replace("flux", "Flux (W/m2)").replace("5\n", "5 W/m2\n"),
        "sep=,\nDepth and flux, June\n\n# " + CLEAN + "Total,7.5,-1192.25\n",
        CLEAN.replace("b,", "name,depth,flux\nb,"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(text):
    assert column(text) == ([-1200.25, 3.75, 4.25], {"skipped": 0})


@pytest.mark.parametrize("end", ["d", "d,4.5", "d,4.5,", "d,4.5,12", "d,4.5,12.", "d,4.5,12.7"])
def test_a_row_that_is_cut_off_is_counted(end):
    values, attrs = column(CLEAN + end)
    assert (len(values), attrs["skipped_reasons"]) == (3, "last row is cut off (1)")


def test_a_last_number_that_may_be_cut_off_costs_only_itself():
    text = "depth,flux\n1,980\n2,990\n3,100"
    values, attrs = column(text)
    assert np.isnan(values[-1])
    assert "may be cut off" in attrs["warnings"]
    assert column(text, "depth") == ([1, 2, 3], {"skipped": 0})


def test_damage_is_counted_with_its_line():
    values, attrs = column(CLEAN + 'd,4.5\n"e,5.5,1.00\nf,6.5,about 7\ng,7.5,n/a\nh,8.5,-9999\ni,9.5,inf\n')
    assert np.isnan(values[3:]).all()
    assert attrs["skipped"] == 4
    assert "line 5" in attrs["skipped_reasons"]
    assert "'about 7' in column 'flux' at line 7" in attrs["skipped_reasons"]


def test_rows_under_a_changed_header_are_not_read_into_the_wrong_columns():
    values, attrs = column(CLEAN + "name,flux,depth\nd,5.25,4.5\n")
    assert (len(values), attrs["skipped"]) == (3, 1)


def test_a_comma_that_may_mark_thousands_is_not_guessed():
    with pytest.raises(DataError, match="'1,200' may mark decimals or thousands"):
        column("depth;flux\n1;1,200\n")
    assert column("depth;flux\n1,5;1,200\n")[0] == [1.2]
    assert column("depth;flux\n1.5;1,200\n")[0] == [1200]


def test_a_number_with_an_exponent_has_no_thousands():
    assert column("depth;flux\n1,5;1.100E+03\n")[0] == [1100]


def test_fortran_exponents_are_numbers_and_pythons_underscores_are_not():
    values, unreadable = parse_numbers(["1.5D+02", "1_0"])
    assert (values[0], unreadable) == (150, [1])


@pytest.mark.parametrize(
    ("text", "zoned"),
    [
        ("2024-06-16T13:30:00Z", True),
        ("2024-06-16 19:00+0530", True),
        ("2024-06-16T08:30:00.000-05:00", True),
        ("2024/6/16 13:30 UTC", True),
        ("20240616T1330", False),
        ("202406161330", False),
        ("20240616133000.0", False),
        ("16.06.24 13:30", False),
        ("16/06/2024 13:30", False),
        ("6/16/2024 1:30 PM", False),
        ("16-JUN-2024 13:30", False),
        ("June 16, 2024 13:30", False),
        ("45459.5625", False),
        ("1718544600", True),
        ("1718544600000", True),
    ],
)
def test_every_spelling_of_a_time_is_the_same_time(text, zoned):
    times, stated = parse_times([text])
    assert (times[0], stated) == (np.datetime64("2024-06-16T13:30"), zoned)


@pytest.mark.parametrize(("date", "clock"), [("2024-06-16", "24:00"), ("20240617", "0"), ("45460", "00:00")])
def test_date_and_time_may_have_a_column_each(date, clock):
    assert parse_times(join_date_and_clock([date], [clock]))[0][0] == np.datetime64("2024-06-17")


def test_day_and_month_are_told_apart_by_the_column_or_by_the_user():
    first = "01/02/2024 23:30"
    with pytest.raises(DataError, match="day or the month first"):
        parse_times([first])
    assert parse_times([first], day_first=False)[0][0] == np.datetime64("2024-01-02T23:30")
    for later in ("13/02/2024 00:00", "02/02/2024 00:00"):
        assert parse_times([first, later])[0][0] == np.datetime64("2024-02-01T23:30")
    assert parse_times(["032 2024"], format="%j %Y")[0][0] == np.datetime64("2024-02-01")


@pytest.mark.parametrize(
    "text", ["2024-02-30 12:00Z", "2024-06-16 12:61Z", "2024-06-16 12:00", "9999-01-01 00:00Z", ""]
)
def test_an_impossible_time_or_one_that_lost_its_zone_is_missing(text):
    assert list(np.isnat(parse_times(["2024-06-16 10:00Z", "2024-06-16 11:00Z", text])[0])) == [
        False,
        False,
        True,
    ]


def test_stamps_with_a_short_year_are_not_taken_for_unix_time():
    stamps = [f"170616{hour:02}{minute:02}" for hour in range(6) for minute in (0, 30)]
    with pytest.raises(DataError, match="YYMMDDhhmm"):
        parse_times(stamps)
    assert parse_times(stamps, format="%y%m%d%H%M")[0][1] == np.datetime64("2017-06-16T00:30")
    unix = [str(1706160000 + 1800 * n) for n in range(12)]
    assert parse_times(unix)[0][1] == np.datetime64("2024-01-25T05:50")


def test_stamps_that_a_spreadsheet_rounded_are_refused():
    with pytest.raises(DataError, match="spreadsheet has rounded"):
        parse_times(["2.02406E+11"])


@pytest.mark.parametrize(
    ("unit", "quantity", "expected"),
    [
        ("°C", "temperature", 283.15),
        ("Â°C", "temperature", 283.15),
        ("degrees_Fahrenheit", "temperature", 260.928),
        ("[m+1s-1]", "speed", 10),
        ("meters per second", "speed", 10),
        ("Knots", "speed", 5.1444),
        ("ft AGL", "length", 3.048),
        ("W m⁻²", "heat_flux", 10),
        ("mb", "pressure", 1000),
    ],
)
def test_units_are_known_by_their_usual_spellings(unit, quantity, expected):
    assert to_si(10, unit, quantity) == pytest.approx(expected, abs=1e-3)


def test_an_unknown_unit_is_named():
    with pytest.raises(DataError, match="'psi' is no unit of pressure"):
        to_si(1, "psi", "pressure")

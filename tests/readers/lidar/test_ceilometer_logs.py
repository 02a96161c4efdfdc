import bz2
import gzip
import re
import zipfile
from binascii import crc_hqx

import numpy as np
import pytest

import rsmh
from rsmh.data.profiles import make_profiles
from rsmh.data.site import Site, SiteInstrument
from rsmh.errors import DataError, UsageError
from rsmh.retrieval.reading import read_file
from rsmh.testing.writers.vaisala import encode

START = np.datetime64("2024-06-16T12:00:00")
COUNTS = np.array([120, -3, 0, 2**19 - 1, -(2**19), 77, -1] * 3)
CL_STATUS = "10 01200 ///// ///// 00000000C080"
CS_STATUS = "10 099 01200 ///// ///// ///// 80c000000000"


def framed(*lines):
    body = (lines[0] + "\x02\r\n" + "".join(line + "\r\n" for line in lines[1:]) + "\x03").encode()
    return b"\x01%s%04x\x04\r\n" % (body, crc_hqx(body, 0xFFFF) ^ 0xFFFF)


def digits(counts):
    return "".join(f"{count & 0xFFFFF:05x}" for count in counts)


def cl(n=0, *, status=CL_STATUS, header="CL020221", length=10, tilt=0, counts=None):
    counts = np.roll(COUNTS, n) if counts is None else counts
    sky = "  8 0012" + "  0 ////" * 4 if header.endswith("6") else "  8 012" + "  0 ///" * 4
    settings = f"00100 {length:02} {len(counts):04} 101 +26 092 {tilt:02} 0001 L0016HN15 158"
    return framed(header, status, *[sky] * (header[6] == "2"), settings, digits(counts))


def cs(n=0, *, status=CS_STATUS, number=6):
    sky = ["  8 0037" + "  0 ////" * 4] * (number > 2)
    layers = ["00900 00003 02000 00002 ///// 00000"] * (number == 6)
    settings = f"00100 05 {COUNTS.size:04} 100 +39 00 0028 0020 30 000"
    return framed(f"CS000800{number}", status, *sky, settings, *layers, digits(np.roll(COUNTS, n)))


def ct(n=0, *, status="10 01200 ///// ///// 00000100"):
    counts = np.roll(np.arange(-128, 128), n) & 0xFFFF
    rows = [f"{i:03}" + "".join(f"{c:04X}" for c in counts[i : i + 16]) for i in range(0, 256, 16)]
    lines = ["\x01CT02073\x02", status, "100 N  99 +22  85  200  +0    6 LF7HN1 172", *rows]
    return "\r\n".join([*lines, "  8 104  0 ///  0 ///  0 ///", "\x03\r\n"]).encode()


def stamp(n, pattern="-%Y-%m-%d %H:%M:%S\r\n"):
    return (START + np.timedelta64(30 * n, "s")).item().strftime(pattern).encode()


def log(message=cl, count=3):
    return b"".join(stamp(n) + message(n) for n in range(count))


def bare(message):
    return re.sub(rb"(?m)[\x01-\x04\r]|^ +", b"", message)


@pytest.fixture
def read(tmp_path):
    def run(content, name="ceilometer.dat", **options):
        (tmp_path / name).write_bytes(content)
        tables = (SiteInstrument(files=("*",), reader_options=options),) if options else ()
        return rsmh.read(tmp_path / name, site=Site(instrument=tables))

    return run


def assert_same(found, expected):
    np.testing.assert_array_equal(found.time, expected.time)
    np.testing.assert_array_equal(found.backscatter, expected.backscatter)


@pytest.mark.parametrize(
    ("message", "model", "gate", "backscatter"),
    [
        (cl(), "cl31", 10, COUNTS * 1e-8),
        (cl(header="CLA10312", length=20), "cl31", 20, COUNTS * 1e-8),
        (cl(header="CL010326"), "cl51", 10, COUNTS * 1e-8),
        *((cs(number=number), "cs135", 5, COUNTS * 1e-8) for number in (2, 4, 6)),
        (ct(), "ct25k", 30, np.arange(-128, 128) * 1e-7),
    ],
)
def test_a_message_gives_signed_backscatter_at_the_gate_centres(read, message, model, gate, backscatter):
    profiles = read(stamp(0) + message)
    np.testing.assert_allclose(profiles.backscatter[0], backscatter, rtol=1e-6)
    assert profiles.height.values[:2].tolist() == [gate / 2, gate * 1.5]
    assert (profiles.instrument_model, profiles.cloud_base.item(), profiles.skipped) == (model, 1200, 0)


DIALECTS = {
    "comma": lambda n, m: stamp(n, "%Y-%m-%d %H:%M:%S,") + m,
    "glued": lambda n, m: stamp(n, "%Y-%m-%dT%H:%M:%S.%f,") + m.rstrip(b"\x04\r\n"),
    "soh_first": lambda n, m: b"\x01\n" + stamp(n) + b" " + m[1:],
    "per_cent": lambda n, m: stamp(n, "%%%%%% %Y/%m/%d %H:%M:%S %%%%%%\n") + m,
    "new_record": lambda n, m: stamp(n, "New record %d.%m.%Y %H:%M:%S\r\n") + m,
    "american": lambda n, m: stamp(n, "-%m/%d/%Y %I:%M:%S %p\r\n") + m,
    "unix_time": lambda n, m: b"%d\n" % (START.astype(int) + 30 * n) + m,
    "stripped": lambda n, m: stamp(n) + bare(m),
    "every_line": lambda n, m: b"".join(
        stamp(n, "%Y-%m-%dT%H:%M:%S.%f ") + line + b"\n" for line in bare(m).splitlines()
    ),
    "chatter": lambda n, m: b'{"interval":1}\n-File created: 01/02/2024 00:00:01\n' + stamp(n) + m + b"\n",
    "capitals": lambda n, m: stamp(n) + m.upper(),
    "small_letters": lambda n, m: stamp(n) + m.lower(),
    "old_mac": lambda n, m: (stamp(n) + m).replace(b"\n", b""),
    "replaced_controls": lambda n, m: stamp(n) + re.sub(rb"[\x01-\x04]", "\ufffd".encode(), m),
}


@pytest.mark.parametrize("message", [cl, cs, ct])
@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_logger_gives_the_same_profiles(read, dialect, message):
    profiles = read(b"".join(DIALECTS[dialect](n, message(n)) for n in range(3)))
    assert_same(profiles, read(log(message)))
    assert profiles.skipped == 0


@pytest.mark.parametrize("save", [gzip.compress, bz2.compress, lambda data: data.decode().encode("utf-16")])
def test_a_packed_or_recoded_log_gives_the_same_profiles(read, save):
    assert_same(read(save(log())), read(log()))


def test_heights_in_feet_become_metres(read):
    assert read(stamp(0) + cl(status=CL_STATUS[:-2] + "00")).cloud_base.item() == pytest.approx(365.76)
    assert read(stamp(0) + ct(status="10 01200 ///// ///// 00000000")).cloud_base == pytest.approx(365.76)
    profiles = read(stamp(0) + cs(status=CS_STATUS[:-12] + "0" * 12))
    np.testing.assert_allclose(profiles.vendor_layers[0], [274.32, 609.6, np.nan], rtol=1e-6)
    assert profiles.vendor_height.item() == pytest.approx(274.32)


def test_vertical_visibility_is_fog_and_no_cloud_base(read):
    for message in (cl(status="40 00050 00120 ///// 000000000080"), cs(status="5" + CS_STATUS[1:])):
        profiles = read(stamp(0) + message)
        assert profiles.vendor_fog.item() == 1
        assert np.isnan(profiles.cloud_base.item())


def test_a_failed_laser_and_an_empty_profile_raise_the_alarm_but_a_dirty_window_does_not(read):
    failed, dirty = (
        cl(status="0A ///// ///// ///// 400000000081"),
        cl(status="0W ///// ///// ///// 000080000080"),
    )
    profiles = read(stamp(0) + failed + stamp(1) + dirty + stamp(2) + cl(counts=COUNTS * 0))
    assert profiles.alarm.values.tolist() == [1, 0, 1]
    assert profiles.vendor_status.values[0] == 0x400000000081


def test_a_tilted_beam_reaches_less_high(read):
    assert read(stamp(0) + cl(tilt=12)).height[10] == pytest.approx(105 * np.cos(np.radians(12)))


def test_a_failed_checksum_costs_one_message_unless_the_user_waives_it(read):
    content = stamp(0) + cl() + stamp(1) + cl().replace(b"00078", b"00079", 1) + stamp(2) + cl()
    assert (read(content).sizes["time"], read(content).skipped_reasons) == (2, "checksum fails (1)")
    assert read(content, verify_checksum=False).sizes["time"] == 3


def test_a_stamp_glued_to_a_failed_checksum_is_still_found(read):
    broken = DIALECTS["glued"](0, cs())[:-4] + b"1234"
    assert read(broken + DIALECTS["glued"](1, cs())).skipped_reasons == "checksum fails (1)"


@pytest.mark.parametrize("message", [cl, cs, ct])
def test_a_message_that_lost_its_header_is_counted(read, message):
    profiles = read(stamp(0) + message(0) + stamp(1) + message(1)[6:] + stamp(2) + message(2))
    assert (profiles.sizes["time"], profiles.skipped) == (2, 1)


def test_a_message_after_a_restart_does_not_take_an_older_stamp(read):
    profiles = read(log() + stamp(3) + cl()[:-30] + b"\r\nInitializing... Ready\r\n" + cl())
    assert (profiles.sizes["time"], profiles.skipped) == (3, 2)
    with pytest.raises(DataError, match="no time stamps"):
        read(b"-File created: 2024-06-16 00:00:01\r\n" + cl())


def test_a_lone_message_takes_its_time_from_the_name_of_the_file(read):
    assert read(cl(), "20240616120000.log").time.values[0] == START
    with pytest.raises(DataError, match="no time stamps"):
        read(cl() + cl(), "20240616120000.log")


def test_a_log_without_profiles_says_so(read):
    with pytest.raises(DataError, match="holds no records"):
        read(b"-Ceilometer Logfile \r\n-File created: 17/05/2016 06:00:01\r\n")
    with pytest.raises(DataError, match="hold no profile"):
        read(stamp(0) + framed("CL020215", CL_STATUS))


def test_times_are_sorted_and_repeats_and_a_reset_clock_are_counted(read):
    reset = b"-2000-01-01 00:00:12\r\n" + cl() + b"-1970-01-01 00:00:12\r\n" + cl()
    profiles = read(b"".join(stamp(n) + cl(n) for n in (2, 0, 1, 1)) + reset)
    assert_same(profiles, read(log()))
    assert profiles.skipped_reasons == "repeated time (1); clock was reset (2)"
    assert read(b"-2000-01-01 00:00:12\r\n" + cl()).skipped == 0


def test_a_date_that_may_have_day_or_month_first_needs_the_option(read):
    content = b"-03/04/2024 12:00:00\r\n" + cl()
    with pytest.raises(DataError, match="day_first"):
        read(content)
    assert read(content, day_first=True).time.values[0] == np.datetime64("2024-04-03T12:00")


def test_the_site_offset_moves_only_stamps_without_a_zone(tmp_path):
    for zone, hours in (("", -2), ("Z", 0), ("+01:00", -1)):
        (tmp_path / "a.dat").write_bytes(stamp(0, f"%Y-%m-%dT%H:%M:%S{zone},") + cl())
        profiles = rsmh.read(tmp_path / "a.dat", site=Site(utc_offset=2))
        assert profiles.time.values[0] == START + np.timedelta64(hours, "h")


def test_a_stated_average_moves_the_stamp_from_its_end_to_its_centre(read):
    assert read(log(), averaging_seconds=30).time.values[0] == START - np.timedelta64(15, "s")
    with pytest.raises(UsageError, match="averaging_seconds"):
        read(log(), averaging_seconds="long")


def test_a_change_of_grid_stays_one_instrument_and_two_units_stay_apart(read, tmp_path):
    coarse = stamp(3) + cl(header="CL020222", length=20, counts=np.full(21, 50))
    profiles = read(log() + coarse)
    assert profiles.sizes["time"] == 4
    assert profiles.backscatter.sel(height=105)[3] == pytest.approx(5e-7)
    (tmp_path / "bus.dat").write_bytes(log() + log(lambda n: cl(n, header="CL120221")))
    assert [unit.instrument_id for unit in read_file(tmp_path / "bus.dat", Site())] == ["0", "1"]


def test_a_skim_finds_the_time_span_even_where_the_clock_steps_back(tmp_path):
    path = tmp_path / "day.dat"
    for order, whole in ((range(900), False), ([*range(450, 900), *range(450)], True)):
        path.write_bytes(b"".join(stamp(n) + cl() for n in order))
        (skimmed,) = read_file(path, Site(), skim=True)
        np.testing.assert_array_equal(skimmed.time[[0, -1]], rsmh.read(path).time[[0, -1]])
        assert (skimmed.sizes["time"] == 900) == whole


@pytest.mark.parametrize(
    ("message", "dialect", "last_needed"),
    [(cl, "comma", rb"\x03...."), (cs, "glued", rb"\x03...."), (ct, "comma", rb"\n240\w{64}")],
)
def test_a_growing_log_gives_exactly_the_whole_messages_so_far(read, message, dialect, last_needed):
    records = [DIALECTS[dialect](n, message(n)) for n in range(2)]
    content = b"".join(records)
    whole = read(content)
    first, second = (found.end() for found in re.finditer(last_needed, content))
    for size in {*range(first, len(content), 1 if message is cl else 13), second - 1, second}:
        profiles = read(content[:size])
        assert_same(profiles, whole.isel(time=slice(1 + (size >= second))))
        if size <= len(records[0]) or size >= second:
            assert profiles.skipped == 0
        elif size > len(records[0]) + 10:
            assert profiles.skipped == 1
    with pytest.raises(DataError):
        read(content[: first - 1])


@pytest.mark.parametrize("message", [cl, cs, ct])
def test_damage_in_one_message_costs_no_other_and_is_counted(read, message):
    random = np.random.default_rng(4)
    whole = read(log(message, 5))
    before, after = log(message, 2) + stamp(2), b"".join(stamp(n) + message(n) for n in (3, 4))
    for _ in range(60):
        middle = bytearray(message(2))
        at = random.integers(len(middle) - 50)
        middle[at : at + random.integers(20)] = random.bytes(random.integers(20))
        profiles = read(before + middle + after)
        assert_same(profiles.isel(time=[0, 1, -2, -1]), whole.isel(time=[0, 1, 3, 4]))
        assert profiles.sizes["time"] + profiles.skipped == 5
        if message is not ct:  # which has no checksum
            assert_same(profiles, whole.sel(time=profiles.time))


@pytest.mark.parametrize("options", [{}, {"model": "cl51"}, {"gate_length": 20, "gates": 99, "feet": True}])
def test_written_profiles_read_back(read, options):
    height, time = np.arange(5.0, 1500, 10), START + np.arange(3) * np.timedelta64(60, "s")
    backscatter = np.outer([1, 2, np.nan], 2e-6 - 2e-9 * height)
    variables = {"backscatter": backscatter, "cloud_base": [900, np.nan, 0], "alarm": [0, 1, 0]}
    written = make_profiles("lidar", time, height, variables | {"tilt": [12, 12, 12]})
    profiles = read(encode(written, **options)).sel(height=slice(10, 1400))
    np.testing.assert_array_equal(profiles.time, time[:2])
    expected = np.outer([1, 2], 2e-6 - 2e-9 * profiles.height)
    np.testing.assert_allclose(profiles.backscatter, expected, atol=0.51e-8)
    np.testing.assert_allclose(profiles.cloud_base, [900, np.nan], atol=0.2)
    assert profiles.alarm.values.tolist() == [0, 1]


@pytest.mark.parametrize("packed", [False, True])
def test_a_message_split_between_two_files_is_joined(tmp_path, packed):
    whole, length = log(count=4), len(log(count=1))
    for cut in range(length + 3, 2 * length - 8, 7):
        parts = {"a_11.dat": whole[:cut], "a_12.dat": whole[cut:]}
        with zipfile.ZipFile(tmp_path / "day.zip", "w") as archive:
            for name, content in parts.items():
                (tmp_path / name).write_bytes(content)
                archive.writestr(name, content)
        found = [d for name in (["day.zip"] if packed else parts) for d in read_file(tmp_path / name, Site())]
        assert sum(d.attrs["skipped"] for d in found) == 0, cut
        assert sum(d.sizes["time"] for d in found) == 4, cut
        assert len({time for d in found for time in d.time.values}) == 4


def test_a_cut_message_that_the_next_file_does_not_finish_is_damage(tmp_path):
    (tmp_path / "a_11.dat").write_bytes(log()[:-40])
    (tmp_path / "a_12.dat").write_bytes(log())
    assert rsmh.read(tmp_path / "a_11.dat").attrs["skipped"] == 1


def test_a_stamp_that_cannot_be_read_is_quoted(read):
    with pytest.raises(DataError, match="'day 168, tick 4321'"):
        read((b"day 168, tick 4321\r\n" + cl()) * 3)

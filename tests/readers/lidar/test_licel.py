import numpy as np
import pytest

import rsmh
from rsmh.data.profiles import make_profiles
from rsmh.data.site import Site, SiteInstrument
from rsmh.errors import DataError
from rsmh.filters.lidar_corrections import noise_h2

SHOTS = 60_000
RANGE = (np.arange(1000) + 0.5) * 15
AEROSOL = np.select([RANGE < 150, RANGE < 1000, RANGE < 5000], [0, 4e6, 1e6])  # shut for the first gates


def licel(place="0100 -060.0 -002.9 -90", delay=0):
    """Raman, photon-counting and analog channels, under daylight of 3 MHz and an offset of 2 mV."""
    returned = np.roll(AEROSOL / RANGE**2, delay)
    counted = (returned + 3) / (1 + (returned + 3) * 4e-3) * 15 / 149.896
    channels = {
        "1 0 1 01000 1 0950 15.0 00387.o 0 0 00 000 12 060000 0.020 BT1": RANGE * 0,
        "1 1 1 01000 1 0950 15.0 00532.o 0 0 00 000 00 060000 3.1746 BC0": counted,
        "1 0 1 01000 1 0950 15.0 00532.o 0 0 00 000 12 060000 0.500 BT0": (returned + 2) / 500 * 2**12,
    }
    lines = [
        "RM2461612.000",
        f"Rio Negro 16/06/2024 12:00:00 16/06/2024 12:01:00 {place}",
        "0060000 0010 0000000 0010 03",
        *channels,
    ]
    blocks = [(values * SHOTS).round().astype("<i4").tobytes() + b"\r\n" for values in channels.values()]
    return "".join(f" {line}  \r\n" for line in lines).encode() + b"\r\n" + b"".join(blocks)


@pytest.fixture
def read(tmp_path):
    def run(content, **settings):
        (tmp_path / "RM.000").write_bytes(content)
        tables = (SiteInstrument(files=("*",), **settings),) if settings else ()
        return rsmh.read(tmp_path / "RM.000", site=Site(instrument=tables))

    return run


def assert_aerosol(profiles, lowest=150):
    seen = (lowest < RANGE) & (RANGE < 5000)
    np.testing.assert_allclose(profiles.backscatter[0, :333][seen[:333]], AEROSOL[seen], rtol=5e-3)


def test_raw_analog_sums_become_range_corrected_backscatter(read):
    profiles = read(licel())
    assert_aerosol(profiles)
    assert np.isnan(profiles.backscatter[0, RANGE < 150]).all()
    assert profiles.time.values[0] == np.datetime64("2024-06-16T12:00:30")
    assert (profiles.instrument_id, profiles.latitude, profiles.longitude) == ("Rio Negro", -2.9, -60)


def test_photon_counts_are_corrected_for_dead_time(read):
    counting = {"reader_options": {"channel": "bc0"}}
    assert_aerosol(read(licel(), **counting))
    uncorrected = read(licel(), **counting, steps={"dead_time": {"nanoseconds": 0}})
    assert uncorrected.backscatter[0, 12] < 0.8 * AEROSOL[12]
    saturated = read(licel(), **counting, steps={"dead_time": {"nanoseconds": 10}})
    assert np.isnan(saturated.backscatter[0, 12])


def test_a_late_trigger_is_taken_off_before_the_range_correction(read):
    assert_aerosol(read(licel(delay=4), steps={"zero_bin": {"offset": 60}}))


@pytest.mark.parametrize(("angle", "tilt"), [("00", 0), ("90", 0), ("-90.0", 0), ("05", 5), ("-85", 5)])
def test_the_angle_may_be_from_the_zenith_or_the_horizon(read, angle, tilt):
    assert read(licel(f"0100 -060.0 -002.9 {angle}")).tilt.item() == tilt


@pytest.mark.parametrize("place", ["0006.2 -075.6", "0048.7 0002.2", "0035.0 0139.0"])
def test_a_position_with_the_latitude_first_is_not_used(read, place):
    profiles = read(licel(f"0100 {place} 00"))
    assert "latitude" not in profiles.attrs
    assert "swapped" in profiles.warnings


def test_a_missing_channel_or_background_range_is_named(read):
    with pytest.raises(DataError, match=r"no channel BT7; it has BT1 \(387.o\)"):
        read(licel(), reader_options={"channel": "BT7"})
    with pytest.raises(DataError, match="no gate lies between 40000"):
        read(licel(), steps={"background": {"start": 40_000}})


def test_too_many_gates_are_refused_at_once(read):
    with pytest.raises(DataError, match="limit"):
        read(licel().replace(b" 01000 ", b" 900000000 ", 1))


def test_a_cut_or_shifted_file_is_refused_and_a_garbled_header_never_surprises(read):
    content, random = licel(), np.random.default_rng(4)
    for at in random.integers(400, len(content) - 10, size=20):
        for damaged in (content[:at], content[:at] + content[at + 3 :]):
            with pytest.raises(DataError, match="cut off or damaged"):
                read(damaged)
    for at in random.integers(330, size=80):
        try:
            assert read(
                content[:at] + random.choice(list("0179 .x\n")).encode() + content[at + 1 :]
            ).time.size
        except DataError as error:
            assert "Error" not in str(error)


def test_noise_h2_completes_the_range_correction_of_clear_profiles_only():
    time = np.array(["2024-06-16T12:00", "2024-06-16T12:01"], "datetime64[s]")
    variables = {"backscatter": np.ones((2, 2)), "cloud_base": [np.nan, 900]}
    profiles = make_profiles("lidar", time, [1000, 4800], variables)
    assert noise_h2(profiles).backscatter.values.tolist() == [[1, 4], [1, 1]]
    assert (profiles.backscatter == 1).all()

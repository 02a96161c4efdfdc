import numpy as np
import pytest

import rsmh

STATION = "001001 001002 005002 006002 007001 002003"
PROFILE = "004001 004002 004003 004004 004005 008021 004025 107000 031001 007006 206008 025192 011003 011004"


def bulletin(minutes=(10, 20)):
    """Edition 4, with stations at 36 and 40 degrees north."""
    fields = []
    for number, north in ((626, 36), (585, 40)):
        fields += zip(
            (47, number, north * 100 + 9000, 32000, 430, 6, len(minutes)),
            (7, 10, 15, 16, 15, 4, 8),
            strict=True,
        )
        for minute in minutes:
            fields += zip((2024, 7, 15, 3, minute, 2, 2038, 2), (12, 4, 6, 5, 6, 5, 12, 8), strict=True)
            for gate in ((291, 128, 4126, 4136, 4046, 32 + north), (582, 2, 4096, 4096, 4096, 255)):
                fields += zip(gate, (15, 8, 13, 13, 13, 8), strict=True)
    bits = "".join(f"{value:0{width}b}" for value, width in fields)
    data = int(bits + "0" * (-len(bits) % 8), 2).to_bytes(-(-len(bits) // 8))
    codes = f"{STATION} 116000 031001 {PROFILE} 011006 021030".split()
    descriptors = b"".join(bytes([int(c[0]) << 6 | int(c[1:3]), int(c[3:])]) for c in codes)
    sections = (
        bytes([0, 0, 34, 0, 0, 0, 0, 2]) + bytes(11),
        bytes([0, 0, 2, 128]) + descriptors,
        b"\0" + data,
    )
    body = b"".join((len(section) + 3).to_bytes(3) + section for section in sections) + b"7777"
    return b"IUPC41 RJTD 150300BUFR" + (len(body) + 8).to_bytes(3) + b"\x04" + body


def read(tmp_path, content, **site):
    (path := tmp_path / "bulletin").write_bytes(content)
    return rsmh.read(path, site=rsmh.Site(**site))


def test_the_station_at_the_site_is_read(tmp_path):
    found = read(tmp_path, bulletin(), latitude=40.1, longitude=140)
    assert (found.instrument_id, found.latitude, found.altitude) == ("47585", 40, 30)
    assert found.time.values[0] == np.datetime64("2024-07-15T03:05")
    assert found.height.values.tolist() == [291, 582]
    for name, value in (("snr", 40), ("w", -0.5), ("wind_speed", 5)):
        np.testing.assert_allclose(found[name], [[value, np.nan]] * 2)


def test_no_station_passes_for_a_site_that_it_is_not_at(tmp_path):
    with pytest.raises(rsmh.RsmhError, match="47626, is 111 km away"):
        read(tmp_path, bulletin(), latitude=35, longitude=140)
    with pytest.raises(rsmh.RsmhError, match="--lat"):
        rsmh.retrieve(read(tmp_path, bulletin()))


def test_a_cut_costs_the_last_profile(tmp_path):
    found = read(tmp_path, bulletin()[:-10], latitude=40, longitude=140)
    assert (found.sizes["time"], found.skipped) == (1, 1)


def test_real_files_agree_with_another_decoding(samples):
    other = rsmh.read(samples / "profiler/jma_47626.nc")
    site = rsmh.Site(latitude=other.latitude, longitude=other.longitude)
    found = rsmh.read(samples / "profiler/jma_windas_20170916-18.zip", site=site)
    np.testing.assert_array_equal(found.snr.sel(time=other.time, height=other.height), other.snr)

"""Which files are one instrument's is decided by their records."""

import gzip
import shutil

import numpy as np
import pytest

from rsmh.data.profiles import make_profiles
from rsmh.data.sources import clashes, group_sources
from rsmh.station.health import limit_for, parse_limits
from rsmh.testing.nwp import model_columns
from rsmh.testing.writers import metek, models
from tests.archive.helpers import SITE, START, hours, log, make_archive, rows, simulated


def part(unit, file, first=0, last=24, *, every=300, late=0, **attrs):
    """What one of several sodars measured between two hours."""
    seconds = np.arange(first * 3600, last * 3600, every).round().astype(np.int64) + late
    echo = np.sin(seconds[:, None] * 0.37 + np.arange(4) + unit)
    time = START + seconds * np.timedelta64(1, "s")
    return make_profiles("sodar", time, [50, 100, 150, 200], {"echo": echo}, source_file=file, **attrs)


def daily(unit, pattern, days, **options):
    return [part(unit, pattern.format(15 + day), 24 * day, 24 * day + 24, **options) for day in days]


def records(parts):
    return {name: joined.sizes["time"] for name, joined in group_sources(parts).items()}


@pytest.mark.parametrize(
    ("one", "other", "names"),
    [
        ("sn1041/202407{}.sdr", "sn1187/202407{}.sdr", ("sn1041", "sn1187")),
        ("1041/2024/07/{}/d.sdr", "987/2024/07/{}/d.sdr", ("1041", "987")),
        ("2024/07/{}/1041.sdr", "2024/07/{}/1187.sdr", ("1041", "1187")),
        ("S1041_202407{}.sdr", "S1187_202407{}.sdr", ("S1041", "S1187")),
        ("10412407{}.sdr", "11872407{}.sdr", ("10", "11")),
        ("north/raw/{}.sdr", "south/raw/{}.sdr", ("north", "south")),
        ("roof_202407{}.sdr", "yard_202407{}.sdr", ("roof", "yard")),
        ("07{}.sdr", "07{} (2).sdr", ("1", "2")),
        ("all.zip/1/07{}.sdr", "all.zip/2/07{}.sdr", ("1", "2")),
    ],
)
@pytest.mark.parametrize("late", [0, 130], ids=["same times", "interleaved"])
def test_two_instruments_keep_their_own_days_also_where_the_other_has_none(one, other, names, late):
    parts = [*daily(0, one, [0, 2, 3, 5]), *daily(1, other, [1, 2, 3, 4, 6], late=late)]
    assert records(parts) == {f"sodar_{names[0]}": 4 * 288, f"sodar_{names[1]}": 5 * 288}
    assert not clashes(parts)


@pytest.mark.parametrize(
    "copies",
    [
        daily(0, "backup/{}.sdr", [0, 1]),
        [part(0, "partial.sdr", 3.25, 30)],
        [part(0, "five minutes.sdr", 3.25, 3.34)],
        [part(0, f"hourly/{hour}.sdr", hour, hour + 1) for hour in range(48)],
        [part(0, "converted.nc", 0, 48, instrument_model="metek", instrument_id="7")],
    ],
)
def test_a_copy_is_no_second_instrument_however_it_is_cut(copies):
    parts = [*copies, *daily(0, "raw/{}.sdr", [0, 1])]
    assert records(parts) == {"sodar": 2 * 288} and not clashes(parts)


def test_each_of_two_instruments_keeps_its_own_copy():
    parts = [
        p for unit in (1, 2) for top in ("raw", "old") for p in daily(unit, f"{top}/u{unit}/{{}}", [0, 1])
    ]
    assert records(parts) == {"sodar_u1": 576, "sodar_u2": 576}


def test_a_copy_takes_the_name_and_the_settings_of_its_original():
    named = daily(0, "raw/{}", [0], instrument_name="roof", instrument_model="metek")
    (name, joined), *others = group_sources(
        [*daily(0, "b/{}", [0], instrument_model="sodar"), *named]
    ).items()
    assert (name, joined.instrument_model, others) == ("roof", "metek", [])


def test_a_successor_that_ran_beside_the_old_instrument_for_a_day_is_a_second_one():
    parts = [*daily(0, "sn1/{}", range(6)), *daily(1, "sn2/{}", range(5, 12))]
    assert records(parts) == {"sodar_sn1": 6 * 288, "sodar_sn2": 7 * 288}


def test_a_clock_set_back_an_hour_makes_no_second_instrument_and_the_lost_records_are_counted():
    parts = [*daily(0, "202407{}.sdr", [0, 1]), part(1, "20240717.sdr", 47, 72)]
    assert records(parts) == {"sodar": 3 * 288}
    ((file, message),) = clashes(parts)
    assert file == "20240717.sdr" and message.startswith("12 of the records are not used")
    assert message in group_sources(parts)["sodar"].attrs["warnings"]


def test_a_run_parts_serial_numbers_merges_a_packed_copy_and_reports_what_one_name_hides(cli, tmp_path):
    raw, sodar = make_archive(tmp_path / "raw", 0), hours(simulated().sodar, 2, 8)
    files = {
        "1041/0715.sdr": metek.encode(sodar),
        "1187/0715.sdr": metek.encode(sodar.assign(echo=sodar.echo + 3)),
        "backup/0715.sdr.gz": gzip.compress(metek.encode(sodar)),
    }
    for name, content in files.items():
        (raw / name).parent.mkdir()
        (raw / name).write_bytes(content)
    done = cli("run", raw, "-o", tmp_path / "two", "--no-plot")
    assert "not used" not in done.err
    assert set(rows(tmp_path / "two").source) == {"sodar_1041", "sodar_1187", "combined"}

    (raw / "site.toml").write_text(SITE + '[[instrument]]\nfiles = "*"\nname = "only"\n')
    done = cli("run", raw, "-o", tmp_path / "one", "--no-plot")
    assert "0715.sdr: 12 of the records are not used" in done.err


@pytest.mark.parametrize("packing", ["zip", "gztar"])
def test_an_archive_gives_the_results_of_its_folder(cli, raw, tmp_path, packing):
    sodar = hours(simulated().sodar, 2, 8)
    for serial in (1041, 1187):
        (raw / f"sn{serial}").mkdir()
        (raw / f"sn{serial}/0715.sdr").write_bytes(metek.encode(sodar.assign(echo=sodar.echo + serial % 7)))
    (raw / "site.toml").write_text(SITE + '[[instrument]]\nfiles = "sn1041"\nname = "roof"\n')
    for given, out in ((raw, "a"), (shutil.make_archive(tmp_path / "all", packing, raw), "b")):
        assert cli("run", given, "-o", tmp_path / out, "--no-plot").err == ""
    assert rows(tmp_path / "a").equals(rows(tmp_path / "b"))
    assert set(rows(tmp_path / "b").source) == {"roof", "sodar", "combined"}


def test_files_that_share_their_last_and_first_time_are_one_instruments():
    parts = [part(hour, f"0715_{hour:02}.sdr", hour, hour + 1.01) for hour in range(4)]
    assert records(parts) == {"sodar": 49} and len(clashes(parts)) == 3


def test_an_instrument_may_be_called_nwp_unless_model_columns_lie_beside_it(run, raw, out):
    (raw / "site.toml").write_text(SITE + '[[instrument]]\nname = "nwp"\nfiles = "*.dat"\n')
    (raw / "a.dat").write_bytes(log(10, 12))
    done = run()
    assert done.code == 0 and "modelled" not in done.out
    assert rows(out).query("source == 'nwp'").height_m.count() > 6
    assert limit_for(parse_limits(["2h"]), "nwp", "lidar") == 7200
    (raw / "model.nc").write_bytes(models.encode(model_columns(simulated(), step=6 * 3600)))
    done = run()
    assert done.code == 2 and "called 'nwp'" in done.err

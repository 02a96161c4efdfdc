"""No command replaces a result with one from less input, short of --force."""

import gzip
import shutil

import pytest

from rsmh.data.soundings import ascents
from rsmh.testing.writers import fluxes, metek, wyoming
from tests.archive.helpers import SITE, hours, log, results, rewritten, rows, simulated, written


def sodar(first, last):
    return metek.encode(hours(simulated().sodar, first, last))


@pytest.fixture
def station(raw):
    files = {
        "a.dat": log(10, 11.5),
        "b.dat": log(11.5, 12),
        "s.sdr": sodar(10, 12),
        "sonde.csv": wyoming.encode(ascents(simulated().soundings)[0]),
        "fluxes.csv": fluxes.encode(hours(simulated().surface, 8, 12)),
    }
    for name, content in files.items():
        (raw / name).write_bytes(content)
    return raw


LOSSES = {
    "an instrument": lambda raw: (raw / "s.sdr").unlink(),
    "half an hour": lambda raw: (raw / "b.dat").unlink(),
    "the sounding": lambda raw: (raw / "sonde.csv").unlink(),
    "the fluxes": lambda raw: (raw / "fluxes.csv").unlink(),
    "an emptied file": lambda raw: (raw / "a.dat").write_bytes(b""),
    "a shortened file": lambda raw: (raw / "a.dat").write_bytes(log(10.5, 11.5)),
}


@pytest.mark.parametrize(
    ("loss", "besides"),
    [
        *((loss, "") for loss in LOSSES),
        ("an instrument", "no ledger"),
        ("half an hour", "no ledger"),
        ("an instrument", "other settings"),
    ],
)
def test_a_day_that_has_lost_input_is_kept(run, station, out, loss, besides):
    run()
    before = results(out)
    LOSSES[loss](station)
    if besides == "no ledger":
        shutil.rmtree(out / ".rsmh")
    done = run(*["--step", "30min"] * (besides == "other settings"))
    assert "2024-07-15: kept as it was" in done.err and "1 day kept" in done.out
    assert results(out) == before


def test_a_kept_day_costs_no_second_look_and_force_replaces_it(run, station, out, decoded):
    run()
    (station / "s.sdr").unlink()
    run()
    decoded.clear()
    done = run()
    assert done.code == 0 and "kept" in done.err and not decoded
    assert run("--force").err == "" and "sodar" not in set(rows(out).source)
    assert "1 day up to date" in run().out


def test_a_day_is_not_made_again_from_a_shorter_margin(run, raw, out):
    (raw / "a.dat").write_bytes(log(20, 24))
    (raw / "b.dat").write_bytes(log(24, 27))
    run()
    before = written(out)
    (raw / "a.dat").unlink()
    assert "2024-07-16: kept" in run().err and written(out) == before


def test_packing_files_removing_a_copy_and_correcting_the_clock_lose_nothing(run, raw, out):
    for name in ("a.dat", "copy.dat"):
        (raw / name).write_bytes(log(10, 12))
    run()
    (raw / "copy.dat").unlink()
    (raw / "a.gz").write_bytes(gzip.compress((raw / "a.dat").read_bytes()))
    (raw / "a.dat").unlink()
    assert "Wrote 1 day" in run().out
    (raw / "site.toml").write_text(SITE + "utc_offset = 2\n")
    assert "kept" not in run().err and rows(out).time.iloc[0] == "2024-07-15T08:05:00Z"


def test_later_data_is_added_to_the_rows_whose_input_is_gone(run, station, out):
    run()
    before = (out / "mh_20240715.csv").read_text().splitlines()
    for name in ("a.dat", "s.sdr", "sonde.csv"):
        (station / name).unlink()
    (station / "c.dat").write_bytes(log(12, 14))
    assert "its rows stay" in run().err
    after = rows(out)
    assert (out / "mh_20240715.csv").read_text().splitlines()[: len(before)] == before
    assert (after.query("source == 'lidar' and time > '2024-07-15T12'").status != "no_data").sum() == 12


def test_a_result_that_was_deleted_is_made_from_what_is_left(run, station, out):
    run()
    before = written(out)
    (station / "s.sdr").unlink()
    for file in out.glob("mh_20240715.*"):
        file.unlink()
    assert run().err == "" and rewritten(out, before) == ["20240715"]


def test_a_conversion_is_not_replaced_by_a_part_of_itself(cli, station, tmp_path):
    def convert(*arguments):
        return cli("convert", station, "-o", tmp_path / "one.nc", "--source", *arguments)

    assert convert("sodar").code == convert("lidar").code == 0
    (station / "a.dat").unlink()
    done = convert("lidar")
    assert done.code == 2 and "holds 9 profiles that the input now lacks" in done.err
    assert "3 lidar profiles" in convert("lidar", "--force").out


def test_a_last_average_that_moves_into_the_next_hour_is_no_loss(run, raw, out):
    for shift in (0, 0.1):
        (raw / "a.dat").write_bytes(log(10, 10.8) + log(10.8, 11, shift))
        assert run().err == ""
    assert rows(out).time.iloc[-1] == "2024-07-15T11:05:00Z"


@pytest.mark.parametrize("suffix", [".nc", ".csv"])
def test_either_file_of_a_result_keeps_its_day(run, station, out, suffix):
    run()
    table = (out / "mh_20240715.csv").read_bytes()
    (station / "s.sdr").unlink()
    (out / "mh_20240715").with_suffix(suffix).unlink()
    assert "kept" in run().err
    assert (out / "mh_20240715.csv").read_bytes() == table

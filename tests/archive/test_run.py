import errno
import os
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import rsmh
from rsmh.archive import catalog, day, workers
from rsmh.data.result import select_result, to_table
from rsmh.data.soundings import ascents, make_soundings
from rsmh.testing import Sampling, simulate
from rsmh.testing.writers import fluxes, metek, vaisala, wyoming
from tests.archive.helpers import (
    SITE,
    START,
    hours,
    log,
    make_archive,
    results,
    rewritten,
    rows,
    simulated,
    written,
)


def test_a_day_gets_netcdf_csv_a_picture_and_a_summary(cli, raw, out, monkeypatch, decoded):
    make_archive(raw, 1)
    monkeypatch.setattr(workers, "ProcessPoolExecutor", None)  # so small a run needs no pool
    done = cli("run", raw, "-o", out, "--jobs", 2)
    assert (done.code, done.err) == (0, "")
    assert list(results(out)) == ["mh_20240715.csv", "mh_20240715.nc", "mh_20240715.png"]
    assert "144 profiles in 1 file" in done.out and "Wrote 1 day" in done.out
    assert decoded == {"day0000.dat": 1}
    assert rsmh.open_result(out / "mh_20240715.nc").attrs["inputs"] == "day0000.dat"


def test_midnight_leaves_no_seam_and_each_file_is_decoded_once(run, raw, out, skimming, decoded):
    make_archive(raw, 3)
    assert run().code == 0
    assert set(decoded.values()) == {1}
    site = rsmh.Site.from_file(raw / "site.toml")
    whole = to_table(rsmh.retrieve(*(rsmh.read(file) for file in sorted(raw.glob("*.dat"))), site=site))
    daily = rows(out)
    assert len(daily) == len(whole) == 3 * 144 * 2
    near_midnight = whole.time.dt.hour.isin([23, 0]).to_numpy()
    assert (daily.status == whole.status)[near_midnight].mean() > 0.95
    assert whole.height_m[near_midnight].notna().any()
    assert (daily.height_m / whole.height_m - 1)[near_midnight].abs().max() < 0.05


def test_a_day_is_the_retrieval_on_its_margin_however_the_files_are_cut(run, raw, out):
    for first, last in ((10, 17), (17, 26), (26, 40)):
        (raw / f"log{first:04}.dat").write_bytes(log(first, last))
    assert run("--to", "2024-07-15").code == 0
    (whole := raw.parent / "whole.dat").write_bytes(log(10, 24 + catalog.MARGIN_SECONDS / 3600))
    expected = rsmh.retrieve(rsmh.read(whole), site=rsmh.Site.from_file(raw / "site.toml"))
    expected = select_result(expected, START, START + np.timedelta64(1, "D"))
    pd.testing.assert_frame_equal(to_table(rsmh.open_result(out / "mh_20240715.nc")), to_table(expected))


def test_a_second_run_makes_only_the_days_that_changed(run, raw, out, decoded):
    make_archive(raw, 3)
    (raw / "day0001.dat").write_bytes(log(24, 37) + log(39, 48))
    run()
    before = written(out)
    decoded.clear()
    assert "3 days up to date" in run().out
    assert not decoded
    os.utime(raw / "day0001.dat")
    run()
    assert rewritten(out, before) == []

    make_archive(raw, 3)
    (out / "mh_20240717.nc").unlink()
    run()
    assert rewritten(out, before) == ["20240716", "20240717"]


def test_a_file_that_grows_for_months_changes_only_its_last_day(run, raw, out):
    for last in (38, 40):
        before = written(out)
        (raw / "all.dat").write_bytes(log(20, last))
        run()
    assert rewritten(out, before) == ["20240716"]


@pytest.mark.parametrize("change", ["step", "position", "instrument file", "version", "force"])
def test_other_settings_make_the_day_again(run, raw, out, change, monkeypatch):
    (raw / "a.dat").write_bytes(log(10, 12))
    (raw / "site.toml").write_text(SITE + '[[instrument]]\nfiles = "*.dat"\nmodel = "mine.toml"\n')
    (raw / "mine.toml").write_text('extends = "cl31"\n')
    run()
    before = written(out)
    if change == "instrument file":
        (raw / "mine.toml").write_text('extends = "cl31"\nblind_range = 200\n')
    if change == "version":
        monkeypatch.setattr("rsmh.archive.planning.Job.__init__.__defaults__", ("99.0", ()))
    options = {"step": ["--step", "30min"], "position": ["--lat", 50], "force": ["--force"]}
    assert run(*options.get(change, [])).code == 0
    assert rewritten(out, before) == ["20240715"]


def test_from_and_to_choose_days_and_read_no_others(run, raw, out, skimming, decoded):
    make_archive(raw, 5)
    assert run("--from", "2024-07-16", "--to", "20240716").code == 0
    assert list(written(out)) == ["20240716"]
    assert not decoded["day0003.dat"] and not decoded["day0004.dat"]
    done = run("--from", "2030-01-01")
    assert done.code == 1 and "2024-07-15 to 2024-07-19" in done.err
    assert run("--from", "07/16/2024").code == run("--from", "2024-07-17", "--to", "2024-07-16").code == 2


def test_gaps_get_rows_and_an_instrument_keeps_its_name_on_every_day(run, raw, out):
    (raw / "a.dat").write_bytes(log(12, 14))
    (raw / "b.dat").write_bytes(vaisala.encode(hours(simulated().lidar, 60, 62), model="cl51", gates=240))
    assert run().code == 0
    table = rows(out)
    assert table.groupby("source").size().to_dict() == dict.fromkeys(["cl31", "cl51", "combined"], 50 * 6)
    assert (table.time.iloc[0], table.time.iloc[-1]) == ("2024-07-15T12:05:00Z", "2024-07-17T13:55:00Z")
    assert set(table.status[table.time.str.startswith("2024-07-16")]) == {"no_data"}


@pytest.mark.parametrize("reset", [0, 12], ids=["at the start", "where no skim looks"])
def test_records_of_a_reset_clock_are_kept_and_reported_without_years_of_empty_days(
    run, raw, out, skimming, reset
):
    sodar = simulate(date=START, sodar=Sampling(step=300)).sodar
    spans = [(0, reset), (reset, reset + 1, -24 * 366), (reset + 1, 24)]
    (raw / "a.sdr").write_bytes(b"".join(metek.encode(hours(sodar, *span)) for span in spans if span[1]))
    assert catalog.examine(str(raw / "a.sdr"), rsmh.Site(), skim=True)[0].skimmed == bool(reset)
    assert "jump from 2023-07-15 to 2024-07-15" in run().err
    assert sorted(written(out)) == ["20230715", "20240715"]


def test_bad_files_are_reported_and_cost_nothing_else(run, raw, out):
    (raw / "good.dat").write_bytes(log(10, 12))
    (raw / "cut.dat").write_bytes(log(12, 14)[:-100])
    (raw / "empty.dat").touch()
    (raw / "=letter.txt").write_text("Dear colleague")
    for _ in range(2):
        done = run()
        assert done.code == 3
        assert all(name in done.err for name in ("cut.dat", "empty.dat", "letter.txt"))
    report = pd.read_csv(out / "rsmh_report.csv")
    problems = dict(zip(report.file.map(os.path.basename), report.problem, strict=True))
    assert problems == {"=letter.txt": "refused", "cut.dat": "damaged", "empty.dat": "refused"}
    assert report.reason.str.len().min() > 10 and len(rows(out)) == 2 * 23

    for name in problems:
        (raw / name).unlink()
    assert run().code == 0
    assert not (out / "rsmh_report.csv").exists()


def test_a_file_that_breaks_the_retrieval_is_left_out_and_a_failed_day_stops_no_other(
    run, raw, out, monkeypatch
):
    for name, data in {"a0001.dat": log(10, 12), "a0002.dat": log(34, 36)}.items():
        (raw / name).write_bytes(data)
    (raw / "s.sdr").write_bytes(metek.encode(hours(simulated().sodar, 10, 12)))

    def fragile(*datasets, **options):
        if any(dataset.attrs["source_file"].endswith(("s.sdr", "a0002.dat")) for dataset in datasets):
            raise ZeroDivisionError
        return rsmh.retrieve(*datasets, **options)

    with monkeypatch.context() as patch:
        patch.setattr(day, "retrieve", fragile)
        done = run()
    assert done.code == 3 and "s.sdr: left out" in done.err and "2024-07-16: unexpected" in done.err
    assert list(written(out)) == ["20240715"] and rows(out).height_m.notna().any()
    run()
    assert "20240716" in written(out)


def test_without_a_position_or_a_usable_file_nothing_is_written(run, raw, out):
    assert run().code == 1
    (raw / "empty.dat").touch()
    assert run().code == 1
    (raw / "a.dat").write_bytes(log(10, 11))
    (raw / "site.toml").unlink()
    done = run()
    assert done.code == 2 and done.err.count("--lat") == 1
    assert not results(out)


def test_a_wrong_setting_ends_the_run_with_its_name(run, raw):
    (raw / "a.dat").write_bytes(log(10, 11))
    (raw / "site.toml").write_text(SITE + '[[instrument]]\nfiles = "*.dat"\nreader_options = {colour = 1}\n')
    done = run()
    assert done.code == 2 and "colour" in done.err


@pytest.mark.parametrize("given", ["sounding", "profile", "fluxes"])
def test_one_sounding_one_profile_or_fluxes_alone_are_enough(run, raw, out, given):
    content, source = {
        "sounding": (wyoming.encode(ascents(simulated().soundings)[0]), "sonde"),
        "profile": (log(12, 12.1), "lidar"),
        "fluxes": (fluxes.encode(hours(simulated().surface, 8, 12)), "model"),
    }[given]
    (raw / "one.txt").write_bytes(content)
    assert run().code == 0
    assert source in set(rows(out).source)


def test_a_sounding_without_a_time_gets_a_message(run, raw, monkeypatch):
    (raw / "sonde.txt").write_text("stands for any format that states no time")
    ascent = replace(ascents(simulated().soundings)[0], time=np.datetime64("NaT", "ns"))
    monkeypatch.setattr(catalog, "read_parts", lambda *_, **__: [make_soundings([ascent])])
    done = run()
    assert done.code == 1 and "sonde.txt: the sounding has no release time" in done.err


def test_a_long_flux_record_adds_no_days_to_a_short_campaign(run, raw, out):
    (raw / "a.dat").write_bytes(log(34, 36))
    (raw / "fluxes.csv").write_bytes(fluxes.encode(simulated().surface))
    assert run().code == 0
    assert list(written(out)) == ["20240716"] and "model" in set(rows(out).source)


def test_a_full_disk_leaves_no_half_written_file_and_the_next_run_goes_on(run, raw, out, monkeypatch):
    (raw / "a.dat").write_bytes(log(22, 26))
    fsync = os.fsync

    def filling(descriptor):
        if (out / "mh_20240716.nc").exists():
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        fsync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", filling)
        done = run()
    assert done.code == 1 and "No space left" in done.err
    assert not list(out.glob(".*.tmp")) and list(before := written(out)) == ["20240715"]
    assert run().code == 0
    assert rewritten(out, before) == ["20240716"]


def test_results_do_not_depend_on_the_ledger_or_on_room_for_scratch_data(run, raw, out, monkeypatch, decoded):
    (raw / "a.dat").write_bytes(log(22, 26))
    run()
    expected = results(out)
    (out / ".rsmh" / "ledger.sqlite").write_bytes(b"\x07 what a failing disk left " * 500)
    monkeypatch.setattr("rsmh.archive.shelf._MOST_BYTES", -shutil.disk_usage(out).total)
    decoded.clear()
    assert "Wrote 2 days" in run().out
    assert decoded["a.dat"] == 3 and results(out) == expected


def test_results_may_lie_beside_the_inputs(cli, raw):
    (raw / "a.dat").write_bytes(log(10, 11)[:-50])
    codes = [cli("run", raw, "-o", raw, "--no-plot") for _ in range(2)]
    assert codes[0].err == codes[1].err and "1 day up to date" in codes[1].out


@pytest.mark.parametrize(
    "name", ["sodar/metek/0616.sdr", "profiler/consensus/w21138.cns", "lidar/standard/20151109_UNAM.nc"]
)
def test_real_files_give_heights(cli, field, out, name):
    place = ["--lat", 45.5, "--lon", 9.2] if name.endswith(".sdr") else []
    assert cli("run", field / name, "-o", out, "--no-plot", *place).code in (0, 3)
    assert rows(out).height_m.notna().sum() > 10

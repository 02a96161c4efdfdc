"""One mistake gets one answer, whichever command it is made with."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SAMPLE = Path(__file__).parents[2] / "sample_raw"
SODAR = SAMPLE / "sodar" / "20240715.sdr"
SODAR_TABLE = '[[instrument]]\nname = "sodar"\n'


@pytest.mark.parametrize("command", ["run", "watch", "audit", "sounding", "model"])
def test_a_file_is_no_output_folder(cli, tmp_path, command):
    (file := tmp_path / "taken").write_text("mine")
    done = cli(command, SAMPLE, "-o", file)
    assert (done.code, done.out, file.read_text()) == (2, "", "mine")
    assert "taken: is a file" in done.err


@pytest.mark.parametrize("command", ["run", "export", "sounding"])
@pytest.mark.parametrize(
    ("days", "remedy"),
    [(["--from", "15.7.2024"], "YYYY-MM-DD"), (["--from", "2024-07-16", "--to", "2024-07-15"], "lies after")],
)
def test_days_are_written_alike_everywhere(cli, tmp_path, command, days, remedy):
    done = cli(command, SAMPLE, "-o", tmp_path / "out", *days)
    assert done.code == 2
    assert remedy in done.err


def test_the_last_day_of_soundings_is_included(cli):
    def ascents(*days):
        return cli("sounding", SAMPLE / "sonde", "--brief", *days).out.count("2024-07-15")

    assert ascents("--from", "2024-07-15", "--to", "2024-07-15") == 3
    assert ascents("--to", "2024-07-14") == ascents("--from", "2024-07-16") == 0


@pytest.mark.parametrize("command", ["run", "inspect", "convert", "audit"])
def test_a_folder_of_results_is_told_from_raw_files(cli, tmp_path, command):
    (tmp_path / "mh_20240715.nc").touch()
    done = cli(command, tmp_path, *([] if command == "inspect" else ["-o", tmp_path / "out"]))
    assert done.code == 1
    assert "rsmh export" in done.err


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("latitude = 120", "latitude north, the longitude east"),
        ('utc_offset = "CET"', "such as 1 or -5"),
        ("blind_range = 90", "belongs in an [[instrument]]"),
        (SODAR_TABLE + "latitude = 48", "move it above"),
        (SODAR_TABLE + "[steps.fixed_echoes]\nexcess_db = 3", "[instrument.steps.NAME]"),
        (SODAR_TABLE + "[instrument.steps.fixed_echoes]\nexces_db = 3", "did you mean 'excess_db'"),
        (SODAR_TABLE + "[instrument.steps.clouds]\nratoi = 3", "did you mean 'ratio'"),
        (SODAR_TABLE + "[instrument.detector]\nfal_db = 3", "did you mean 'fall_db'"),
        (SODAR_TABLE + 'reader = "metek_sdr"', "needs files"),
    ],
)
def test_a_slip_in_the_site_file_is_named_before_any_work(cli, tmp_path, text, remedy):
    (site := tmp_path / "mine.toml").write_text(text)
    done = cli("run", SODAR, "--site", site, "-o", tmp_path / "out")
    assert done.code == 2
    assert "mine.toml" in done.err
    assert remedy in done.err
    assert not (tmp_path / "out").exists()


def test_a_swapped_position_and_a_pattern_that_fits_nothing_draw_warnings(cli, tmp_path):
    cli("convert", SODAR, "--lat", 48.5, "--lon", 9, "-o", file := tmp_path / "sodar.nc")
    (site := tmp_path / "mine.toml").write_text('[[instrument]]\nfiles = "*.cn"\nblind_range = 90')
    run = ("run", file, "-o", tmp_path / "out", "--no-plot")
    done = cli(*run, "--site", site, "--lat", 9, "--lon", 48.5)
    assert done.code == 0
    assert "Check the order and the signs" in done.err
    assert "*.cn fits no input file" in done.err
    assert cli(*run, "--lat", 48.6, "--lon", 9.1).err == ""


def test_the_summary_does_not_call_a_modelled_height_undetermined(cli, tmp_path):
    done = cli("run", SAMPLE, "-o", tmp_path, "--no-plot")
    assert "a modelled height in 100 % of the intervals" in done.out


def test_inspect_says_when_it_only_assumes_utc(cli):
    file = next((SAMPLE / "lidar").iterdir())
    assert "--utc-offset" in cli("inspect", file).err
    assert json.loads(cli("inspect", file, "--json").out)["utc_assumed"] is True
    assert cli("inspect", file, "--utc-offset", 0).err == ""


def test_a_heap_of_junk_does_not_flood_the_terminal(cli, tmp_path):
    for number in range(50):
        (tmp_path / f"{number}.txt").write_text("no data here")
    shutil.copy(SODAR, tmp_path)
    done = cli("convert", tmp_path, "-o", tmp_path / "all.nc", "--lat", 48, "--lon", 9)
    assert done.code == 3
    assert len(done.err.splitlines()) == 21
    assert "30 more" in done.err


def test_an_error_of_the_system_is_not_reported_as_a_bug(cli, tmp_path):
    done = cli("export", tmp_path / ("x" * 300), "-o", "all.csv")
    assert done.code in (1, 2)
    assert "unexpected" not in done.err


def test_convert_destroys_no_file_that_it_did_not_write(cli, tmp_path):
    # As in `rsmh convert -o *.nc`, where the shell makes the first raw file the output.
    (raw := tmp_path / "first.nc").write_text("raw data")
    assert cli("convert", "-o", raw, SODAR).code == 2
    assert raw.read_text() == "raw data"
    assert "must end in .nc" in cli("convert", SODAR, "-o", tmp_path / "profiles.csv").err


def test_output_survives_a_code_page_without_greek_letters():
    done = subprocess.run(
        [sys.executable, "-c", "from rsmh.cli.main import main; main()", "sounding", SAMPLE / "sonde"],
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
    )
    assert (done.returncode, done.stdout.count(b"recommended:")) == (0, 3)


def test_the_help_is_plain_and_whole(cli):
    assert "..." not in cli("--help").out.partition("Commands:")[2]
    text = cli("run", "--help").out
    assert "rsmh run [OPTIONS] PATH...\n" in text
    assert "list[str]" not in text

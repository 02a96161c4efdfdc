"""edits.csv is an input like any other."""

import shutil

import pytest

from rsmh.inputs.finding import edit_places, find_edits
from rsmh.station.settings import Station
from rsmh.station.watcher import open_watcher
from tests.archive.helpers import log, rewritten, rows, written


def edits(folder, source="lidar", start="2024-07-16T10:00Z"):
    header = "start,end,source,action,low_m,high_m,note\n"
    (folder / "edits.csv").write_text(f"{header}{start},2024-07-16T11:00Z,{source},reject,,,window\n")


def edited(out):
    return rows(out).query("source == 'lidar'")["flags"].str.contains("edited").sum()


def test_an_edit_remakes_only_its_own_day_holds_and_can_be_taken_back(run, raw, out):
    (raw / "a.dat").write_bytes(log(23, 24) + log(33, 36))
    run()
    before = written(out)
    edits(raw)
    assert run().code == 0 and rewritten(out, before) == ["20240716"] and edited(out) == 6
    assert run("--force").code == 0 and edited(out) == 6
    (raw / "edits.csv").unlink()
    assert run().err == "" and edited(out) == 0 and edit_places(out) == [raw / "edits.csv"]


def test_edits_are_no_data_file_even_when_a_shell_names_them(cli, raw, out):
    (raw / "a.dat").write_bytes(log(33, 36))
    edits(raw)
    assert cli("run", *raw.iterdir(), "-o", out, "--no-plot").code == 0 and edited(out) == 6


def test_edits_are_found_beside_a_named_site_file(raw, tmp_path):
    edits(raw)
    assert len(find_edits([tmp_path], raw / "site.toml")) == len(find_edits([raw], raw / "site.toml")) == 1


@pytest.mark.parametrize(
    ("mistake", "said"), [({"source": "lider"}, "'lider' do nothing"), ({"start": "noon"}, "line 2")]
)
def test_a_mistake_in_the_edits_is_said(run, raw, mistake, said):
    (raw / "a.dat").write_bytes(log(33, 36))
    edits(raw, **mistake)
    assert said in run().err


def test_a_watcher_takes_up_edits_and_keeps_them_while_their_file_is_broken(raw, out):
    (raw / "a.dat").write_bytes(log(33, 35))
    with open_watcher(Station([str(raw)], out, plot=False)) as watcher:
        watcher.make_pass()
        edits(raw)
        watcher.make_pass()
        assert edited(out) == 6
        edits(raw, start="noon")
        (raw / "a.dat").write_bytes(log(33, 36))
        watcher.make_pass()
        assert edited(out) == 6 and "line 2" in watcher.errors[0] and len(rows(out)) == 36


def test_edits_hold_in_an_archive_and_under_any_case_of_their_name(cli, raw, out, tmp_path):
    (raw / "a.dat").write_bytes(log(33, 36))
    edits(raw)
    (raw / "edits.csv").rename(raw / "Edits.CSV")
    (raw / "notes.txt").write_text("Window cleaned.")
    assert len(find_edits([raw], None)) == 1
    packed = shutil.make_archive(tmp_path / "day", "gztar", tmp_path, "raw")
    assert cli("run", packed, "-o", out, "--no-plot").code == 0 and edited(out) == 6


def test_a_heading_that_names_a_zone_needs_it_in_the_stamps(run, raw):
    (raw / "a.dat").write_bytes(log(33, 36))
    edits(raw, start="2024-07-16 10:00")
    (raw / "edits.csv").write_text("# times in CEST\n" + (raw / "edits.csv").read_text())
    assert "line 3: a time without a zone is UTC" in run().err

import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import rsmh
from rsmh.inputs.finding import find_files
from rsmh.testing.sample import write_sample

SHIPPED = Path(__file__).parents[2] / "sample_raw"


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sample")
    write_sample(folder)
    return folder


@pytest.fixture
def folder(written, tmp_path):
    return Path(shutil.copytree(written, tmp_path / "demo"))


def test_the_sample_says_it_is_simulated_and_all_its_files_can_be_read(written, cli):
    assert (written / "README.txt").read_text().startswith("SIMULATED")
    assert sum(file.stat().st_size for file in written.rglob("*")) < 5e6
    done = cli("inspect", written, "--json")
    files = [json.loads(line) for line in done.out.splitlines()]
    assert done.code == 0
    assert {file["kind"] for file in files} == {"sodar", "profiler", "lidar", "sonde", "surface"}
    assert not any(file["skipped"] for file in files)
    site = rsmh.Site.from_file(written / "site.toml")
    assert rsmh.read(written / "profiler/w24197.cns", site=site).instrument_model == "lap3000_1290"


def test_the_shipped_sample_is_what_the_command_writes(written):
    names = [file.relative_to(written) for file in find_files([written])]
    assert names == [file.relative_to(SHIPPED) for file in find_files([SHIPPED])]
    # By value, since another processor may round a last digit the other way.
    for name in ("sodar/20240715.sdr", "surface.csv"):
        new, old = (rsmh.read(folder / name) for folder in (written, SHIPPED))
        for variable in {"echo", "heat_flux"} & set(new.data_vars):
            np.testing.assert_allclose(
                new[variable], old[variable], atol=0.2, err_msg="run: rsmh sample sample_raw"
            )


def test_the_files_of_an_older_sample_are_replaced_and_others_left_alone(folder, cli):
    current, older = (folder / "surface.csv").read_bytes(), b"as another release wrote it"
    now, then = (hashlib.sha256(content).hexdigest()[:16] for content in (current, older))
    (folder / "surface.csv").write_bytes(older)
    (folder / "README.txt").write_bytes(
        (folder / "README.txt").read_bytes().replace(now.encode(), then.encode())
    )
    (folder / "mine.txt").write_text("mine")
    assert cli("sample", folder).code == 0
    assert (folder / "surface.csv").read_bytes() == current
    assert (folder / "mine.txt").read_text() == "mine"


@pytest.mark.parametrize("name", ["site.toml", "README.txt"])
def test_a_file_that_the_user_changed_is_never_overwritten(folder, cli, name):
    changed = (folder / name).read_bytes() + b"# my note\n"
    (folder / name).write_bytes(changed)
    (folder / "truth.csv").unlink()
    done = cli("sample", folder)
    assert done.code == 2 and name in done.err
    assert (folder / name).read_bytes() == changed
    assert not (folder / "truth.csv").exists()

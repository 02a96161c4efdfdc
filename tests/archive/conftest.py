from collections import Counter

import pytest

from rsmh.archive import catalog
from rsmh.archive import update as archive
from tests.archive.helpers import make_archive


@pytest.fixture
def raw(tmp_path):
    return make_archive(tmp_path / "raw", 0)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def run(cli, raw, out):
    return lambda *options: cli("run", raw, "-o", out, "--no-plot", "--jobs", 1, *options)


@pytest.fixture
def skimming(monkeypatch):
    """Treat the small files here as those of a large archive."""
    monkeypatch.setattr(archive, "_FEW_FILES", 0)
    monkeypatch.setattr(archive, "_WORTH_SKIMMING", 0)


@pytest.fixture
def decoded(monkeypatch):
    """How often each file was read whole."""
    counts, read_parts = Counter(), catalog.read_parts

    def counting(path, site, *, skim=False):
        datasets = read_parts(path, site, skim=skim)
        counts[path.name] += not datasets[0].attrs.get("skimmed")
        return datasets

    monkeypatch.setattr(catalog, "read_parts", counting)
    return counts

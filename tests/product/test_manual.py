"""The examples in the README and the manual, run as they stand there on the simulated day.

Run this file with Python to draw the manual's pictures again.
"""

import contextlib
import re
import shlex
import shutil
import tempfile
from pathlib import Path

import matplotlib
import pytest
import typer
from matplotlib.image import imread

import rsmh
from rsmh.cli.main import app, main

ROOT = Path(__file__).parents[2]
# The examples on adding an instrument build on each other, and have their own test.
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUNNABLE = [page for page in PAGES if page.name not in ("adding-an-instrument.md", "examples.md")]
EXAMPLES = (ROOT / "docs/examples.md").read_text(encoding="utf-8").split("\n## ")[1:]
# Commands that need a cluster, an AERMET file or a person are only parsed here; their own tests run them.
NEEDS_MORE = ("--scheduler", "--aermet", "review")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def commands(page):
    lines = re.findall(
        r"^ {4,}(?:.*&& \.venv/bin/)?rsmh (.*)$", page.read_text(encoding="utf-8"), re.MULTILINE
    )
    return [shlex.split(line.split(" > ")[0], comments=True) for line in lines]


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    """A folder with every file that the examples name."""
    folder = tmp_path_factory.mktemp("manual")
    for name in ("sample_raw", "raw", "archive", "data"):
        shutil.copytree(ROOT / "sample_raw", folder / name)
    for name in ("sondes", "ascents"):
        shutil.copytree(ROOT / "sample_raw/sonde", folder / name)
    for name, original in (
        ("fluxes.csv", "surface.csv"),
        ("model.csv", "truth.csv"),
        ("mast.csv", "truth.csv"),
    ):
        shutil.copy(ROOT / "sample_raw" / original, folder / name)
    with pytest.raises(SystemExit):
        main(["run", str(folder / "raw"), "-o", str(folder / "out"), "--no-plot"])
    shutil.copytree(folder / "out", folder / "results")
    return folder


@pytest.fixture
def folder(prepared, tmp_path, monkeypatch):
    shutil.copytree(prepared, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [p for p in RUNNABLE if commands(p)], ids=lambda page: page.name)
def test_the_commands_run(page, folder, cli):
    for words in commands(page):
        name, *options = (word.replace("/data/raw", "raw").replace("/var/www/", "") for word in words)
        if any(word in NEEDS_MORE for word in (name, *options)):
            assert typer.main.get_command(app).commands[name].make_context(name, options).params
            continue
        done = cli(name, *options, *(["--once"] if name == "watch" else []))
        # The simulated day is long past, which is just what `status` is there to notice.
        assert done.code == (1 if name == "status" else 0), (words, done.err)


@pytest.mark.parametrize("page", [p for p in RUNNABLE if blocks(p, "python")], ids=lambda page: page.name)
def test_the_python_runs(page, folder, capsys):
    names = {}
    for code in blocks(page, "python"):
        exec(code, names)
    assert capsys.readouterr().out.strip()


def draw(example):
    """Run a worked example by itself, and return the name of the picture that stands under it."""
    exec("".join(re.findall(r"```python\n(.*?)```", example, re.DOTALL)), {})
    return re.search(r"\]\(pictures/(.*)\)", example)[1]


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.partition("\n")[0])
def test_a_worked_example_draws_its_picture(example, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    assert imread(draw(example)).std() > 0.05
    assert capsys.readouterr().out.strip()


def test_the_manual_stays_short():
    pages = {page.name: page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md")}
    assert sum(len(text.split()) for name, text in pages.items() if name != "reference.md") <= 21_600
    rows = [line for text in pages.values() for line in text.splitlines() if line.startswith("|")]
    assert not [cell for row in rows for cell in row.split("|") if len(cell) > 200]


def test_the_site_file_of_the_manual_takes_effect(folder):
    Path("site.toml").write_text(blocks(ROOT / "docs/settings.md", "toml")[0], encoding="utf-8")
    site = rsmh.Site.from_file("site.toml")
    result = rsmh.retrieve(rsmh.read("raw/lidar/20240715.dat", site=site), site=site)
    assert result.range_min_m.sel(source="roof").min() >= 90


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text(encoding="utf-8")):
        text = (page.parent / target if target else page).read_text(encoding="utf-8", errors="replace")
        headings = [
            re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in re.findall(r"^#+ (.*)", text, re.M)
        ]
        assert anchor in ("", *headings), f"{target}#{anchor}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for example in EXAMPLES:
            shutil.copy(draw(example), ROOT / "docs/pictures")
        with contextlib.suppress(SystemExit):
            main(["run", str(ROOT / "sample_raw"), "-o", "."])
        shutil.copy("mh_20240715.png", ROOT / "docs/quicklook.png")

"""The command in a process of its own, where it takes liberties that it does not take inside a program."""

import subprocess
import sys
from pathlib import Path

SODAR = Path(__file__).parents[2] / "sample_raw" / "sodar"
CODE = """
import gc, sys
from rsmh.cli.main import main
usual = gc.get_threshold()
try:
    main()
finally:
    gc.collect()
    print("dask.array" in sys.modules, gc.get_threshold() == usual)
"""


def test_a_run_leaves_dask_unloaded_and_says_in_one_line_that_no_font_has_a_letter(tmp_path):
    (tmp_path / "site.toml").write_text(
        'name = "\\U00030edd"\nlatitude = 48.5\nlongitude = 9\nutc_offset = 0\n'
    )
    arguments = ["run", SODAR, "--site", tmp_path / "site.toml", "-o", tmp_path / "out"]
    done = subprocess.run(
        [sys.executable, "-c", CODE, *arguments], capture_output=True, text=True, check=True
    )
    assert done.stdout.split()[-2:] == ["False", "True"]
    (line,) = (line for line in done.stderr.splitlines() if "font" in line)
    assert line.startswith("warning: ")
    assert (tmp_path / "out" / "mh_20240715.png").exists()

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import rsmh

PACKAGE = Path(rsmh.__file__).parent
BASE = {"data", "errors", "version"}
STAGES = {
    "readers",
    "filters",
    "detectors",
    "tracking",
    "soundings",
    "surface",
    "routines",
    "audit",
    "outputs",
}
MAY_IMPORT = {
    "data": BASE,
    **{stage: BASE | {stage} for stage in STAGES},
    "surface": BASE | {"surface", "soundings"},
    "outputs": BASE | {"outputs", "audit"},
    "testing": BASE | STAGES | {"testing"},
    "workflows": BASE | STAGES | {"testing", "workflows"},
    "cli": BASE | STAGES | {"workflows", "cli"},
}


def imported_parts(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = ((prefix + alias.name).split(".") for alias in node.names)
            yield from ("".join(name[1:2]) for name in names if name[0] == "rsmh")


@pytest.mark.parametrize("part", sorted(path.parent.name for path in PACKAGE.glob("*/__init__.py")))
def test_imports_point_one_way(part):
    wrong = {
        f"{file.relative_to(PACKAGE)} imports rsmh.{other}"
        for file in (PACKAGE / part).rglob("*.py")
        for other in imported_parts(file)
        if other not in MAY_IMPORT[part]
    }
    assert not wrong


def test_the_command_line_starts_without_the_scientific_libraries():
    code = "import sys, rsmh.cli.main; print(sorted({'numpy', 'pydantic', 'xarray'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"

import ast
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import rsmh

PACKAGE = Path(rsmh.__file__).parent
BASE = {"data", "errors", "version"}
STAGES = {"readers", "filters", "detectors", "tracking", "soundings", "surface", "outputs"}
CORE = BASE | STAGES | {"retrieval", "inputs"}
JOBS = {
    "archive": set(),
    "ascents": set(),
    "modelling": set(),
    "campaign": set(),
    "station": {"archive"},
    "audit": {"archive"},
    "review": {"archive"},
}
"""Each job, and the other jobs that it builds on."""
MAY_IMPORT = {
    "data": BASE,
    **{stage: BASE | {stage} for stage in STAGES},
    "surface": BASE | {"surface", "soundings"},
    "retrieval": BASE | STAGES | {"retrieval"},
    "inputs": CORE,
    **{job: CORE | {job} | others for job, others in JOBS.items()},
    "testing": BASE | STAGES | {"testing", "audit"},  # simulated vendors run the textbook routines
    "cli": CORE | set(JOBS) | {"testing", "cli"},
}
MODULES = {
    ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): file
    for file in PACKAGE.rglob("*.py")
}


def imported_modules(file):
    """Every module of rsmh that the file imports, inside functions too."""
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in MODULES)
        elif isinstance(node, ast.ImportFrom) and node.module in MODULES:
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in names)


@pytest.mark.parametrize("part", sorted(path.parent.name for path in PACKAGE.glob("*/__init__.py")))
def test_imports_point_one_way(part):
    wrong = {
        f"{file.relative_to(PACKAGE)} imports {other}"
        for file in (PACKAGE / part).rglob("*.py")
        for other in imported_modules(file)
        if other.partition(".")[2].partition(".")[0] not in MAY_IMPORT[part]
    }
    assert not wrong


def test_no_modules_import_each_other_in_a_circle():
    graph = {name: set(imported_modules(file)) - {name} for name, file in MODULES.items()}
    assert set(TopologicalSorter(graph).static_order()) == set(MODULES)


def test_no_folder_holds_more_than_twenty_modules():
    sizes = Counter(file.parent for file in MODULES.values() if file.name != "__init__.py")
    assert not {str(folder): size for folder, size in sizes.items() if size > 20}


def test_the_command_line_starts_without_the_scientific_libraries():
    code = "import sys, rsmh.cli.main; print(sorted({'numpy', 'pydantic', 'xarray'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"

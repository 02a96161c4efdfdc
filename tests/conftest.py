import os
from dataclasses import dataclass
from pathlib import Path

import pytest

from rsmh.cli.main import main


@pytest.fixture(scope="session")
def field():
    """The folder of real files."""
    folder = os.environ.get("RSMH_FIELD_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("RSMH_FIELD_DATA does not name a folder of real files")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def samples(field):
    """The folder of further real files, beside `field`."""
    if not (folder := field.with_name("samples")).is_dir():
        pytest.skip("there is no folder samples beside RSMH_FIELD_DATA")
    return folder


@dataclass
class Done:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run the rsmh command in this process."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as end:
            main([str(argument) for argument in arguments])
        return Done(end.value.code or 0, *capsys.readouterr())

    return run

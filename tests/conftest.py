import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

from navfusion.records.notes import Notes

settings.register_profile("seeded", derandomize=True, max_examples=50, deadline=None, database=None)
settings.load_profile("seeded")


def _missing(reason):
    """A developer may lack the real logs or a judge; CI may not."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def data():
    """The folder of real logs."""
    folder = Path(os.environ.get("NAVFUSION_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        _missing(f"the real logs are not in {folder}: set NAVFUSION_DATA")
    return folder.resolve()


@pytest.fixture(scope="session")
def rnx2rtkp():
    """The path of RTKLIB's post-processor."""
    return shutil.which("rnx2rtkp") or _missing("rnx2rtkp is not installed: install the package rtklib")


@pytest.fixture
def notes():
    return Notes()

import shutil
from pathlib import Path

import pytest

from tests.released.surface import RUNS


@pytest.fixture
def runs():
    """Copies of the released runs in ./runs, so that no test can change the originals."""
    return Path(shutil.copytree(RUNS, "runs"))

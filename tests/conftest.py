import os

import pytest
from hypothesis import settings

from tests.support import ROOT

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Not the user's cache. Its keys cover all that a kernel depends on, so it can outlive a test run.
os.environ["COMK_CACHE_DIR"] = str(ROOT / ".pytest_cache" / "comk")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

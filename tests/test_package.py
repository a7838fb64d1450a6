import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

from tests.support import ROOT


def test_a_wheel_carries_the_models_and_the_experiments():
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(Path.cwd()), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall("site")
        sources = {str(path.relative_to(ROOT)) for path in ROOT.glob("comk_tui/**/*.*")}
        assert {name for name in sources if "__pycache__" not in name} <= set(archive.namelist())
    script = "import comk_tui.cli.app as app; print(app.__file__, flush=True); app.main()"
    printed = subprocess.check_output(
        [sys.executable, "-c", script, "check", "experiments/fit_sigma.toml", "switch"],
        env=os.environ | {"PYTHONPATH": "site"},
        text=True,
    )
    assert "/site/comk_tui/" in printed
    assert printed.count("a valid") == 2


def test_the_constraints_name_versions_only():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = [line for line in lines if not line.startswith("#")]
    assert len(pins) > 20
    assert all("==" in pin and "/" not in pin for pin in pins)

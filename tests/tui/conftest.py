"""Experiments and finished runs, of models that take no time to solve."""

import json
import shutil
import warnings

import pytest

import comk_tui
from comk_tui.results.folder import RunFolder
from comk_tui.tui import commands
from tests.support import write_experiment

ODE = {"kind": "ode", "time": {"end": 5}, "description": "[red]Births and deaths"}
TWO_GENES = [("-> X", 10), ("X ->", 1), ("-> Y", 10), ("Y ->", 1)], {"X": 10, "Y": 10}


@pytest.fixture(autouse=True)
def _without_the_users_theme(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path_factory.mktemp("config")))


@pytest.fixture
def small():
    return write_experiment("small.toml", **ODE)


@pytest.fixture
def runs_in_process(monkeypatch):
    """Saves starting two interpreters, in a test that is about what runs and not about how."""
    monkeypatch.setattr(commands, "start", lambda file: RunFolder(comk_tui.run(file).path))


@pytest.fixture(scope="session")
def finished_runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")

    def run(name, model, **keys):
        file = write_experiment(folder / "e.toml", model, **keys)
        with warnings.catch_warnings(action="ignore"):
            comk_tui.run(file, out=folder / "runs" / name)

    run("curve", None, **ODE, expect={"final.X": {"max": 1}})
    axis = {"min": 0, "max": 40, "count": 20}
    keys = {"kind": "fokker_planck", "bins": {"X": axis, "Y": axis}, "grid": {"cells_per_bin": 2}}
    for name, sigma in (("quiet", 0.2), ("loud", 0.35)):
        run(name, TWO_GENES, noise={"sigma": {"X": sigma, "Y": 0.3}}, **keys)
    for file in folder.glob("runs/*/summary.json"):  # so that a snapshot can show the time taken
        file.write_text(json.dumps(json.loads(file.read_text()) | {"seconds": 1.5}))
    return folder / "runs"


@pytest.fixture
def runs(finished_runs):
    shutil.copytree(finished_runs, "runs")

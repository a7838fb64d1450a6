"""Resuming across a change of code never mixes old work with new."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from comk_tui import identity, tasks
from comk_tui.errors import ComkError
from comk_tui.identity import Code
from comk_tui.results import storage
from comk_tui.results.folder import RunFolder
from comk_tui.runner.checkpoints import Checkpoints
from tests.released.surface import INPUTS, comk, signalled_after_a_task
from tests.support import ROOT, stored_bits

NOTICE = "saved by another version of comk"
SOLVER = "methods/ssa/kernel.py"


def task_files(run):
    return {path.name for path in Path(run, "tasks").iterdir()}


def append(path, text="\nCHANGED = True\n"):
    path.write_text(path.read_text(encoding="utf-8") + text, encoding="utf-8")


@pytest.fixture
def package():
    ignore = shutil.ignore_patterns("__pycache__")
    return Path(shutil.copytree(ROOT / "comk_tui", Path("comk_tui").absolute(), ignore=ignore))


@pytest.fixture
def restored(monkeypatch):
    """The tasks that have been taken from disk."""
    load, pieces = Checkpoints.load, []

    def watched(self, key, index):
        if piece := load(self, key, index):
            pieces.append(piece)
        return piece

    monkeypatch.setattr(Checkpoints, "load", watched)
    return pieces


def test_the_released_interrupted_run_resumes_to_the_bits_of_a_fresh_one(runs, restored):
    old = runs / "interrupted"
    comk("run", old, "--out", "fresh")
    done = comk("resume", old, "--json")
    assert not restored
    assert stored_bits(old) == stored_bits("fresh")
    assert task_files(old) == task_files("fresh")
    assert done.stderr.count(NOTICE) == 1
    assert NOTICE in (old / "log.txt").read_text()
    assert NOTICE not in done.stdout + (old / "summary.json").read_text()
    mean = done.json()["results"]["mean"]
    assert abs(mean["P"] - 40) < 4 * mean["P_se"]


def test_old_work_is_kept_until_the_run_finishes_and_is_mentioned_once(runs, restored):
    old = runs / "interrupted"
    before = task_files(old)
    with signalled_after_a_task():
        assert NOTICE in comk("resume", old, "--workers", 1, code=143).stderr
    assert task_files(old) > before
    assert NOTICE not in comk("resume", old).stderr
    assert restored
    assert not task_files(old) & before


def test_work_is_done_again_after_a_change_in_a_solver(package, monkeypatch, restored):
    with signalled_after_a_task():
        first = comk("run", INPUTS / "interrupted.toml", "--out", "run", "--workers", 1, code=143)
    assert NOTICE not in first.stderr
    assert Code(package).identity() == identity.code_identity()
    append(package / SOLVER)
    monkeypatch.setattr(tasks, "code_identity", Code(package).identity)
    assert NOTICE in comk("resume", "run").stderr
    assert not restored


def test_the_libraries_count_and_the_front_ends_do_not(package, monkeypatch):
    before = Code(package).identity()
    append(package / "cli/app.py")
    (package / "engine/.#source.py").symlink_to("an editor's lock")
    assert Code(package).identity() == before
    monkeypatch.setattr(identity.metadata, "version", lambda name: "0")
    assert Code(package).identity() != before


@pytest.mark.parametrize("change", [append, Path.unlink])
def test_a_process_whose_files_change_is_neither_the_old_code_nor_the_new(package, change):
    code, twin = Code(package), Code(package)
    old = code.identity()
    (package / SOLVER).touch()
    assert code.identity() == old
    change(package / SOLVER)
    mixed = code.identity()
    assert mixed not in (old, Code(package).identity(), twin.identity())
    append(package / "tasks.py")
    assert code.identity() == mixed


def test_the_code_is_read_on_import_but_not_by_light_commands(package):
    script = f"""
import pathlib, sys
import comk_tui.cli.app, comk_tui.cli.browsing, comk_tui.cli.exporting
assert "comk_tui.identity" not in sys.modules
from comk_tui import run
from comk_tui.identity import Code, code_identity
package = pathlib.Path(comk_tui.__file__).parent
assert package.samefile("comk_tui")
(package / "{SOLVER}").write_text("")
assert code_identity() != Code(package).identity()
"""
    subprocess.run([sys.executable, "-c", script], env=os.environ | {"PYTHONPATH": "."}, check=True)


def test_a_damaged_run_is_rebuilt_with_none_of_its_old_tables(runs):
    old = runs / "ode"
    shutil.copy(old / "tables/trajectory.npz", old / "tables/since_dropped.npz")
    (old / "tables/notes.txt").write_text("mine")
    (old / "plots.npz").write_bytes(b"")
    comk("run", old, "--out", "fresh")
    assert NOTICE in comk("resume", old).stderr
    assert stored_bits(old) == stored_bits("fresh")
    assert task_files(old) == task_files("fresh")
    assert (old / "tables/notes.txt").read_text() == "mine"


def test_a_rebuild_that_is_cut_short_never_shows_old_results_with_new_tables(runs, monkeypatch):
    def full_disk(path, *_, **__):
        raise OSError("no space")

    old = runs / "ode"
    (old / "tables/trajectory.npz").write_bytes(b"")
    monkeypatch.setattr(storage, "save_plots", full_disk)
    comk("resume", old, code=1)
    with pytest.raises(ComkError, match="because it is interrupted"):
        RunFolder(old).result()

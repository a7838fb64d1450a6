"""Runs without a folder."""

import pickle
import signal
import threading
import warnings
from pathlib import Path

import numpy as np
import pytest

import comk_tui
from comk_tui.runner import workers
from comk_tui.runner.memory import RecentTasks
from comk_tui.tasks import Slice, perform
from tests.support import comk_json, stored_bits

ODE = {"kind": "ode", "time": {"end": 3}}
SSA = {"kind": "ssa", "time": {"end": 20}, "cells": 40}
SWEEP = {"sweep": {"parameters.k": [1, 5, 30]}}


def with_warnings(**keys):
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always")
        return comk_tui.run(seed=1, **keys), [str(warning.message) for warning in issued]


@pytest.mark.parametrize(
    ("keys", "passes"),
    [
        (ODE | {"cells": 3, "expect": {"final.X": {"min": 11}}}, False),
        (SSA | {"expect": {"mean.X": {"min": 9}}}, True),
        (SSA | SWEEP | {"expect": {"mean.X": {"max": 20}}}, False),
        ({"kind": "fokker_planck", "trajectories": 3}, True),
    ],
)
def test_it_is_the_run_that_a_folder_would_hold(gene, keys, passes):
    run, issued = with_warnings(model=gene, save=False, workers=2, **keys)
    assert (run.path, list(Path().iterdir())) == (None, [])
    stored, expected = with_warnings(model=gene, out="stored", workers=1, **keys)
    assert issued == expected == run.warnings != []
    assert run.passed is passes
    for name in ("results", "settings", "passed", "plots", "answer"):
        assert getattr(run, name) == getattr(stored, name), name
    np.testing.assert_equal(run.tables, stored.tables)

    run.results.clear()
    for table in run.tables.values():
        next(iter(table.values()))[:] = 0
    assert pickle.loads(pickle.dumps(run)).save("kept") == Path("kept")
    assert stored_bits("kept") == stored_bits("stored")


def test_a_saved_run_is_listed_and_can_be_run_again(gene):
    run = comk_tui.run(model=gene.with_values({"k": 3}), save=False, **SSA)
    Path("taken").mkdir()
    Path("taken/notes.txt").touch()
    with pytest.raises(comk_tui.InputError, match="exists already"):
        run.save("taken")
    assert run.save() == run.path == comk_tui.open_run("last").path
    assert comk_json("run", run.path)["results"] == run.results
    with pytest.raises(comk_tui.InputError, match="saved already"):
        run.save()


def test_faults_are_the_same_errors_and_leave_nothing(gene):
    with pytest.raises(comk_tui.RunError, match="max_count"):
        comk_tui.run(model=gene, save=False, max_count=11, **SSA)
    with pytest.raises(comk_tui.InputError, match="save=False makes none"):
        comk_tui.run(model=gene, save=False, out="here", **ODE)
    with pytest.raises(comk_tui.InputError, match="with out="):
        comk_tui.run(model=gene, save="here", **ODE)
    assert not list(Path().iterdir())


@pytest.mark.parametrize("save", [False, True])
@pytest.mark.parametrize("keys", [{}, SWEEP])
def test_ctrl_c_ends_an_endless_run(gene, monkeypatch, keys, save):
    slices = []

    def interrupting(*arguments):
        slices.append(piece := perform(*arguments))
        if len(slices) == 2:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        assert len(slices) < 50, "the run went on"
        return piece

    monkeypatch.setattr(workers, "perform", interrupting)
    monkeypatch.setattr(workers, "_SLICE_SECONDS", 0.02)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            comk_tui.run(kind="ssa", model=gene, time={"end": 1e9}, save=save, workers=1, **keys)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert len(slices) < 50


def test_the_tasks_that_a_sweep_shares_do_not_fill_the_memory():
    store, piece = RecentTasks(most_bytes=200), Slice({"x": np.ones(10)})
    store.save("a", 0, piece)
    store.save("b", 0, piece)
    store.load("a", 0).arrays["x"][:] = 0
    store.save("c", 0, piece)
    assert store.load("b", 0) is None
    assert store.load("a", 0).arrays["x"].all()

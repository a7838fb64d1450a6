"""What a run shows while it works: previews, rates and compiling."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import comk_tui
from comk_tui import process
from comk_tui.cli.progress import _Plain
from comk_tui.engine import compiler
from comk_tui.engine.ensemble import Ensemble
from comk_tui.engine.glimpse import Glimpse
from comk_tui.results.progress import Progress, describe
from comk_tui.runner import context, workers
from comk_tui.runner import progress as metering
from comk_tui.runner.pace import Pace
from tests.support import birth_death, plan, unit_bins

LONG = {"cells": 16, "time": {"end": 20_000, "sample_every": 100}, "bins": {"X": unit_bins(40)}}


def test_a_glimpse_of_an_unfinished_block_agrees_with_the_result():
    ready = plan("ssa", birth_death(), **LONG)
    task, bins = ready.task, ready.settings.bins
    piece = task(0, None, 0)
    before = {name: array.copy() for name, array in piece.arrays.items()}
    early = Glimpse(Ensemble(task), {0: piece.arrays})
    assert (early.begun, early.finished) == (16, 0)
    np.testing.assert_equal(piece.arrays, before)

    while not piece.finished:
        piece = task(0, piece.arrays, 1)
    (whole := Ensemble(task)).add(piece.arrays)
    path, mean = early.path("X"), early.mean("X")
    assert 2 < len(path) < 100 > len(mean) > 2
    np.testing.assert_equal(path, whole.paths("X")[0, : len(path)])
    np.testing.assert_allclose(mean[:-1], whole.moments("X")[0][: len(mean) - 1])
    np.testing.assert_allclose(early.density(bins).mass, whole.density(bins)[0].mass, atol=0.005)

    late = Glimpse(whole, {})
    np.testing.assert_allclose(late.mean("X"), whole.moments("X")[0])
    np.testing.assert_allclose(late.density(bins).mass, whole.density(bins)[0].mass)


def test_there_is_no_density_during_the_burn_in():
    ready = plan("ssa", birth_death(), **LONG | {"time": {"end": 20_000, "burn_in": 10_000}})
    early = Glimpse(Ensemble(ready.task), {0: ready.task(0, None, 0).arrays})
    assert early.density(ready.settings.bins) is None
    assert len(early.path("X")) > 2


def test_a_run_writes_previews_before_any_block_has_finished(monkeypatch):
    keys = {"kind": "ssa", "model": comk_tui.Model(birth_death()), "seed": 1, "workers": 1} | LONG
    unwatched, written = comk_tui.run(**keys), []
    monkeypatch.setattr(workers, "_SLICE_SECONDS", 0)
    monkeypatch.setattr(context, "_PREVIEW_SECONDS", 0)
    monkeypatch.setattr(context, "_PREVIEW_SHARE", np.inf)
    monkeypatch.setattr(context, "save_plots", lambda path, plots: written.append(plots))
    watched = comk_tui.run(**keys)

    assert len(written[0]) == 3
    for plot in written[0]:
        assert plot.title.endswith("(so far)")
        assert "0 of 16 cells have finished, and 16 are part of the way" in plot.caption
    assert watched.results == unwatched.results
    np.testing.assert_equal(watched.tables, unwatched.tables)


def test_a_rate_is_withheld_until_it_is_steady():
    pace, work = Pace(), 0.0
    for tick in range(12):  # it doubles every half second
        pace.note(tick / 4, work := work + 2 ** (tick / 2))
        assert pace.rate is None
    for tick in range(12, 80):
        pace.note(tick / 4, work := work + 50)
    assert pace.rate == pytest.approx(200)


def test_slow_uneven_work_gets_a_rate_in_the_end():
    pace = Pace()
    for work, seconds in enumerate([100, 101, 160], 1):
        assert pace.rate is None
        pace.note(seconds, work)
    assert pace.rate == pytest.approx(1 / 59)


def test_neither_compiling_nor_starting_nor_stored_work_counts_in_the_estimate(monkeypatch):
    clock, seen = [0.0], []
    monkeypatch.setattr(metering, "time", type("Clock", (), {"monotonic": lambda: clock[0]}))
    meter = metering.Meter("Stage", 1000, "cells", seen.append)

    def after(seconds, done):
        clock[0] += seconds
        meter.update(done, restored=100)
        return describe(seen[-1])

    assert describe(seen[-1]) == "0%, starting"
    with process.compiling():
        assert after(15, 100) == "10%, compiling"
    assert after(5, 100.1) == "10%"
    for done in range(110, 200, 10):
        after(1, done)
    with process.compiling():
        after(60, 190)
    assert after(1, 200) == "20%, 10 cells/s, 80 s left"


def test_only_a_kernel_that_is_not_in_the_cache_counts_as_compiling(monkeypatch, tmp_path):
    def build(folder):
        (folder / "step.nbc").touch()
        return process.is_compiling()

    monkeypatch.setenv("COMK_CACHE_DIR", str(tmp_path))
    assert [compiler._cached("kernel", build) for _ in range(2)] == [True, False]
    assert not process.is_compiling()


def test_progress_without_the_newer_key_is_read():
    stored = {"title": "Stage", "unit": "cells", "done": 1, "total": 4, "seconds": 2.0}
    stage = Progress(**stored, rate=0.5, left=6.0, finished=False)
    assert describe(stage) == "25%, 0.5 cells/s, 6.0 s left"


def test_a_log_says_at_once_that_it_is_compiling():
    notes = []
    log = _Plain(SimpleNamespace(note=notes.append))
    stage = Progress("Stage", "cells", 0, 4, 0.1, None, None, False, compiling=True)
    for progress in (replace(stage, compiling=False), stage, stage, replace(stage, finished=True)):
        log.progress(progress)
    assert notes == ["Stage: 0%, compiling", "Stage: done in 0.1 s"]

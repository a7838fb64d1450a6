"""The choice among the algorithms, and what must be the same under each."""

import numpy as np
import pytest

from comk_tui.engine import layout, simulation
from comk_tui.engine.ensemble import Ensemble
from comk_tui.errors import InputError
from comk_tui.methods.ssa import ALGORITHMS
from comk_tui.methods.ssa import simulation as planning
from comk_tui.runner.context import InlineContext
from tests.methods.ssa.forcing import forced, same_numbers
from tests.support import (
    birth_death,
    comk,
    network,
    plan,
    run,
    stored_bits,
    unit_bins,
    write_experiment,
    z_score,
)

EACH = pytest.mark.parametrize("algorithm", ALGORITHMS, indirect=True)


def ring(size):
    reactions = [(f"X{i} -> X{(i + 1) % size}", 1) for i in range(size)]
    return reactions, {f"X{i}": 50 for i in range(size)}


def chosen(model, cells, **keys):
    return plan("ssa", model, cells=cells, time={"end": 1}, **keys).task.kernel.algorithm


@pytest.mark.parametrize(
    ("reactions", "cells", "expected"),
    [
        (10, 1, "scalar"),
        (10, 3, "lanes"),
        (60, 1, "rejection"),
        (60, 59, "rejection"),
        (60, 64, "lanes"),
        (101, 10_000, "rejection"),
    ],
)
def test_the_choice_follows_the_network_and_the_cells(reactions, cells, expected):
    model = network(*ring(reactions))
    assert chosen(model, cells) == chosen(model, cells, tasks=64) == expected


@EACH
def test_an_algorithm_can_be_forced_unless_it_lacks_a_feature(algorithm):
    assert chosen(birth_death(), 64) == algorithm
    switched = network([("-> X", "=piecewise(1, time > 1, 0)")], {"X": 0})
    timed = algorithm.replace("scalar", "lanes")
    assert chosen(switched, 1) == timed
    assert chosen(birth_death(events=[{"at": 2, "set": {"X": 5}}]), 1) == timed
    assert chosen("comk", 1, level="qssa", noise={"form": "burst"}) == "lanes"


def test_rejection_compiles_nothing_for_a_model():
    sources = {
        plan("ssa", network(*ring(size)), time={"end": 1}).task.kernel.source for size in (70, 300)
    }
    assert len(sources) == 1


def test_a_cell_takes_the_same_path_in_the_scalar_kernel_as_in_the_lanes():
    results = []
    for algorithm in ("scalar", "lanes"):
        with forced(algorithm):
            keys = {"cells": 5, "trajectories": 5, "observe": ["K", "S", "Q"]}
            results.append(run("ssa", "comk", time={"end": "3 h", "burn_in": "1 h"}, **keys))
    assert results[0].values["steps"] > 1e5
    assert same_numbers(*results, ["trajectory", "moments", "density"])


# More cells than there are columns, and episodes that are followed past the end.
BUSY = {
    "cells": 300,
    "time": {"end": 30, "burn_in": 1},
    "bins": {"X": unit_bins(40)},
    "episodes": {"species": "X", "enter": 12, "reset": 6},
    "trajectories": 300,
}


@EACH
def test_no_bit_depends_on_interruptions_or_on_how_cells_share_the_lanes(algorithm, monkeypatch):
    whole = run("ssa", birth_death(), tasks=1, **BUSY)
    monkeypatch.setattr(simulation, "_STEPS_PER_CALL", 1000)
    assert not plan("ssa", birth_death(), tasks=1, **BUSY).task(0, None, 0).finished
    cut = run("ssa", birth_death(), InlineContext(seconds=0), tasks=1, **BUSY)
    assert same_numbers(whole, cut, whole.tables)


@EACH
def test_no_cell_depends_on_the_blocks_or_on_the_samples(algorithm):
    few, many = (run("ssa", birth_death(), tasks=tasks, **BUSY) for tasks in (1, 300))
    coarse = run("ssa", birth_death(), **BUSY | {"time": BUSY["time"] | {"sample_every": 30}})
    assert same_numbers(few, many, few.tables)
    assert same_numbers(few, coarse, ["density"])


@EACH
def test_cells_that_stop_give_the_mean_first_passage(algorithm):
    """From 0 to 2, with births at rate 1 and deaths at rate X: 1 + 2."""
    keys = {"episodes": {"species": "X", "enter": 1, "reset": 1}, "parameters": {"k": 1}}
    keys |= {"initiation": {"start": "initial"}, "time": {"end": 60}, "bins": {"X": unit_bins(40)}}
    result = run("ssa", birth_death(), cells=4000, **keys)
    assert z_score(result, "initiation.mean", 3) < 3
    assert result.flat()["initiation.mean_se"] < 0.06


@EACH
def test_the_moments_of_a_cell_that_stops_end_there_too(algorithm):
    """With births alone, X is 0 and then 1, for 1/2 each on average, and stops at 2."""
    keys = {"episodes": {"species": "X", "enter": 1, "reset": 1}, "parameters": {"k": 2, "g": 0}}
    keys |= {"initiation": {"start": "initial"}, "time": {"end": 60}}
    task = plan("ssa", birth_death(), cells=2048, tasks=1, **keys).waiting
    ensemble = Ensemble(task)
    ensemble.add(task(0, None, np.inf).arrays)
    integrals = ensemble.integrals("X")
    assert integrals.squares == pytest.approx(integrals.sums)
    assert integrals.sums.mean() == pytest.approx(0.5, abs=3 * 0.5 / np.sqrt(2048))


def test_the_lanes_stay_full_though_cells_differ(monkeypatch):
    """Each cell picks a rate for life, and one in ten is fifty times as busy."""
    reactions = [("G -> B", 100), ("G ->", 900), ("-> X", "=1 + 49*B"), ("X ->", 1)]
    model = network(reactions, {"G": 1, "B": 0, "X": 0})
    monkeypatch.setattr(simulation, "_STEPS_PER_CALL", 10_000)
    task = plan("ssa", model, cells=128, tasks=1, time={"end": 1000}).task
    block = task(0, None, np.inf).arrays
    longest = 2 * 50 * 1000  # the steps of a busy cell, which no order of turns can beat
    assert longest < block["counters"][layout.PASSES] < 1.03 * longest


@pytest.mark.slow
@pytest.mark.parametrize(("size", "cells"), [(3, 300), (3, 2), (120, 9)], ids=ALGORITHMS)
def test_no_bit_depends_on_the_workers(size, cells):
    write_experiment("e.toml", ring(size), kind="ssa", cells=cells, time={"end": 50})
    for workers in (1, 3):
        comk("run", "e.toml", "--workers", workers, "--out", f"w{workers}")
    assert stored_bits("w1") == stored_bits("w3")


def test_the_choice_is_recorded_and_a_key_forces_it():
    def algorithm(model, **keys):
        return run("ssa", model, time={"end": 1}, **keys).values["algorithm"]

    assert algorithm(birth_death()) == "lanes"
    assert algorithm(birth_death(), cells=1) == "scalar"
    assert algorithm(birth_death(), algorithm="rejection") == "rejection"
    with pytest.raises(InputError, match="algorithm: cannot take this model"):
        algorithm(birth_death(events=[{"at": 0.5, "set": {"k": 1}}]), algorithm="scalar")


@pytest.mark.parametrize("cells", [1, 64])
def test_a_kernel_that_is_written_once_takes_new_values(cells):
    def kernel(**keys):
        return plan("ssa", birth_death(), cells=cells, time={"end": 1}, **keys).task.kernel

    keys = {"parameters": {"k": 3, "g": 7}, "initial": {"X": 5}}
    kernel()
    reused = kernel(**keys)
    planning._last_written.clear()
    np.testing.assert_equal(vars(reused), vars(kernel(**keys)))
    assert kernel(parameters={"k": 3}).source is kernel(**keys).source

"""Episodes at the ends of the window, and estimates from few episodes or none."""

import numpy as np
import pytest
from scipy import stats

from comk_tui.estimators.estimates import proportion, ratio
from tests.support import birth_death, network, run, z_score

SWITCH = network([("-> X", "=1 - X"), ("X ->", "g")], {"X": 0}, {"g": 1})
ON = {"species": "X", "enter": 0.5, "reset": 0.5}


def test_episodes_are_followed_beyond_the_end():
    """Those that end within the window have a mean of 0.7, and not 1."""
    result = run("ssa", SWITCH, cells=4000, time={"end": 13, "burn_in": 10}, episodes=ON)
    assert z_score(result, "duration_mean", 1) < 3
    assert z_score(result, "duration_sd", 1) < 3
    assert z_score(result, "episodes", 4000 * 3 / 2) < 3
    assert not result.warnings


def test_following_changes_nothing_else():
    keys = {
        "cells": 200,
        "time": {"end": 13, "burn_in": 10},
        "bins": {"X": {"min": -0.5, "max": 1.5, "count": 2}},
    }
    plain, followed = run("ssa", SWITCH, **keys), run("ssa", SWITCH, episodes=ON, **keys)
    assert plain.flat().items() <= followed.flat().items()
    for table, column in [("density", "mass"), ("moments", "X-mean"), ("trajectory", "X")]:
        assert np.array_equal(plain.tables[table][column], followed.tables[table][column])
    assert run("ssa", SWITCH, episodes=ON, tasks=1, **keys).flat() == followed.flat()


def test_episodes_that_outlast_the_following_get_a_warning():
    result = run("ssa", SWITCH, parameters={"g": 0.05}, time={"end": 10}, episodes=ON)
    assert "had not ended" in result.warnings[0]


def test_an_explosion_after_the_end_neither_hangs_nor_fails():
    model = network([("-> X", 5), ("2 X -> 3 X", "k")], {"X": 0}, {"k": 0})
    events = [{"at": 2.1, "set": {"k": 100}}]
    result = run("ssa", model, cells=2, time={"end": 2}, events=events, episodes=ON, max_count=1000)
    assert "2 of 2 episodes had not ended" in result.warnings[0]


@pytest.mark.parametrize("burn_in", [0, 10])
def test_an_induction_at_the_end_of_the_burn_in_counts(burn_in):
    result = run(
        "ssa",
        network([("X ->", 1)], {"X": 0}),
        cells=500,
        events=[{"at": burn_in, "set": {"X": 100}}],
        time={"end": 30, "burn_in": burn_in},
        episodes={"species": "X", "enter": 10, "reset": 5},
    )
    assert result.values["episodes"] == 500
    assert z_score(result, "duration_mean", sum(1 / n for n in range(11, 101))) < 3


def test_a_cell_that_starts_above_has_begun_no_episode():
    keys = {"initial": {"X": 1}, "parameters": {"g": 0}}
    values = run("ssa", SWITCH, time={"end": 5}, episodes=ON, **keys).values
    assert (values["episodes"], values["fraction_above"]) == (0, 1)
    assert values["fraction_above_se"] > 0


def test_no_episodes_give_bounds_and_a_warning():
    keys = {"episodes": {"species": "X", "enter": 30, "reset": 10}, "initiation": {"within": 1}}
    result = run("ssa", birth_death(), time={"end": 110, "burn_in": 10}, **keys)
    values = result.flat()
    assert values["fraction_above"] == values["episodes"] == values["initiation.probability"] == 0
    assert z_score(result, "fraction_above", stats.poisson(10).sf(30)) < 2
    assert values["episodes_se"] == 1.5
    assert values["interval_lower_bound"] == pytest.approx(64 * 100 / 3)
    assert values["initiation.probability_se"] > 0
    assert "no episode began" in result.warnings[0]
    assert "no wait was over" in result.warnings[-1]


def test_a_few_episodes_get_a_warning():
    result = run("ssa", SWITCH, cells=2, time={"end": 10}, episodes=ON)
    assert "too few episodes" in result.warnings[0]


@pytest.mark.parametrize("chance", [0.01, 0.1, 0.5, 0.99])
def test_the_error_of_a_proportion_covers_it_near_0_and_1(chance):
    estimates = np.array([proportion(hits, 64) for hits in range(65)])
    covers = np.abs(estimates[:, 0] - chance) < 2 * estimates[:, 1]
    assert stats.binom(64, chance).pmf(np.arange(65)) @ covers > 0.93


def test_the_error_from_three_cells_still_covers():
    samples = np.random.default_rng(1).normal(size=(2000, 3))
    values, errors = np.array([ratio(sample, np.ones(3)) for sample in samples]).T
    assert np.mean(np.abs(values) < 2 * errors) == pytest.approx(0.95, abs=0.015)

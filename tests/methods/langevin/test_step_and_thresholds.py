"""Crossings between steps, the default step, and the checks of the results."""

import numpy as np
import pytest
from scipy import integrate, linalg

from tests.support import birth_death, network, plan, run, z_score

BRUSSELATOR = [("-> X", 1), ("2 X + Y -> 3 X", 1), ("X -> Y", "b"), ("X ->", 1)]


def around(mean):
    return {"parameters": {"k": mean}, "initial": {"X": mean}}


def passage_time(mean, start, end):
    """Of birth and death's chemical Langevin equation, by the first-passage integral."""
    x = mean + np.sign(end - start) * np.sqrt(mean) * np.linspace(-8, 8, 20_001)
    variance = mean + x
    potential = integrate.cumulative_trapezoid(2 * (mean - x) / variance, x, initial=0)
    behind = integrate.cumulative_trapezoid(2 * np.exp(potential) / variance, x, initial=0)
    times = integrate.cumulative_trapezoid(behind * np.exp(-potential), x, initial=0)
    order = np.argsort(x)
    return np.diff(np.interp([start, end], x[order], times[order]))[0]


def test_crossings_between_steps_count_at_both_thresholds():
    """Without the margins, these times are about a fifth too long."""
    episodes = {"species": "X", "enter": 10_100, "reset": 10_000}
    keys = {"episodes": episodes, "initiation": {}, "cells": 2000} | around(10_000)
    result = run("langevin", birth_death(), time={"end": 30, "burn_in": 5, "step": 0.02}, **keys)
    up, down = passage_time(10_000, 10_000, 10_100), passage_time(10_000, 10_100, 10_000)
    values = result.flat()
    assert values["wait_mean"] == pytest.approx(up, rel=0.03)
    assert values["interval_mean"] - values["wait_mean"] == pytest.approx(down, rel=0.03)
    assert z_score(result, "initiation.mean", up) < 3
    assert z_score(result, "fraction_above", 0.1587) < 3
    assert not result.warnings


def focus(b):
    return network(BRUSSELATOR, {"X": 1, "Y": b}, {"b": b}, system_size=1e6)


def test_the_default_step_respects_a_weakly_damped_oscillation():
    """Euler's stationary covariance solves a discrete Lyapunov equation."""
    b = 1.97
    step = plan("langevin", focus(b), time={"end": 20_000}).model.step
    slopes, noise = np.array([[b - 1, 1], [-b, -1]]), 2 * np.array([[1 + b, -b], [-b, b]])
    exact = linalg.solve_continuous_lyapunov(slopes, -noise)
    euler = linalg.solve_discrete_lyapunov(np.eye(2) + step * slopes, step * noise)
    assert 1.005 < np.sqrt(euler[0, 0] / exact[0, 0]) < 1.02


def test_the_default_step_follows_the_unit_of_time():
    def steps(unit):
        keys = {"parameters": {"k": 70 / unit, "g": 0.7 / unit}, "time": {"end": 100 * unit}}
        return 100 * unit / plan("langevin", birth_death(), **keys).model.step

    assert steps(1) == pytest.approx(steps(60)) == pytest.approx(steps(3600))


@pytest.mark.parametrize(("step", "warns"), [(0.04, True), (0.005, False)])
def test_a_step_that_biases_a_result_gets_a_warning(step, warns):
    """The sd is 12% too high at the larger step, which is small beside the time scale of 1."""
    result = run("langevin", focus(1.8), time={"end": 600, "burn_in": 100, "step": step})
    assert ["biases sd." in warning for warning in result.warnings] == [True] * warns


@pytest.mark.parametrize(("mean", "enter", "warns"), [(10, 14, True), (900, 945, False)])
def test_whole_molecules_get_a_warning_where_they_matter(mean, enter, warns):
    keys = {"episodes": {"species": "X", "enter": enter, "reset": mean}} | around(mean)
    result = run("langevin", birth_death(), time={"end": 105, "burn_in": 5}, **keys)
    assert ["single molecules matter" in warning for warning in result.warnings] == [True] * warns


def test_thresholds_that_a_step_cannot_tell_apart_get_a_warning():
    keys = {"episodes": {"species": "X", "enter": 10_100, "reset": 10_100}} | around(10_000)
    (warning,) = run("langevin", birth_death(), time={"end": 50}, **keys).warnings
    assert "within one step's noise" in warning


def test_a_reset_at_zero_is_never_reached():
    keys = {"episodes": {"species": "X", "enter": 4, "reset": 0}} | around(2)
    result = run("langevin", birth_death(), time={"end": 50}, **keys)
    assert result.values["episodes"] == 64
    assert result.values["duration_mean"] is None


@pytest.mark.parametrize(("birth", "warns"), [(50, True), (20_000, False)])
def test_scarce_pairs_get_a_warning(birth, warns):
    model = network([("-> P", birth), ("2 P ->", 0.5)], {"P": 5})
    result = run("langevin", model, cells=8, time={"end": 3, "burn_in": 1})
    assert ["to pair" in warning for warning in result.warnings] == [True] * warns

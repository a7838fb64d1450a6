"""Rejection at counts that have intervals around them, against exact laws."""

import numpy as np
import pytest
from scipy import linalg, stats

from comk_tui.errors import RunError
from tests.support import chi_square, network, run, z_score

pytestmark = pytest.mark.parametrize("algorithm", ["rejection"], indirect=True)
N = np.arange(400.0)


def at_the_end(model, end, cells, name):
    time = {"end": end, "sample_every": end}
    result = run("ssa", model, cells=cells, trajectories=cells, time=time, observe=[name])
    return result.tables["trajectory"][name][1::2]


@pytest.mark.parametrize(
    ("law", "births"),
    [
        ("20 + 80/(1 + (X/50)^4.5)", 20 + 80 / (1 + (N / 50) ** 4.5)),
        ("30*(52 - X)", 30 * np.maximum(52 - N, 0)),  # an interval would reach below zero
        ("50 + 30*sin(X)", 50 + 30 * np.sin(N)),  # there are no bounds for a sine
        ("piecewise(80, X < 50, 10)", np.where(N < 50, 80, 10)),
        ("max(4*abs(X - 60), 30*exp(-X/99))*(X < 70)", None),
    ],
)
def test_any_propensity_gives_the_stationary_law_of_a_birth_and_death_chain(algorithm, law, births):
    if births is None:
        births = np.maximum(4 * abs(N - 60), 30 * np.exp(-N / 99)) * (N < 70)

    def stationary(speed):
        weights = np.cumprod([1, *(speed * births[:-1] / N[1:])])
        return weights / weights.sum()

    model = network([("-> X", f"={law}"), ("X ->", 1)], {"X": 45})
    counts = at_the_end(model, 7, 3000, "X")
    assert chi_square(counts, stationary(1)) > 0.01
    assert chi_square(counts, stationary(1.15)) < 1e-3  # as if bounds were taken for propensities


def test_a_binding_whose_counts_leave_their_intervals_together_keeps_its_pace(algorithm):
    model = network([("A + B -> C", 0.01), ("C -> A + B", 0.5)], {"A": 100, "B": 100, "C": 0})
    bound = np.arange(101.0)
    rates = np.diag(0.01 * (100 - bound[:-1]) ** 2, -1) + np.diag(0.5 * bound[1:], 1)
    generator, counts = rates - np.diag(rates.sum(axis=0)), at_the_end(model, 0.6, 20_000, "C")
    assert chi_square(counts, linalg.expm(0.6 * generator)[:, 0]) > 0.01
    assert chi_square(counts, linalg.expm(0.61 * generator)[:, 0]) < 1e-3


def test_a_large_network_with_a_hub_has_its_poisson_law(algorithm):
    """H exchanges with each of 150 others. In the end each is Poisson, and so is any sum."""
    names = [f"X{index}" for index in range(150)]
    reactions = [("-> H", 400), ("H ->", 20)]
    for index, name in enumerate(names):
        reactions += [(f"H -> {name}", 0.001 * (index + 1)), (f"{name} -> H", 1)]
    rules = {"all": " + ".join(names), "net": "2*X149 - H + 1", "half": "(H + X149)/2"}
    model = network(reactions, {"H": 20} | dict.fromkeys(names, 0), rules=rules)
    keys = {"cells": 200, "time": {"end": 30, "burn_in": 20}, "trajectories": 200}
    result = run("ssa", model, observe=["H", "X149", *rules], **keys)
    total = 0.02 * 150 * 151 / 2
    exact = {"mean.H": 20, "mean.X149": 3, "mean.all": total, "sd.half": np.sqrt(23) / 2}
    for key, value in exact.items():
        assert z_score(result, key, value) < 3.3, key
    table = result.tables["trajectory"]
    assert np.array_equal(table["net"], 2 * table["X149"] - table["H"] + 1)
    assert np.array_equal(table["half"], (table["H"] + table["X149"]) / 2)
    assert chi_square(table["all"][table["time"] == 30], stats.poisson.pmf(N, total)) > 0.01


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ("1000.5 - X", "X = 1001, .* is -0.5"),
        ("1/abs(X - 1000)", "X = 1000, .* is inf"),
        ("min(1, 1 + sqrt(abs(X - 1000) - 0.5))", "X = 1000, .* is nan"),
    ],
)
def test_a_bad_propensity_inside_an_interval_is_found_in_its_very_state(algorithm, law, message):
    model = network([("-> X", 1000), ("-> Y", f"={law}")], {"X": 0, "Y": 0})
    with pytest.raises(RunError, match=message):
        run("ssa", model, time={"end": 9})


def test_a_cell_that_can_do_no_more_draws_no_more_candidates(algorithm):
    model = network([("X ->", "=1e9*max(X - 500, 0)")], {"X": 1000})
    assert (at_the_end(model, 1e9, 3, "X") == 500).all()

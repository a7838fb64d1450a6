"""Work and memory grow in proportion to a network, and past the limits it is refused."""

import sys
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from comk_tui import limits
from comk_tui.dynamics.features import model_features
from comk_tui.dynamics.fixed_points import fixed_points
from comk_tui.errors import InputError
from comk_tui.model.evaluation import evaluate
from comk_tui.model.expression import symbol, weighted_sum
from comk_tui.model.library import load_model, save_model
from comk_tui.model.network import Reduction
from comk_tui.model.toml_reader import parse_model
from comk_tui.reduction.levels import derive, derive_independent
from comk_tui.runner.model_notes import model_notes, model_warnings
from tests.model.large import generated
from tests.support import model_text, network


def calls_and_bytes(text):
    """Of reading a model, and of what any run derives from it."""
    calls = 0

    def count(*_):
        nonlocal calls
        calls += 1

    tracemalloc.start()
    sys.setprofile(count)
    try:
        model = parse_model(text)
        assert derive(model, "full").drift
        assert derive_independent(model, "full").drift
        assert not list(model_features(model, list(model.species), []))
        assert not model_notes(model) + model_warnings(model)
        return np.array([calls, tracemalloc.get_traced_memory()[1]])
    finally:
        sys.setprofile(None)
        tracemalloc.stop()


def test_five_times_the_species_take_about_five_times_the_work_and_memory():
    assert (calls_and_bytes(generated(600)) < 7 * calls_and_bytes(generated(120))).all()


def test_a_long_sum_is_grouped_and_keeps_its_value():
    rng = np.random.default_rng(0)
    weights, values = rng.integers(-2, 3, 1000), rng.uniform(size=1000)
    names = [f"x{index}" for index in range(1000)]
    total = weighted_sum(weights, map(symbol, names))
    assert evaluate([total], dict(zip(names, values, strict=True))) == pytest.approx(
        weights @ values
    )


def test_sparse_changes_leave_out_catalysts_and_what_cancels_in_a_sum():
    model = network(
        [("G -> G + P", 1), ("2 P -> D", 1), ("D ->", 1)],
        {"G": 1, "P": 0, "D": 0},
        reduction={"define": {"T": "P + 2*D"}, "fast": ["D"], "keep": ["T"]},
    )
    assert model.changes == {"G": {}, "P": {0: 1, 1: -2}, "D": {1: 1, 2: -1}, "T": {0: 1, 2: -2}}
    assert model.changes_of(["T", "G"]).tolist() == [[1, 0, -2], [0, 0, 0]]


def test_formulas_that_build_on_each_other_are_evaluated_in_order():
    model = network([("X ->", "c")], {"X": "c + a"}, {"c": "2*b", "b": "a + 1", "a": 1, "d": "3*a"})
    changed = model.with_values({"a": 2}, {})
    assert changed.parameters | changed.species == {"a": 2, "b": 3, "c": 6, "d": 6, "X": 8}


@pytest.mark.parametrize("key", ["species", "reactions"])
def test_a_network_past_the_limit_is_refused_before_it_is_read(key, monkeypatch):
    monkeypatch.setattr(limits, key.upper(), 2)
    with pytest.raises(InputError, match=f"{key}: there are 3, which is more than the limit of 2"):
        parse_model(model_text([("no arrow", 1)] * 3, dict.fromkeys("ABC", 1)))


def test_sbml_past_the_limit_is_refused_before_libsbml_reads_it(monkeypatch):
    save_model(network([("A -> B + C", 1)], dict.fromkeys("ABC", 1)), Path("three.xml"))
    monkeypatch.setattr(limits, "SPECIES", 3)
    assert len(load_model("three.xml").species) == 3
    monkeypatch.setattr(limits, "SPECIES", 2)
    with pytest.raises(InputError, match=r"line \d+: there are more species than the limit of 2"):
        load_model("three.xml")


def test_dense_algebra_and_vast_reductions_are_refused():
    model = parse_model(generated(300))
    system = derive_independent(model, "full")
    with pytest.raises(InputError, match=r'has 240 variables .* use kind "ode" or "ssa"'):
        fixed_points(system)
    reduction = Reduction({}, system.variables[1:], (), system.variables[:1])
    with pytest.raises(InputError, match="reduction: eliminates 239 variables"):
        derive(replace(model, reduction=reduction), "qssa")

"""Changed copies of a model, and the refusal of changes in place."""

import copy
import json
import pickle

import numpy as np
import pytest

import comk_tui


def test_a_copy_has_the_new_values_and_its_formulas_follow(gene):
    faster = gene.with_values(parameters={"k": np.float64(20)})
    assert (faster.parameters, faster.species) == ({"k": 20, "g": 1}, {"X": 20})
    assert faster.with_values(initial={"X": 3}).with_values({"g": 2}).species == {"X": 3}
    assert (gene.parameters["k"], gene.with_values().species) == (10, {"X": 10})
    faster.save("faster.toml")
    assert comk_tui.load_model("faster.toml").parameters == faster.parameters


def test_a_copy_keeps_its_values_when_an_experiment_adds_events(gene):
    keys = {"kind": "ode", "time": {"end": 2}, "events": [{"at": 1, "set": {"g": 2}}]}
    copied = comk_tui.run(model=gene.with_values({"k": 20}), save=False, **keys)
    given = comk_tui.run(model=gene, parameters={"k": 20}, save=False, **keys)
    assert copied.results == given.results
    assert copied.results["final"]["X"] == pytest.approx(10 + 10 * np.exp(-2))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parameters": {"K": 1}}, "did you mean 'k'"),
        ({"parameters": {"X": 1}}, "is a species"),
        ({"parameters": {"k": -1}}, "not negative"),
        ({"parameters": {"k": "fast"}}, "parameters.k"),
        ({"initial": {"X": -1}}, "initial.X"),
        ({"initial": 3}, "must be a table"),
    ],
)
def test_bad_values_are_refused(gene, changes, message):
    with pytest.raises(comk_tui.InputError, match=message):
        gene.with_values(**changes)


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ("model.parameters['k'] = 20", r"with_values\(parameters="),
        ("model.parameters.update(k=20)", r"with_values\(parameters="),
        ("model.parameters |= {'k': 20}", r"with_values\(parameters="),
        ("model.parameters = {}", r"with_values\(parameters="),
        ("model.k = 20", r"with_values\(parameters=\{'k'"),
        ("model.species['X'] += 1", r"with_values\(initial="),
        ("del model.species['X']", r"with_values\(initial="),
        ("model.reactions.append('X -> 2 X')", "build_model"),
        ("model.reactions[0] = 'X -> 2 X'", "build_model"),
        ("model.conservation_laws.clear()", "build_model"),
        ("model.system_size = 10", "build_model"),
    ],
)
def test_a_change_in_place_is_an_error_that_names_the_way(gene, change, advice):
    with pytest.raises((TypeError, AttributeError), match=advice):
        exec(change, {"model": gene})


@pytest.mark.parametrize("name", ["parameters", "species", "reactions", "conservation_laws"])
def test_what_is_read_from_a_model_copies_as_plain_data(name):
    value = getattr(comk_tui.load_model("comk"), name)
    plain = json.loads(json.dumps(value))
    assert repr(value) == repr(plain)
    for copied in (
        value.copy(),
        copy.copy(value),
        copy.deepcopy(value),
        pickle.loads(pickle.dumps(value)),
        type(value)(value),
    ):
        assert (copied, type(copied)) == (plain, type(plain))
        copied.clear()

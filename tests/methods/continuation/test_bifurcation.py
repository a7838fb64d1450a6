from dataclasses import replace

import numpy as np
import pytest

from comk_tui.dynamics.fixed_points import fixed_points
from comk_tui.errors import InputError
from comk_tui.model.library import load_model
from comk_tui.reduction.levels import derive
from tests.support import network, run


def diagram(model, parameter, low, high, **keys):
    return run(
        "bifurcation", model, bifurcation={"parameter": parameter, "min": low, "max": high}, **keys
    )


def points(result):
    return [(point["type"], point["value"]) for point in result.values["points"]]


def regimes(result):
    return [regime["type"] for regime in result.values["regimes"]]


def near(rel, *expected):
    return [(kind, pytest.approx(value, rel=rel)) for kind, value in expected]


def test_the_brusselator_has_its_hopf_point_at_one_plus_a_squared():
    reactions = [("-> X", 2), ("2 X + Y -> 3 X", 1), ("X -> Y", "b"), ("X ->", 1)]
    result = diagram(network(reactions, {"X": 1, "Y": 1}, {"b": 1}), "b", 1, 9)
    assert (points(result), regimes(result)) == (
        near(1e-8, ("hopf", 5)),
        ["monostable", "oscillatory"],
    )
    table = result.tables["branches"]
    assert (table["b"].min(), table["b"].max(), set(table["branch"])) == (
        pytest.approx(1),
        pytest.approx(9),
        {0},
    )
    assert table["Y"] == pytest.approx(table["b"] / 2)
    assert np.array_equal(table["stable"], table["b"] < 5)


def test_schloegls_model_is_followed_around_both_folds():
    """a = x³ − 6x² + 11x turns at x = 2 ± 1/√3."""
    reactions = [("-> X", "a"), ("X ->", 11), ("2 X -> 3 X", 6), ("3 X -> 2 X", 1)]
    result = diagram(network(reactions, {"X": 1}, {"a": 6}), "a", 0, 10)
    assert points(result) == near(1e-9, ("fold", 6 - 2 / 27**0.5), ("fold", 6 + 2 / 27**0.5))
    assert regimes(result) == ["monostable", "bistable", "monostable"]


def test_a_closed_branch_is_followed_once():
    model = network([("-> X", 1), ("X ->", "=(X - 3)^2 + (a - 2)^2")], {"X": 3}, {"a": 2})
    result = diagram(model, "a", 0, 4)
    assert (points(result), result.warnings) == (near(1e-9, ("fold", 1), ("fold", 3)), [])


def test_a_crossing_of_branches_is_not_called_a_fold():
    model = network([("X -> 2 X", "r"), ("X ->", 1), ("2 X -> X", 1)], {"X": 1}, {"r": 2})
    result = diagram(model, "r", 0.2, 3)
    assert (points(result), result.warnings) == ([], [])
    assert [point["value"] for point in result.values["branch_points"]] == pytest.approx(
        [1], rel=1e-4
    )


@pytest.mark.parametrize(
    ("level", "hopf"), [("full", 9.29e-3), ("qssa", 9.04e-3), ("manifold-1", 2.085e-3)]
)
def test_comk_has_its_reference_points(level, hopf):
    result = diagram("comk", "k1", 1e-4, 0.05, level=level)
    found = points(result)
    assert [*found[:3], found[-1]] == near(
        0.006, ("fold", 4.494e-4), ("hopf", hopf), ("fold", 2.262e-2), ("fold", 2.494e-2)
    )
    assert regimes(result)[:4] == ["excitable", "oscillatory", "monostable", "bistable"]
    assert len(found) == 4 + (level == "qssa")


def test_qssa_does_lose_its_focus_again_just_before_the_last_fold():
    system = derive(load_model("comk"), "qssa")
    for k1, kind in ((0.024935, "stable focus"), (0.024938, "unstable focus")):
        assert (
            fixed_points(replace(system, constants=system.constants | {"k1": k1}))[0].type == kind
        )


@pytest.mark.parametrize(
    ("model", "low", "high", "fold", "hopf"),
    [("native", 1e-4, 5e-3, 7.191e-4, 3.350e-3), ("synex", 0.005, 2, 0.03285, 0.7652)],
)
def test_the_published_circuits(model, low, high, fold, hopf):
    result = diagram(model, "a", low, high)
    assert points(result) == near(1e-3, ("fold", fold), ("hopf", hopf))
    assert regimes(result) == ["excitable", "oscillatory", "monostable"]


def test_a_range_in_which_a_rate_is_negative_is_refused():
    with pytest.raises(InputError, match=r"bifurcation.min: the rate k3"):
        diagram("comk", "k3", -1, 1)

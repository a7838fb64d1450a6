"""Regimes where no point is stable, and where branches end."""

import pytest

from comk_tui.errors import RunError
from tests.support import network, run


def diagram(reactions, species, low, high, **tables):
    model = network(reactions, species, {"a": (low + high) / 2}, **tables)
    return run("bifurcation", model, bifurcation={"parameter": "a", "min": low, "max": high})


def check(result, *expected):
    """`expected` has the names of the regimes, with the values that part them in between."""
    regimes = result.values["regimes"]
    assert ([regime["type"] for regime in regimes], result.warnings) == (list(expected[::2]), [])
    assert [regime["to"] for regime in regimes[:-1]] == pytest.approx(expected[1::2], 1e-5, 1e-8)


@pytest.mark.parametrize(
    ("reactions", "species"),
    [
        ([("X -> 2 X", "a"), ("X + Y -> 2 Y", 0.01), ("Y ->", 1)], {"X": 50, "Y": 100}),
        (
            [("X + Y -> 2 Y", "a"), ("Y + Z -> 2 Z", 0.7), ("Z + X -> 2 X", 1.3)],
            {"X": 1, "Y": 2, "Z": 3},
        ),
        (
            [
                *[("W -> 2 W", "a"), ("W + X -> 2 X", 0.3), ("X + Y -> 2 Y", 0.7)],
                *[("Y + Z -> 2 Z", 1.1), ("Z ->", 0.9)],
            ],
            dict.fromkeys("WXYZ", 1),
        ),
    ],
    ids=["predator and prey", "a cycle of three", "a chain of four"],
)
def test_a_centre_is_no_hopf_point(reactions, species):
    result = diagram(reactions, species, 0.5, 2)
    assert [regime["type"] for regime in result.values["regimes"]] == ["neutral"]
    assert result.values["points"] == result.values["branch_points"] == []
    assert not result.tables["branches"]["stable"].any()


@pytest.mark.parametrize(
    ("loss", "low", "high"),
    [
        ("S/(1 + S)", 0.1, 3),
        ("S^4/(1e-24 + S^4)", 0.1, 3),
        ("S/(1e6 + S)", 0, 1000),
        ("1 - exp(-S)", 0.1, 3),
    ],
)
def test_a_saturated_loss_is_outrun(loss, low, high):
    result = diagram([("-> S", "a"), ("S ->", f"={loss}")], {"S": 0}, low, high)
    check(result, "monostable", 1, "unbounded")
    assert result.values["points"] == result.values["branch_points"] == []


@pytest.mark.slow
def test_a_branch_may_run_off_toward_lower_values():
    reactions = [("-> X", 1), ("X -> 2 X", 1), ("X ->", "a"), ("X -> X + Y", 1), ("Y ->", 1)]
    check(diagram(reactions, {"X": 1, "Y": 0}, 0.2, 3), "unbounded", 1, "monostable")


@pytest.mark.slow
def test_a_signed_branch_comes_back_unstable_from_the_other_side():
    result = diagram([("-> V", "=-1 - (a - 1)*V")], {"V": 0}, 0, 3, signed=["V"])
    check(result, "unbounded", 1, "monostable")
    assert -100 < result.plots[0].y.limits[0] < 0 < result.plots[0].y.limits[1] < 100


def test_a_branch_that_leaves_the_physical_range():
    reactions = [("-> X", "a"), ("X ->", "=1"), ("X ->", 1)]
    check(diagram(reactions, {"X": 1}, 0.2, 3), "unphysical", 1, "monostable")


@pytest.mark.slow
def test_beyond_a_last_fold_the_amounts_blow_up():
    reactions = [("-> X", "a"), ("X ->", 2), ("2 X -> 3 X", 1)]
    check(diagram(reactions, {"X": 0}, 0.2, 3), "monostable", 1, "unbounded")


@pytest.mark.slow
def test_an_unstable_node_with_nothing_around_it_is_not_oscillatory():
    reactions = [("X -> 2 X", "a"), ("X ->", 1), ("Y -> 2 Y", 1)]
    check(diagram(reactions, {"X": 1, "Y": 1}, 2, 3), "unbounded")


@pytest.mark.slow
def test_a_line_of_fixed_points_is_not_called_unbounded():
    with pytest.raises(RunError, match="form a whole line"):
        diagram([("S + I -> 2 I", "a"), ("I ->", 1)], {"S": 9, "I": 1}, 0.5, 2)

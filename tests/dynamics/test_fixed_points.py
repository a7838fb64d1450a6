"""The search for fixed points follows the model, and not the bins or the units."""

import numpy as np
import pytest

from comk_tui.dynamics.fixed_points import fixed_points, search
from comk_tui.model.library import load_model
from comk_tui.reduction.levels import derive_independent
from tests.support import network, run


def system(*args, **tables):
    return derive_independent(network(*args, **tables), "full")


def states(*args, **tables):
    return np.array([point.state for point in fixed_points(system(*args, **tables))])


@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize(("amount", "rate"), [(1, 1), (1e-18, 1), (1e14, 1e-9), (1e-6, 1e12)])
def test_a_toggle_switch_has_three_points_in_any_unit(amount, rate, start):
    laws = [(f"-> {a}", f"={2.5 * amount * rate}/(1 + ({b}/{amount})^2)") for a, b in ("UV", "VU")]
    found = states([*laws, ("U ->", rate), ("V ->", rate)], {"U": start, "V": 0}) / amount
    middle = np.roots([1, 0, 1, -2.5]).real.max()
    assert found == pytest.approx(np.array([[0.5, 2], [middle, middle], [2, 0.5]]))


@pytest.mark.parametrize("ranges", [{"K": (1e4, 2e4)}, {"K": (-5, -1), "S": (1e-9, 1e-8)}])
def test_misplaced_ranges_change_nothing(ranges):
    comk = derive_independent(load_model("comk"), "full", ["K", "S"])
    plain, ranged = ([p.state.tolist() for p in fixed_points(comk, r)] for r in (None, ranges))
    assert (len(plain), ranged) == (3, plain)


@pytest.mark.parametrize(
    "roots", [(-3, -2, -1), (-1e-9, 0, 2e-9), (-1002.1, -1001.1, -1000.1), (-1e6, 1e-3, 5e7)]
)
def test_a_signed_variable_has_its_points_on_both_sides(roots):
    law = "=-" + "*".join(f"(V - {root})" for root in roots)
    found = states([("-> V", law)], {"V": 0}, signed=["V"])
    assert found.ravel() == pytest.approx(roots, rel=1e-9, abs=0)


def test_a_net_rate_that_never_rounds_to_zero_has_its_root():
    assert states([("-> V", "=2 - V^2")], {"V": 0}, signed=["V"]).ravel() == pytest.approx(
        [-(2**0.5), 2**0.5]
    )


def test_three_switches_have_all_their_combinations():
    reactions = []
    for name, unit in zip("XYZ", (1, 1e3, 1e-3), strict=True):
        law = f"={2.5 * unit}*{name}^2/({unit**2} + {name}^2)"
        reactions += [(f"-> {name}", law), (f"{name} ->", 1)]
    found = states(reactions, dict.fromkeys("XYZ", 0)) / [1, 1e3, 1e-3]
    levels = (0, 0.5, 2)
    assert found == pytest.approx(
        np.array([(x, y, z) for x in levels for y in levels for z in levels])
    )


def test_a_gene_that_is_all_but_silenced_keeps_its_tiny_amount():
    reactions = [("-> R", 1e4), ("R ->", 1), ("-> X", "=1/(1 + R^8)"), ("X ->", 1)]
    assert states(reactions, {"R": 0, "X": 0})[0] == pytest.approx([1e4, 1e-32], rel=1e-9, abs=0)


def test_a_degenerate_point_is_found_and_one_at_infinity_is_not():
    (point,) = fixed_points(system([("2 X ->", 1)], {"X": 5}))
    assert (point.state.tolist(), point.type) == ([0], "non-hyperbolic")
    assert search(system([("-> S", 1), ("S ->", "=S/(1 + S)")], {"S": 1})) == ([], False)


def test_a_line_of_fixed_points_is_reported_as_such():
    epidemic = network([("S + I -> 2 I", 0.01), ("I ->", 0.1)], {"S": 99, "I": 1})
    result = run("phase_plane", epidemic, time={"end": 10}, resolution=20)
    assert result.values["fixed_points"] == []
    assert "whole line of fixed points" in result.warnings[0]


@pytest.mark.parametrize("bins", [{}, {"V": {"min": 0.1, "max": 5, "count": 5, "scale": "log"}}])
def test_a_phase_plane_shows_negative_values(bins):
    reactions = [("-> V", "=-(V + 1)*(V + 2)*(V + 3)"), ("-> W", 1), ("W ->", 1)]
    model = network(reactions, {"V": 0, "W": 0.2}, signed=["V"])
    result = run("phase_plane", model, time={"end": 10}, bins=bins, resolution=50)
    points, plot, curves = (
        result.tables["fixed_points"],
        result.plots[0],
        result.tables["nullclines"],
    )
    assert points["type"].tolist() == ["stable node", "saddle", "stable node"]
    assert (plot.x.log, plot.y.log, result.warnings) == (False, True, [])
    assert plot.x.limits[0] < -3 < 0 < plot.x.limits[1]
    drawn = curves["V"][curves["nullcline"] == "V"]
    assert set(drawn[np.isfinite(drawn)].round(1)) == {-3, -2, -1}

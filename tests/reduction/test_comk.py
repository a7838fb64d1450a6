from types import SimpleNamespace

import numpy as np
import pytest

from comk_tui.dynamics.conservation import conservation_laws
from comk_tui.dynamics.fixed_points import fixed_points
from comk_tui.model.expression import walk
from comk_tui.model.library import load_model
from comk_tui.model.printing import format_expression
from comk_tui.reduction.equations import equations
from comk_tui.reduction.levels import derive, derive_independent
from tests import reference_values as paper

COMK = load_model("comk")
RNG = np.random.default_rng(1)
STATES = 10 ** RNG.uniform(0, 4, (7, 50))


def drift(system, states):
    return system.function(system.drift)(states)


def test_the_one_conservation_law_is_total_meca():
    assert conservation_laws(COMK) == [{"A": 1, "MK": 1, "MS": 1}]


def test_the_full_level_is_the_papers_seven_equations():
    assert drift(derive(COMK, "full"), STATES) == pytest.approx(
        np.array(paper.seven_variables(*STATES))
    )


def test_qssa_is_the_papers_three_equations_for_any_parameters():
    values = {name: value * RNG.uniform(0.5, 2) for name, value in COMK.parameters.items()}
    system = derive(COMK.with_values(values, {}), "qssa")
    assert system.variables == ("K", "S", "Q")
    expected = paper.three_variables(*STATES[:3], SimpleNamespace(**values))
    assert drift(system, STATES[:3]) == pytest.approx(np.array(expected), rel=1e-10)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_manifolds_are_the_papers(order):
    system = derive(COMK, f"manifold-{order}")
    q = paper.manifold(order)(*STATES[:2])
    assert system.function([system.quantity("Q")])(STATES[:2])[0] == pytest.approx(q, rel=1e-8)
    expected = paper.three_variables(*STATES[:2], q)[:2]
    assert drift(system, STATES[:2]) == pytest.approx(np.array(expected), rel=1e-7)


@pytest.mark.parametrize(
    ("order", "q"), [(1, 17.84916), (2, 17.04783), (3, 17.16828), (4, 17.14357)]
)
def test_the_manifolds_have_their_reference_values(order, q):
    system = derive(COMK, f"manifold-{order}")
    assert system.function([system.quantity("Q")])(system.initial) == pytest.approx(q, abs=6e-6)


def test_the_derivation_grows_polynomially_with_the_order():
    assert len(list(walk(derive(COMK, "manifold-8").drift))) < 10_000


def test_clamping_holds_q_within_total_meca_and_marks_where():
    free, held = (derive(COMK, "manifold-3", clamp=clamp) for clamp in (False, True))
    states = 10 ** np.random.default_rng(2).uniform(-1, 3, (2, 500))
    (q,) = free.function([free.quantity("Q")])(states)
    clamped, unphysical = held.function([held.quantity("Q"), held.unphysical])(states)
    assert q.max() > 500
    assert np.array_equal(clamped, np.clip(q, 0, 500))
    assert np.array_equal(unphysical > 0, clamped != q)


@pytest.mark.parametrize("level", ["full", "qssa", "manifold-4"])
def test_jacobians_agree_with_differences(level):
    system = derive(COMK, level)
    x = system.initial + 1
    steps = np.diag(1e-5 * x)
    differences = (drift(system, x[:, None] + steps) - drift(system, x[:, None] - steps)) / (
        2e-5 * x
    )
    assert system.jacobian()(x) == pytest.approx(differences.ravel(), rel=1e-5, abs=1e-12)


@pytest.mark.parametrize("level", ["full", "qssa", "manifold-1", "manifold-3"])
def test_every_level_has_the_same_three_fixed_points(level):
    system = derive_independent(COMK, level, ["K", "S"])
    points = fixed_points(system)
    assert [point.type for point in points] == ["stable node", "saddle", "unstable focus"]
    values = [system.function(map(system.quantity, "KSQ"))(point.state) for point in points]
    expected = [
        [69.6114, 409.339, 23.3534],
        [432.239, 388.207, 24.8998],
        [869.391, 101.833, 84.4521],
    ]
    assert np.array(values) == pytest.approx(np.array(expected), rel=1e-5)


def test_the_eigenvalues_at_qssa():
    expected = [
        [-2.0348e-3, -1.0475e-4, -9.6817e-5],
        [-1.9209e-3, -9.0053e-5, 1.0098e-4],
        [-9.7327e-4, 1.0344e-4 - 1.6524e-4j, 1.0344e-4 + 1.6524e-4j],
    ]
    found = [point.eigenvalues for point in fixed_points(derive(COMK, "qssa"))]
    assert np.array(found) == pytest.approx(np.array(expected), rel=1e-4)


def test_the_printed_equations_are_the_ones_that_are_solved():
    """Evaluated as Python, in whatever order their definitions allow."""
    values = COMK.parameters | {"K": 1099.0, "S": 564.0, "total": 500.0}
    lines = [f"{a} = {format_expression(b)}" for a, b in equations(COMK, "manifold-3")]
    lines.remove("Q = A + MK")
    replacements = {"total(A + MK + MS)": "total", "^": "**", "/dt": ""}
    for old, new in replacements.items():
        lines = [line.replace(old, new) for line in lines]
    while lines:
        line = lines.pop(0)
        try:
            exec(line, {}, values)
        except NameError:
            lines.append(line)
    system = derive(COMK, "manifold-3")
    assert [values["dK"], values["dS"]] == pytest.approx(drift(system, system.initial), rel=1e-10)

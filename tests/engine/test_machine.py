"""Programs on numbers and on intervals, against numpy."""

import numba
import numpy as np
import pytest

from comk_tui.engine.rejection import machine
from comk_tui.engine.rejection.programs import OPERATIONS, can_translate, translate
from comk_tui.model.evaluation import Function
from comk_tui.model.expression import COMPARISONS, UNARY_FUNCTIONS, apply, symbol

A, B = symbol("a"), symbol("b")
BINARY = ("+", "-", "*", "/", "^", "min", "max", *COMPARISONS)
EXPRESSIONS = {
    **{op: apply(op, A) for op in (*UNARY_FUNCTIONS, "neg")},
    **{op: apply(op, A, B) for op in BINARY},
    "where": apply("where", apply("<", A, 1), B, A * symbol("k")),
    "defined": apply("where", apply("==", A / B, A / B), A / B, 7),
}
GRID = np.array([-3, -2, -1, -0.5, 0, 0.25, 1, 2, 2.5, 3])


@numba.njit
def value(code, values):
    machine.run(code, 0, len(code), values)


@numba.njit
def bounds(code, low, high):
    machine.run_on_intervals(code, 0, len(code), low, high)


def test_every_operation_but_the_root_has_an_instruction():
    assert {*UNARY_FUNCTIONS, *BINARY} <= OPERATIONS.keys()
    assert not can_translate([apply("root", A, B, 1) + 1])


@pytest.mark.parametrize("name", EXPRESSIONS)
def test_values_are_numpys_and_lie_within_any_bounds_that_are_known(name):
    programs = translate([EXPRESSIONS[name]], ["a", "b"], {"k": 2})
    code, (result,) = np.array(programs.code[0]), programs.results
    (exact,) = Function.of([EXPRESSIONS[name]], ["a", "b"], {"k": 2})(
        np.meshgrid(GRID, GRID, indexing="ij")
    )

    def registers(i, j):
        given = [GRID[i], GRID[j], *programs.constants]
        return np.pad(given, (0, programs.registers - len(given)))

    for i, j in np.ndindex(exact.shape):
        value(code, values := registers(i, j))
        assert values[result] == pytest.approx(exact[i, j], rel=1e-14, nan_ok=True)
    known = 0
    for i, j, up, across in np.random.default_rng(0).integers([10, 10, 4, 4], size=(300, 4)):
        low, high = registers(i, j), registers(min(i + up, 9), min(j + across, 9))
        bounds(code, low, high)
        if not np.isnan(low[result]):
            inside, known = exact[i : i + up + 1, j : j + across + 1], known + 1
            assert (low[result] - 1e-14 <= inside).all()
            assert (inside <= high[result] + 1e-14).all()
    assert known > 20

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import comk_tui
from comk_tui.model.evaluation import Function
from comk_tui.model.expression import apply, number, substitute, symbol
from comk_tui.model.library import load_model
from comk_tui.model.printing import format_expression
from comk_tui.model.tidying import tidied
from comk_tui.reduction.equations import definitions, equations
from comk_tui.reduction.levels import derive, levels_of
from tests.support import michaelis_menten, network

NAMES = "abck"
a, b, c, k = map(symbol, NAMES)
ONE = number(1)


@pytest.mark.parametrize(
    ("messy", "tidy"),
    [
        (c + k * a * b - a * k * b, "c"),
        (k * (a + b) * c - k * b * c, "k*a*c"),
        (k * (a + b + c) - k * b, "k*(a + c)"),
        (k * a + c + a * k, "2*k*a + c"),
        (0.1 * a + 0.2 * a - 0.3 * a + b, "b"),
        (a / 2 + b - 0.5 * a, "b"),
        (a * (ONE / b) * (c / k), "a*c/(b*k)"),
        (k * a / k * a, "a^2"),
        ((a + b) * c / (b + a), "c"),
        (-(a + b) / (-c - k), "(a + b)/(c + k)"),
        (-(a - b) / c, "(b - a)/c"),
        (-(a - b), "b - a"),
        (a * (b + c) + k * (b + c), "(b + c)*(a + k)"),
        (apply("exp", a - b + b), "exp(a)"),
        (a / (b - c + c - b), "a/0"),
    ],
)
def test_what_cancels_is_left_out(messy, tidy):
    assert format_expression(*tidied([messy])) == tidy


@pytest.mark.parametrize(
    "expr", [k / (ONE + (a / 200) ** 2) - c * a, k * (b - a) - c * a, k * a + c * a, a**0.5 / 3]
)
def test_what_a_person_would_write_stays_as_it_is(expr):
    assert tidied([expr]) == [expr]


def _grown(parts):
    return st.one_of(
        st.builds(apply, st.sampled_from("+-*/+-*"), parts, parts),
        st.builds(apply, st.sampled_from(["neg", "tanh"]), parts),
        st.builds(apply, st.just("^"), parts, st.sampled_from([-2, -1, 2, 3])),
    )


@settings(max_examples=300)
@given(
    st.recursive(st.sampled_from([a, b, c, ONE, number(2), number(-0.5)]), _grown, max_leaves=14)
)
def test_any_expression_keeps_its_value(expr):
    states = np.random.default_rng(0).uniform(0.5, 2, (len(NAMES), 5))
    before, after = Function.of([expr, *tidied([expr])], NAMES, {})(states)
    defined = np.abs(before) < 1e9
    assert after[defined] == pytest.approx(before[defined], rel=1e-8, abs=1e-8)


DIMERS = network(
    [("-> P", "k"), ("2 P -> D", "kf"), ("D -> 2 P", "kb"), ("P ->", "g"), ("D ->", "g")],
    {"P": 5, "D": 1},
    {"k": 3, "kf": 2, "kb": 40, "g": 0.1},
    reduction={"define": {"T": "P + 2*D"}, "fast": ["D"], "keep": ["T"]},
)
MODELS = [load_model("comk"), load_model("switch"), michaelis_menten(), DIMERS]


@pytest.mark.parametrize("model", MODELS, ids=["comk", "switch", "enzyme", "dimers"])
def test_every_level_as_printed_is_the_one_that_is_solved(model):
    random = np.random.default_rng(1)
    for level in levels_of(model, 4):
        system, (rates, others) = derive(model, level), definitions(model, level)
        known = {}
        for name, expr in others.items():
            known[name] = substitute([expr], known)[0]
        names = [*system.variables, *system.constants]
        typical = np.array([*system.initial, *system.constants.values()]) + 1e-6
        states = typical[:, None] * random.uniform(0.5, 2, (len(names), 50))
        printed = Function.of(substitute(rates.values(), known), names, {})(states)
        assert printed == pytest.approx(Function.of(system.drift, names, {})(states), rel=1e-7)


def test_no_terms_of_comks_manifold_cancel_here_or_in_python():
    printed = format_expression(dict(equations(MODELS[0], "manifold-1"))["Q"])
    assert "-" not in printed
    assert "k13*S*(km11 + k12)" in printed
    in_python = comk_tui.load_model("comk").reduce("manifold-1").definitions["Q"]
    assert not any(n < 0 for term in in_python.atoms(sympy.Mul) for n in term.args if n.is_number)

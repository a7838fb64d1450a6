import pytest
import sympy

from comk_tui.model.calculus import Calculus, without_slopes
from comk_tui.model.evaluation import evaluate
from comk_tui.model.expression import apply, number, symbol
from comk_tui.model.parser import parse_expression

POINT = {"x": 0.7, "y": 1.3}


@pytest.mark.parametrize(
    "text",
    [
        "x**3*y/(1 + x*y**2)",
        "exp(x*y)*log(x + y)",
        "sqrt(x + y**2)*tanh(x - y)",
        "x**y + sin(x)*cos(y) + tan(x*y)",
    ],
)
@pytest.mark.parametrize("order", ["x", "yx", "xyx", "yyxx"])
def test_derivatives_of_any_order_agree_with_sympy(text, order):
    calculus, expr = Calculus(), parse_expression(text, POINT)
    for name in order:
        expr = calculus.slope(expr, name)
    exact = sympy.sympify(text).diff(*order).subs(POINT)
    assert evaluate(without_slopes([expr]), POINT)[0] == pytest.approx(float(exact), rel=1e-12)


@pytest.mark.parametrize(
    ("text", "slope"), [("min(x, y)", 1), ("max(x, y)", 0), ("abs(x - y)", -1), ("floor(x)*x", 0)]
)
def test_kinks_take_the_slope_of_their_side(text, slope):
    assert evaluate([Calculus().derivative(parse_expression(text, POINT), "x")], POINT) == slope


def test_a_polynomial_root_has_the_implicit_derivative():
    cube_root = apply("root", -symbol("x"), 0, 0, number(1))
    values = evaluate([cube_root, Calculus().derivative(cube_root, "x")], {"x": 8.0})
    assert values == pytest.approx([2, 1 / 12], rel=1e-14)

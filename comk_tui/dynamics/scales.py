"""The amounts that matter in a model, read from its equations, in whatever unit it has."""

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.dynamics.system import System
from comk_tui.model.evaluation import Function
from comk_tui.model.expression import COMPARISONS, ONE, UNARY_FUNCTIONS, Expr, walk

_DECADES = np.arange(-40, 40, 0.25) + 0.0137  # off the round numbers, where terms tie exactly
_WEIGHED = ("+", "-", "min", "max", *COMPARISONS)
_SCALE_FREE = ("abs", "sqrt")


def characteristic_amounts(system: System) -> Floats:
    """The initial amounts, and each at which two terms in the rate equations are of equal size.

    With every species at an amount x, k − g x gives k/g, and x²/(K² + x²) gives K. So does
    exp(x/K), whose argument is set against 1. They are positive, in order, and at least one.
    """
    model = system.model
    pairs: list[tuple[Expr, Expr]] = []
    for node in walk(System.of_species(model).drift):
        if node.symbols.isdisjoint(model.species):
            continue
        if node.op in _WEIGHED:
            pairs.append((node.args[0], node.args[1]))
        elif node.op in UNARY_FUNCTIONS and node.op not in _SCALE_FREE:
            pairs.append((node.args[0], ONE))
    terms = (term for pair in pairs for term in pair)
    function = Function.of(terms, list(model.species), model.parameters | system.constants)
    with np.errstate(all="ignore"):
        sizes = np.log10(np.abs(function(np.tile(10**_DECADES, (len(model.species), 1)))))
        ratios = sizes[::2] - sizes[1::2]
        left, right = ratios[:, :-1], ratios[:, 1:]
        change = np.abs(left - right)
        crosses = (left * right < 0) & (change > 1e-6) & (change < np.inf)
        decades = _DECADES[:-1] + np.diff(_DECADES) * left / (left - right)
    amounts = np.concatenate([10 ** decades[crosses], np.abs(list(model.species.values()))])
    return np.unique(amounts[amounts > 0]) if amounts.any() else np.ones(1)

"""Conservation laws: the left null space of the stoichiometry, in exact arithmetic."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from comk_tui.model.expression import symbol, weighted_sum
from comk_tui.model.network import Model
from comk_tui.model.printing import format_expression

Weights = Mapping[str, float]


def row_reduce(rows: Sequence[Sequence[float]]) -> tuple[list[list[Fraction]], list[int]]:
    """The reduced row echelon form without its zero rows, and the pivot columns.

    Every run needs this, and importing sympy for it would double the time of a small one.
    """
    matrix = [[Fraction(str(value)) for value in row] for row in rows]
    pivots: list[int] = []
    for column in range(len(matrix[0]) if matrix else 0):
        done = len(pivots)
        found = next((i for i in range(done, len(matrix)) if matrix[i][column]), None)
        if found is None:
            continue
        matrix[done], matrix[found] = matrix[found], matrix[done]
        pivot = matrix[done] = [value / matrix[done][column] for value in matrix[done]]
        for i, row in enumerate(matrix):
            if i != done and row[column]:
                matrix[i] = [
                    a - row[column] * b if b else a for a, b in zip(row, pivot, strict=True)
                ]
        pivots.append(column)
    return matrix[: len(pivots)], pivots


def conservation_laws(model: Model) -> list[dict[str, int]]:
    """A basis of the conserved sums, with whole weights that are positive where that is easy."""
    names = list(model.species)
    reduced, pivots = row_reduce(model.stoichiometry.T.tolist())
    laws = []
    for free in (column for column in range(len(names)) if column not in pivots):
        law = [Fraction(column == free) for column in range(len(names))]
        for row, pivot in zip(reduced, pivots, strict=True):
            law[pivot] = -row[free]
        laws.append(law)
    _cancel_negative_weights(laws)
    scales = [math.lcm(*(weight.denominator for weight in law)) for law in laws]
    whole = [[int(w * scale) for w in law] for law, scale in zip(laws, scales, strict=True)]
    return [{n: w // math.gcd(*law) for n, w in zip(names, law, strict=True) if w} for law in whole]


def _cancel_negative_weights(laws: list[list[Fraction]]) -> None:
    """Prefer E + C to E − S − P, by adding other laws for as long as that helps."""

    def cost(law: list[Fraction]) -> tuple[int, int]:
        return sum(weight < 0 for weight in law), sum(weight != 0 for weight in law)

    improved = True
    while improved:
        improved = False
        for i, law in enumerate(laws):
            trials = [
                [a - law[k] / other[k] * b for a, b in zip(law, other, strict=True)]
                for other in laws
                if other is not law
                for k in range(len(law))
                if law[k] and other[k]
            ]
            if trials and cost(best := min(trials, key=cost)) < cost(law):
                laws[i], improved = best, True


def format_sum(weights: Weights) -> str:
    """A weighted sum of species as text, such as "P + 2*D"."""
    return format_expression(weighted_sum(weights.values(), map(symbol, weights)))


def initial_value(model: Model, weights: Weights) -> float:
    """Σ weight × initial amount."""
    return math.fsum(weight * model.species[name] for name, weight in weights.items())


def physical_range(model: Model, weights: Weights) -> tuple[float, float]:
    """The least and greatest value of a sum, given the laws and that only signed species
    can be negative.
    """
    from scipy.optimize import linprog

    laws = conservation_laws(model)
    totals = np.array([initial_value(model, law) for law in laws])
    scale = float(np.abs(totals).max(initial=0)) or 1.0  # the solver's tolerances are absolute
    matrix = np.array([[law.get(name, 0) for name in model.species] for law in laws])
    objective = np.array([weights.get(name, 0) for name in model.species])
    constraints = {"A_eq": matrix, "b_eq": totals / scale} if laws else {}
    bounds = [(None if name in model.signed else 0, None) for name in model.species]
    ends = []
    for sign in (1, -1):
        best = linprog(sign * objective, bounds=bounds, **constraints)
        ends.append(sign * best.fun * scale + 0.0 if best.success else -sign * math.inf)
    return ends[0], ends[1]

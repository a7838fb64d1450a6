"""Sparse LU factors of I − γ J, where J is the drift's Jacobian.

The pivots are on the diagonal, in an order that is chosen once. That is safe because the factors
only steer Newton's iteration: if it fails, the step shrinks, and the matrix nears the identity.
Where the exact factors would be vast, they are incomplete: what falls outside a pattern is dropped.
"""

import math
from dataclasses import dataclass

import numpy as np

from comk_tui.methods.ode.core.fields import IndexLists, Indices, Vector, span
from comk_tui.methods.ode.core.rates import Rates


@dataclass(frozen=True, eq=False)
class PivotPlan:
    """The order of the pivots, and the columns of each pivot's row before it and after it."""

    order: Indices
    lower: IndexLists  # as places in the order, rising
    upper: IndexLists  # as variables
    is_complete: bool


@dataclass(frozen=True, eq=False)
class Factors:
    """The values that go with an elimination's patterns. L has a diagonal of ones."""

    elimination: PivotPlan
    lower: Vector
    upper: Vector
    inverse_pivots: Vector
    row: Vector  # the one that is being eliminated, in full; only its pattern means anything

    @staticmethod
    def of(plan: PivotPlan) -> "Factors":
        sizes = len(plan.lower.items), len(plan.upper.items), len(plan.order), len(plan.order)
        return Factors(plan, *map(np.zeros, sizes))


def factorise(factors: Factors, rates: Rates, gamma: float) -> bool:
    """Doolittle's method, row by row, from the latest slopes. Returns False if a pivot is 0."""
    plan, row, upper = factors.elimination, factors.row, factors.upper
    order, columns, is_regular = plan.order, plan.upper.items, True
    for k in range(len(order)):
        for place in span(plan.lower, k):
            row[order[plan.lower.items[place]]] = 0.0
        for place in span(plan.upper, k):
            row[columns[place]] = 0.0
        row[order[k]] = 1.0
        _add_jacobian_row(rates, order[k], -gamma, row)
        for place in span(plan.lower, k):
            pivot = plan.lower.items[place]
            factors.lower[place] = multiple = row[order[pivot]] * factors.inverse_pivots[pivot]
            if multiple != 0:
                for other in span(plan.upper, pivot):
                    row[columns[other]] -= multiple * upper[other]
        factors.inverse_pivots[k] = 1.0 / row[order[k]]
        is_regular &= math.isfinite(factors.inverse_pivots[k]) and math.isfinite(row[order[k]])
        for place in span(plan.upper, k):
            upper[place] = row[columns[place]]
    return is_regular


def solve(factors: Factors, x: Vector) -> None:
    """Replace a right-hand side by the solution."""
    plan, lower, upper = factors.elimination, factors.lower, factors.upper
    order, pivots, columns = plan.order, plan.lower.items, plan.upper.items
    for k in range(len(order)):
        total = x[order[k]]
        for place in span(plan.lower, k):
            total -= lower[place] * x[order[pivots[place]]]
        x[order[k]] = total
    for k in range(len(order) - 1, -1, -1):
        total = x[order[k]]
        for place in span(plan.upper, k):
            total -= upper[place] * x[columns[place]]
        x[order[k]] = total * factors.inverse_pivots[k]


def _add_jacobian_row(rates: Rates, variable: int, weight: float, row: Vector) -> None:
    tables, slopes = rates.tables, rates.slopes
    columns = tables.gradients.pattern.items
    for place in span(tables.pattern, variable):
        change = weight * tables.stoichiometry[place]
        for other in span(tables.gradients.pattern, tables.pattern.items[place]):
            row[columns[other]] += change * slopes[other]

"""The order in which to eliminate the variables, so that the LU factors stay sparse."""

import heapq
import itertools

import numpy as np

from comk_tui.methods.ode.core.factors import PivotPlan
from comk_tui.methods.ode.core.fields import IndexLists
from comk_tui.methods.ode.core.rates import RateTables

# Multiplications that exact factors may take: as a rule, and more for each entry; and at need.
_MOST_WORK, _PER_ENTRY, _MOST_AT_NEED = 2_000_000, 100, 300_000_000


def plan_elimination(tables: RateTables, *, at_need: bool = False) -> PivotPlan:
    """For exact factors; or if they would cost too much, for those with the Jacobian's pattern."""
    variables_of = _unpacked(tables.gradients.pattern)
    rows = [
        {variable for flux in fluxes for variable in variables_of[flux]} - {own}
        for own, fluxes in enumerate(_unpacked(tables.pattern))
    ]
    allowance = _MOST_AT_NEED if at_need else _MOST_WORK + _PER_ENTRY * sum(map(len, rows))
    filled = [set(row) for row in rows]
    if (order := _eliminate(filled, allowance)) is not None:
        return _plan(order, filled, is_complete=True)
    return _plan(sorted(range(len(rows)), key=lambda k: len(rows[k])), rows, is_complete=False)


def _eliminate(rows: list[set[int]], allowance: int) -> list[int] | None:
    """The order of the pivots, unless the work is above the allowance. The rows get their fill.

    By Markowitz's rule (1957), the next pivot has the least product of its row and its column.
    """
    right = [set(row) for row in rows]  # what is left of each row, and of each column
    below: list[set[int]] = [set() for _ in rows]
    for i, row in enumerate(rows):
        for j in row:
            below[j].add(i)

    def work(k: int) -> int:
        return len(right[k]) * len(below[k])

    order: list[int] = []
    left = set(range(len(rows)))
    queue = sorted((work(k), k) for k in left)
    while left and allowance >= 0:
        least, k = heapq.heappop(queue)
        if k not in left or least != work(k):
            continue
        if 2 * least > len(left) ** 2:  # the rest is as good as dense
            allowance -= len(left) ** 3 // 3
            break
        left.remove(k)
        order.append(k)
        allowance -= least
        rows[k] |= right[k]
        for i in below[k]:
            rows[i].add(k)
            right[i] |= right[k]
            right[i] -= {i, k}
        for j in right[k]:
            below[j] |= below[k]
            below[j] -= {j, k}
        for other in right[k] | below[k]:
            heapq.heappush(queue, (work(other), other))
    if allowance < 0:
        return None
    for k in left:
        rows[k] |= left - {k}
    return order + sorted(left)


def _plan(order: list[int], rows: list[set[int]], *, is_complete: bool) -> PivotPlan:
    places = {k: place for place, k in enumerate(order)}
    lower = [sorted(places[j] for j in rows[k] if places[j] < places[k]) for k in order]
    upper = [sorted(j for j in rows[k] if places[j] > places[k]) for k in order]
    return PivotPlan(
        np.array(order, np.uint32), IndexLists.of(lower), IndexLists.of(upper), is_complete
    )


def _unpacked(lists: IndexLists) -> list[list[int]]:
    items = lists.items.tolist()
    return [items[start:stop] for start, stop in itertools.pairwise(lists.starts.tolist())]

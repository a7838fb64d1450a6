"""The order in which to eliminate the variables, so that the LU factors stay sparse."""

import heapq
import itertools

import numpy as np

from comk_tui.methods.ode.core.factors import Elimination
from comk_tui.methods.ode.core.fields import Lists
from comk_tui.methods.ode.core.rates import RateTables


def plan_elimination(tables: RateTables) -> Elimination:
    """Markowitz's rule (1957): the next pivot has the least product of its row and its column."""
    variables_of = _unpacked(tables.gradients.pattern)
    rows = [
        {variable for flux in fluxes for variable in variables_of[flux]} - {own}
        for own, fluxes in enumerate(_unpacked(tables.pattern))
    ]
    columns: list[set[int]] = [set() for _ in rows]
    for i, row in enumerate(rows):
        for j in row:
            columns[j].add(i)
    order: list[int] = []
    lower: list[list[int]] = [[] for _ in rows]
    left = set(range(len(rows)))

    def cost(k: int) -> int:
        return len(rows[k]) * len(columns[k])

    queue = sorted((cost(k), k) for k in left)
    while left:
        least, k = heapq.heappop(queue)
        if k not in left or least != cost(k):
            continue
        if 2 * least > len(left) ** 2:  # the rest is as good as dense
            break
        left.remove(k)
        for i in columns[k]:
            lower[i].append(len(order))
            rows[i] |= rows[k]
            rows[i] -= {i, k}
        for j in rows[k]:
            columns[j] |= columns[k]
            columns[j] -= {j, k}
        for other in rows[k] | columns[k]:
            heapq.heappush(queue, (cost(other), other))
        order.append(k)
    upper, dense, first = [sorted(rows[k]) for k in order], sorted(left), len(order)
    for place, k in enumerate(dense):
        lower[k] += range(first, first + place)
        upper.append(dense[place + 1 :])
    order += dense
    return Elimination(
        np.array(order, dtype=np.uint32), Lists.of([lower[k] for k in order]), Lists.of(upper)
    )


def _unpacked(lists: Lists) -> list[list[int]]:
    items = lists.items.tolist()
    return [items[start:stop] for start, stop in itertools.pairwise(lists.starts.tolist())]

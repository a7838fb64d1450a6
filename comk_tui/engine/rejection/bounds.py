"""The counts' intervals, the propensities' bounds, and the tree that picks among those."""

from typing import Any

import numpy as np

from comk_tui.engine.maths import inlined, where
from comk_tui.engine.rejection.machine import run, run_on_intervals
from comk_tui.engine.rejection.memory import Cell
from comk_tui.engine.rejection.tables import Tables

_WIDTH = 0.1  # of an interval to either side, as a share of the count
_LARGEST = 2.0**52  # beyond it, or at infinity, halving would not bring an interval to a point
_LOOSEST = 4.0  # upper over lower bound, so at least one candidate in four is accepted


@inlined
def value_of(tables: Tables, cell: Cell, program: int) -> Any:
    """A propensity or a quantity, in the present state."""
    code = tables.code
    run(code.items, code.first[program], code.first[program + 1], cell.values)
    return cell.values[tables.results[program]]


@inlined
def surround(cell: Cell, variable: int) -> None:
    """Give a count a new interval. Below 3, that is the count alone."""
    count = cell.values[variable]
    width = np.floor(_WIDTH * abs(count) + 0.75) if abs(count) < _LARGEST else 0.0
    cell.low[variable], cell.high[variable] = count - width, count + width


@inlined
def bound(tables: Tables, cell: Cell, reaction: int) -> None:
    """Set a reaction's bounds, but not the sums above them. An invalid one makes those NaN.

    Bounds that are loose, or unknown, or below zero, narrow the intervals that they came from. At
    worst those become points. So an invalid propensity is found in the very state that has it.
    """
    code, result = tables.code, tables.results[reaction]
    while True:
        first, last = code.first[reaction], code.first[reaction + 1]
        run_on_intervals(code.items, first, last, cell.low, cell.high)
        least, most = cell.low[result], cell.high[result]
        if most <= _LOOSEST * least:
            break
        if not _narrow(tables, cell, reaction):
            least = most = value_of(tables, cell, reaction)
            break
    cell.least[reaction] = least
    cell.tree[tables.sizes.leaves + reaction] = most if least >= 0 else np.nan


@inlined
def _narrow(tables: Tables, cell: Cell, reaction: int) -> bool:
    """Halve the intervals that a reaction reads, if any is more than a point.

    Other reactions' bounds still hold, since each interval lies within the one that it replaces.
    """
    inputs, narrowed = tables.inputs, False
    for item in range(inputs.first[reaction], inputs.first[reaction + 1]):
        variable = inputs.items[item]
        count, low, high = cell.values[variable], cell.low[variable], cell.high[variable]
        if low < high:
            cell.low[variable] = count - np.floor((count - low) / 2)
            cell.high[variable] = count + np.floor((high - count) / 2)
            narrowed = True
    return narrowed


@inlined
def bound_readers(tables: Tables, cell: Cell, variable: int) -> None:
    """Bound the reactions that read a variable, and mend the tree.

    Each sum is made afresh from its two terms, so no rounding error builds up.
    """
    readers, leaves, tree = tables.readers, tables.sizes.leaves, cell.tree
    last = readers.first[variable + 1]
    for item in range(readers.first[variable], last):
        bound(tables, cell, readers.items[item])
        node = leaves + readers.items[item]
        following = leaves + readers.items[item + 1] if item + 1 < last else 0
        total = tree[node]
        while node > 1 and node >> 1 != following >> 1:  # the next reader will mend what they share
            total += tree[node ^ 1]
            node, following = node >> 1, following >> 1
            tree[node] = total


@inlined
def candidate(tables: Tables, cell: Cell, pick: float) -> Any:
    """The reaction in whose upper bound `pick` falls, if they are laid end to end, and where."""
    node = 1
    while node < tables.sizes.leaves:
        left = cell.tree[2 * node]
        beyond = pick >= left
        node, pick = 2 * node + beyond, pick - where(beyond, left, 0.0)
    return node - tables.sizes.leaves, pick

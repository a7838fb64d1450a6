"""A dissection as the index arrays that the compiled elimination walks.

They depend only on which states are linked, so they serve for any rates. Fronts are eliminated in
order. Each leaves an *update*, the new links between its later states, on a stack, from which its
parent takes it.
"""

from typing import NamedTuple

import numpy as np

from comk_tui.arrays import Floats, Ints
from comk_tui.engine.markov.dissection import OUTSIDE, Dissection


class Fronts(NamedTuple):
    """Front f holds states[first[f]:first[f + 1]]: its pivots, later states, and the outside."""

    first: Ints
    states: Ints
    pivots: Ints
    children: Ints  # how many fronts' updates it takes from the stack
    in_parent: Ints  # beside `states`: where each later state stands in the parent front
    first_edge: Ints
    edges: Ints  # the edges that each front assembles,
    edge_place: Ints  # and where in it


class Workspace(NamedTuple):
    """The memory of one elimination."""

    front: Floats
    stack: Floats
    waiting: Ints  # the fronts whose updates are on the stack
    columns: Floats  # each pivot's inflows over its outflow, kept for the substitution


class Elimination:
    """All that can be known beforehand, for `size` states and edges from sources to targets."""

    def __init__(self, dissection: Dissection, size: int, sources: Ints, targets: Ints) -> None:
        self._dissection = dissection
        lengths, pivots = dissection.lengths, dissection.pivots
        states = np.where(dissection.states == OUTSIDE, size, dissection.states)
        first = np.concatenate([[0], np.cumsum(lengths)])
        front_of = np.repeat(np.arange(len(lengths)), lengths)  # beside `states`
        places = _Places(states, front_of, first, size)
        parents, self._stack_size = _family(dissection)

        is_pivot = np.arange(len(states)) - first[front_of] < pivots[front_of]
        self.order = states[is_pivot]  # in which the states are eliminated
        eliminated_in = np.empty(size, dtype=np.int64)
        eliminated_in[self.order] = front_of[is_pivot]

        # An edge goes into the first front that eliminates one of its ends.
        homes = np.minimum(eliminated_in[sources], eliminated_in[targets])
        edges = np.argsort(homes, kind="stable")
        homes = homes[edges]
        rows, columns = places.of(homes, sources[edges]), places.of(homes, targets[edges])
        self.fronts = Fronts(
            first=first,
            states=states,
            pivots=pivots,
            children=dissection.children,
            in_parent=places.of(parents[front_of], states),
            first_edge=np.searchsorted(homes, np.arange(len(lengths) + 1)),
            edges=edges,
            edge_place=rows * lengths[homes] + columns,
        )

    def new_workspace(self) -> Workspace:
        """Enough memory for one solve at a time."""
        lengths, pivots = self._dissection.lengths, self._dissection.pivots
        return Workspace(
            front=np.empty(lengths.max() ** 2),
            stack=np.empty(self._stack_size),
            waiting=np.empty(len(lengths), np.int64),
            columns=np.empty(lengths @ pivots),
        )


class _Places:
    """Where states stand in fronts, by a binary search over all the (front, state) pairs."""

    def __init__(self, states: Ints, front_of: Ints, first: Ints, largest_state: int) -> None:
        self._first, self._radix = first, largest_state + 1
        pairs = front_of * self._radix + states
        self._order = np.argsort(pairs)
        self._sorted = pairs[self._order]

    def of(self, fronts: Ints, states: Ints) -> Ints:
        """For a state that is not in its front, such as a child's pivot, it means nothing."""
        found = np.searchsorted(self._sorted, fronts * self._radix + states)
        return self._order[np.minimum(found, len(self._sorted) - 1)] - self._first[fronts]


def _family(dissection: Dissection) -> tuple[Ints, int]:
    """Each front's parent (the last is its own), and the most values that the stack ever holds."""
    parents = np.arange(len(dissection.lengths))
    update_sizes = ((dissection.lengths - dissection.pivots) ** 2).tolist()
    stack: list[int] = []
    height = highest = 0
    for front, children in enumerate(dissection.children.tolist()):
        for _ in range(children):
            child = stack.pop()
            parents[child] = front
            height -= update_sizes[child]
        stack.append(front)
        height += update_sizes[front]
        highest = max(highest, height)
    return parents, highest

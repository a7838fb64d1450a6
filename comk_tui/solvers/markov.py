"""Stationary distributions and occupation times of Markov chains on a grid, by a direct solve.

The states are ordered by nested dissection (George, SIAM J. Numer. Anal. 10:345, 1973): each half
of the grid, then the line between them. Each line, with the later states that it is by then linked
to, is a dense front. A general sparse LU is no substitute: its pivots are differences, which lose
the relative weight of two states once they exchange less often than about 1 in 1e13 jumps.
"""

import functools
import math
import threading
from typing import Any, NamedTuple

import numpy as np

from comk_tui.arrays import Floats, Ints
from comk_tui.errors import RunError

_Box = tuple[tuple[int, int], ...]
_LEAF = 12  # states in a part that is not worth dividing


class Lattice:
    """Cells on a grid, with an edge each way between neighbours, and layers of flights.

    The states are the cells, then for each of `flights`, a flight into each cell along that axis.
    The edges are, axis by axis, all that go up and all that go down; then, layer by layer, the
    launches into the next cell, the landings, and the flights onward.
    """

    def __init__(self, shape: tuple[int, ...], flights: tuple[int, ...] = ()) -> None:
        self.cells = math.prod(shape)
        self.size = self.cells * (1 + len(flights))
        grid = np.arange(self.size).reshape(-1, *shape)

        def neighbours(lower: int, upper: int, axis: int) -> tuple[Ints, Ints]:
            return np.delete(grid[lower], -1, axis).ravel(), np.delete(grid[upper], 0, axis).ravel()

        pairs = [neighbours(0, 0, axis)[::way] for axis in range(len(shape)) for way in (1, -1)]
        for layer, axis in enumerate(flights, 1):
            landings = grid[layer].ravel(), grid[0].ravel()
            pairs += [neighbours(0, layer, axis), landings, neighbours(layer, layer, axis)]
        self.sources, self.targets = np.concatenate(pairs, axis=1)
        self._analyse(_dissect(grid, flights))
        self._local = threading.local()

    def _analyse(self, parts: "_Parts") -> None:
        outside = self.size
        lengths, pivots, children = parts.counts.T.copy()
        states, fronts = np.where(parts.states < 0, outside, parts.states), len(pivots)
        first = np.concatenate([[0], np.cumsum(lengths)])
        front_of = np.repeat(np.arange(fronts), lengths)
        keys = front_of * (outside + 1) + states
        order = np.argsort(keys)
        keys = keys[order]

        def place(front: Ints, state: Ints) -> Ints:
            found = np.searchsorted(keys, front * (outside + 1) + state)
            return order[np.minimum(found, len(keys) - 1)] - first[front]

        parent = np.arange(fronts)
        waiting: list[int] = []
        height = highest = 0
        updates = ((lengths - pivots) ** 2).tolist()
        for front, count in enumerate(children.tolist()):
            for _ in range(count):
                parent[child := waiting.pop()] = front
                height -= updates[child]
            waiting.append(front)
            height += updates[front]
            highest = max(highest, height)

        owner = np.empty(self.size, dtype=np.int64)
        is_pivot = np.arange(len(states)) - first[front_of] < pivots[front_of]
        self.order = states[is_pivot]  # of elimination
        owner[self.order] = front_of[is_pivot]
        home = np.minimum(owner[self.sources], owner[self.targets])
        edges = np.argsort(home, kind="stable")
        home = home[edges]  # sorted, which makes the searches quick
        edge_place = place(home, self.sources[edges]) * lengths[home] + place(
            home, self.targets[edges]
        )
        self._fronts = (
            first,
            states,
            pivots,
            children,
            place(parent[front_of], states),
            np.searchsorted(home, np.arange(fronts + 1)),
            edges,
            edge_place,
        )
        self._room = (lengths.max() ** 2, highest, fronts, lengths @ pivots)

    def occupation(self, rates: Floats, entry: Floats, exit_rates: Floats) -> Floats:
        """The mean time in each state, of a chain that starts by `entry`, until it exits."""
        from comk_tui.kernels import compiler, elimination

        total = np.bincount(self.sources, rates, self.size) + exit_rates
        total[total == 0] = np.inf  # a state with no way out, which the elimination reports
        if not hasattr(self._local, "work"):  # kept, since fresh pages cost as much as the solve
            front, stack, waiting, columns = self._room
            self._local.work = elimination.Workspace(
                np.empty(front), np.empty(stack), np.empty(waiting, np.int64), np.empty(columns)
            )
        visits = np.empty(self.size + 1)
        arguments: tuple[Any, ...] = (
            elimination.Fronts(*self._fronts),
            rates / total[self.sources],
            entry,
            exit_rates / total,
            self._local.work,
            visits,
        )
        trap = compiler.compile_routine(elimination.expected_visits, arguments)(*arguments)
        if trap >= 0:
            raise TrapError(trap)
        return visits[:-1] / total

    def stationary(self, rates: Floats, likely: int = 0) -> Floats:
        """The stationary distribution: the times spent in a cycle from one state back to it.

        That state must not be vanishingly rare. If `likely` is, the solve finds a better one.
        """
        for _ in range(_ROOT_TRIES):
            try:
                return self._cycle(rates, likely)
            except TrapError as trap:
                likely = trap.state
        raise RunError(
            "there is no unique stationary density: some regions never exchange probability, "
            "or less than once in 1e120 tries; raise the noise, or narrow [bins] to one of them"
        )

    def _cycle(self, rates: Floats, root: int) -> Floats:
        leaving, returning = self.sources == root, self.targets == root
        entry = np.bincount(self.targets[leaving], rates[leaving], self.size)
        exit_rates = np.bincount(self.sources[returning], rates[returning], self.size)
        exit_rates[root] = 1.0  # nothing reaches the root now, but no state may be a trap
        outflow = entry.sum() or 1.0
        times = self.occupation(
            np.where(leaving | returning, 0, rates), entry / outflow, exit_rates
        )
        times[root] = 1 / outflow
        if not np.isfinite(total := times.sum()):
            raise TrapError(int(np.nan_to_num(times).argmax()))
        return times / total


_ROOT_TRIES = 8


class TrapError(Exception):
    """The chain practically never gets out of the region of this state."""

    def __init__(self, state: int) -> None:
        self.state = state


_lock = threading.Lock()


def lattice(shape: tuple[int, ...], flights: tuple[int, ...] = ()) -> Lattice:
    """The lattice of a shape, analysed once for all the solves and threads that need it."""
    with _lock:
        return _lattices(shape, flights)


_lattices = functools.lru_cache(maxsize=4)(Lattice)


class _Parts(NamedTuple):
    """Fronts, children first. Each has its pivots, the states around its box, and −1 for the
    outside.
    """

    states: Ints
    counts: Ints  # a row for each front: its length, its pivots, and its children


def _dissect(grid: Ints, flights: tuple[int, ...]) -> _Parts:
    # Boxes of one shape, against the same walls, differ only by a shift, so few are worked out.
    known: dict[tuple[tuple[int, bool, bool], ...], tuple[int, _Parts]] = {}

    def states(box: _Box, across: int | None = None) -> Ints:
        """From outside a box, only the flights that cross its side can reach it."""
        layers = [0, *(n for n, axis in enumerate(flights, 1) if across in (None, axis))]
        within = grid[(slice(None), *(slice(max(start, 0), stop) for start, stop in box))]
        return within[layers].ravel()

    def parts(box: _Box) -> _Parts:
        def along(axis: int, span: tuple[int, int]) -> _Box:
            return (*box[:axis], span, *box[axis + 1 :])

        key = tuple(
            (b - a, a == 0, b == end) for (a, b), end in zip(box, grid.shape[1:], strict=True)
        )
        corner = int(grid[(0, *(start for start, _ in box))])
        if key in known:
            first, same = known[key]
            return _Parts(np.where(same.states < 0, -1, same.states + corner - first), same.counts)
        sides = [
            states(along(axis, span), axis)
            for axis, (start, stop) in enumerate(box)
            for span in ((start - 1, start), (stop, stop + 1))
        ]
        lengths, halves, pivots = [stop - start for start, stop in box], [], box
        if math.prod(lengths) > _LEAF:
            start, stop = box[axis := lengths.index(max(lengths))]
            middle = (start + stop) // 2
            halves = [parts(along(axis, span)) for span in ((start, middle), (middle + 1, stop))]
            pivots = along(axis, (middle, middle + 1))
        own = np.concatenate([states(pivots), *sides, [-1]])
        front = _Parts(own, np.array([[len(own), len(states(pivots)), len(halves)]]))
        known[key] = corner, _Parts(*map(np.concatenate, zip(*halves, front, strict=True)))
        return known[key][1]

    return parts(tuple((0, length) for length in grid.shape[1:]))

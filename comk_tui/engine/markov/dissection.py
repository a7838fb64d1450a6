"""The order in which a grid's states are eliminated: nested dissection.

Eliminating a state links all of its neighbours to each other, so the order decides the cost. Cut a
box of tiles in two by a line: the halves then touch only through that line. So eliminate each half,
in the same way, and the line last (George, SIAM J. Numer. Anal. 10:345, 1973). For n states in a
plane that takes O(n^1.5) operations.

    a a a c b b b      Each half (a, b) is a child of the line between them (c).
    a a a c b b b      When the halves are gone, the states of the line are linked to each other,
    a a a c b b b      and to those just outside the whole box.

A *front* is the dense matrix in which one line is eliminated. Its states are that line's, which are
its *pivots*, then those just outside its box, and last `OUTSIDE`, which stands for entry and exit.
"""

import math
from typing import NamedTuple

import numpy as np

from comk_tui.arrays import Ints

OUTSIDE = -1
_LEAF = 12  # tiles in a box that is not worth dividing
_Box = tuple[tuple[int, int], ...]  # a start and a stop on each axis


class Dissection(NamedTuple):
    """Fronts, each after its children."""

    states: Ints  # those of each front in turn
    lengths: Ints  # how many states each front has,
    pivots: Ints  # how many of them it eliminates,
    children: Ints  # and whether it has 0 or 2 children

    def shifted(self, offset: int) -> "Dissection":
        """The same fronts, for a box whose states' numbers are all higher by `offset`."""
        return self._replace(states=np.where(self.states == OUTSIDE, OUTSIDE, self.states + offset))


def dissect(numbers: Ints, flights: tuple[int, ...]) -> Dissection:
    """`numbers[layer, i, j]` is the number of a state. Layer 0 is the tiles themselves, and layer
    n is the flights along the axis `flights[n − 1]`.
    """
    box = tuple((0, size) for size in numbers.shape[1:])
    return _Dissector(numbers, flights, (1,) * len(box)).fronts(box)


def dissect_jumps(numbers: Ints, reach: tuple[int, ...]) -> Dissection:
    """As `dissect`, where an edge may go any way, and up to `reach` tiles along each axis."""
    box = tuple((0, size) for size in numbers.shape[1:])
    return _JumpDissector(numbers, (), reach).fronts(box)


class _Dissector:
    def __init__(self, numbers: Ints, flights: tuple[int, ...], reach: tuple[int, ...]) -> None:
        self._numbers, self._flights, self._reach = numbers, flights, reach
        self._known: dict[tuple[tuple[int, int, int], ...], tuple[int, Dissection]] = {}

    def fronts(self, box: _Box) -> Dissection:
        """Boxes of one shape, against the same walls, differ by a shift, so few are divided."""
        likeness = tuple(
            (stop - start, min(start, reach), min(size - stop, reach))
            for (start, stop), size, reach in zip(
                box, self._numbers.shape[1:], self._reach, strict=True
            )
        )
        corner = int(self._numbers[(0, *(start for start, _ in box))])
        if likeness not in self._known:
            self._known[likeness] = corner, self._divide(box)
        first_corner, fronts = self._known[likeness]
        return fronts.shifted(corner - first_corner)

    def _divide(self, box: _Box) -> Dissection:
        """The fronts of both halves, then the box's own. A small box is one front."""
        sides = [stop - start for start, stop in box]
        halves, line = [], box
        # A line must be as thick as an edge is long, and leave something on either side.
        room = [side / r if side > r + 1 else 0 for side, r in zip(sides, self._reach, strict=True)]
        if math.prod(sides) > _LEAF and any(room):
            axis = room.index(max(room))
            (start, stop), thickness = box[axis], self._reach[axis]
            middle = (start + stop - thickness + 1) // 2
            halves = [
                self.fronts(_slab(box, axis, start, middle)),
                self.fronts(_slab(box, axis, middle + thickness, stop)),
            ]
            line = _slab(box, axis, middle, middle + thickness)
        pivots = self._states(line)
        states = np.concatenate([pivots, *self._border(box), [OUTSIDE]])
        own = Dissection(states, *np.array([[len(states)], [len(pivots)], [len(halves)]]))
        return Dissection(*map(np.concatenate, zip(*halves, own, strict=True)))

    def _border(self, box: _Box) -> list[Ints]:
        """The states just outside each side of a box that have an edge into or out of it."""
        return [
            self._states(_slab(box, axis, place, place + 1), flying_along=axis)
            for axis, (start, stop) in enumerate(box)
            for place in (start - 1, stop)
        ]

    def _states(self, box: _Box, flying_along: int | None = None) -> Ints:
        """A box's tiles and flights: all of those, or only the flights along one axis."""
        flights = [n for n, axis in enumerate(self._flights, 1) if flying_along in (None, axis)]
        spans = (slice(max(start, 0), stop) for start, stop in box)
        return self._numbers[(slice(None), *spans)][[0, *flights]].ravel()


class _JumpDissector(_Dissector):
    def _border(self, box: _Box) -> list[Ints]:
        """All that is within reach of a box, at its corners too."""
        sides = []
        for axis, ((start, stop), reach) in enumerate(zip(box, self._reach, strict=True)):
            sides += [_slab(box, axis, start - reach, start), _slab(box, axis, stop, stop + reach)]
            box = _slab(box, axis, start - reach, stop + reach)
        return [self._states(side) for side in sides]

    def _states(self, box: _Box, flying_along: int | None = None) -> Ints:
        """A box's states in every layer."""
        spans = (slice(max(start, 0), stop) for start, stop in box)
        return self._numbers[(slice(None), *spans)].ravel()


def _slab(box: _Box, axis: int, start: int, stop: int) -> _Box:
    """The box with another extent on one axis."""
    return (*box[:axis], (start, stop), *box[axis + 1 :])

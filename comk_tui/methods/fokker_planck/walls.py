"""How far each variable can go, and the states that absorb."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.dynamics.system import System
from comk_tui.methods.fokker_planck.assembly import Coefficients
from comk_tui.model.calculus import Calculus
from comk_tui.model.expression import walk

_GAP = 1e-3  # of a variable's size: what stands for a molecule, where it is not a count


@dataclass(frozen=True)
class Room:
    """The range that an axis may take up."""

    ends: tuple[float, float]
    held: tuple[bool, bool]  # whether an end is a count that only the drift can leave
    molecule: float  # the amount of one; 0 unless the variable is a count
    by_hand: str = ""  # the scale, if the user has fixed the ends

    def with_end(self, side: int, end: float) -> "Room":
        """With a plain wall in place of the lower end (`side` 0) or the upper (1)."""
        if side:
            return replace(self, ends=(self.ends[0], end), held=(self.held[0], False))
        return replace(self, ends=(end, self.ends[1]), held=(False, self.held[1]))


def ceiling(system: System, name: str) -> float:
    """The count N at which every reaction that raises a variable stops, as k (N − G) does; or inf.

    It is sought among the zeros of the differences that hold this variable alone.
    """
    row, calculus = system.variables.index(name), Calculus()
    rising = [
        f for f, step in zip(system.fluxes, system.stoichiometry[row], strict=True) if step > 0
    ]
    size = np.abs(system.initial).max() or 1 / system.model.system_size
    trials = size * np.random.default_rng(0).lognormal(0, 2, (len(system.variables), 20))
    for node in walk(rising):
        if node.op == "-" and node.symbols & {*system.variables} == {name}:
            line = system.function([node, calculus.derivative(node, name)])
            value, slope = line(np.full(len(system.variables), size))
            if slope and (zero := float(f"{size - value / slope:.14g}")) >= system.initial[row]:
                rates = system.function(rising)
                there, halfway = trials.copy(), trials.copy()
                there[row], halfway[row] = zero, zero / 2
                stops = (np.abs(rates(there)) <= 1e-10 * np.abs(rates(halfway))).all()
                count = zero * system.model.system_size  # molecules would jump over a fraction
                if stops and count > 0 and math.isclose(count, round(count)):
                    return zero
    return math.inf


class Absorbing(NamedTuple):
    """States that are never left: those at which the variables of these axes have these values."""

    axes: tuple[int, ...]
    values: tuple[float, ...]
    gaps: tuple[float, ...]  # one molecule of each

    def within(self, points: Floats, molecules: float) -> Floats:
        """Whether each point is this near to them."""
        parts = zip(self.axes, self.values, self.gaps, strict=True)
        near = [np.abs(points[axis] - value) < molecules * gap for axis, value, gap in parts]
        return np.asarray(np.all(near, axis=0))

    def describe(self, names: Sequence[str]) -> str:
        """Such as "I = 0"."""
        parts = zip(self.axes, self.values, strict=True)
        return " and ".join(f"{names[axis]} = {value:g}" for axis, value in parts)


def absorbing_states(
    coefficients: Coefficients, noise: Sequence[float], rooms: Sequence[Room], sizes: Floats
) -> list[Absorbing]:
    """The ends of the physical `rooms`, or else their corners, that have no drift and no noise.

    Noise that falls as fast as the distance, like σ x, never gets there, and so does not count.
    """
    gaps = np.array([room.molecule or _GAP * s for room, s in zip(rooms, sizes, strict=True)])
    trials = np.outer(sizes, [*np.geomspace(1e-3, 1e2, 21), -1])
    trials = np.array([np.clip(row, *room.ends) for row, room in zip(trials, rooms, strict=True)])
    found: list[Absorbing] = []
    for count in range(1, len(rooms) + 1):
        for axes, sides in itertools.product(
            itertools.combinations(range(len(rooms)), count),
            itertools.product((0, 1), repeat=count),
        ):
            rows = list(axes)
            ends = [rooms[axis].ends[side] for axis, side in zip(axes, sides, strict=True)]
            if not all(map(math.isfinite, ends)) or any(len(one.axes) < count for one in found):
                continue
            at, near, further = trials.copy(), trials.copy(), trials.copy()
            inward = 1e-3 * gaps[rows] * (1 - 2 * np.array(sides))
            for points, steps in ((at, 0), (near, 1), (further, 2)):
                points[rows] = (ends + steps * inward)[:, None]
            on, one, two = (coefficients.variance_at(x, noise)[rows] for x in (at, near, further))
            still = not on.any() and not coefficients.drift(at)[rows].any()
            if still and (rooms[axes[0]].molecule or (two < 3.99 * one).any()):
                found.append(Absorbing(axes, tuple(ends), tuple(gaps[rows].tolist())))
    return found


def short_of(rooms: Sequence[Room], absorbing: Sequence[Absorbing]) -> tuple[Room, ...]:
    """The rooms with a wall half a molecule before each end that absorbs."""
    kept = list(rooms)
    for states in absorbing:
        if len(states.axes) == 1:
            (axis,), (value,), (gap,) = states
            for side, wall in enumerate((value + gap / 2, value - gap / 2)):
                if abs(kept[axis].ends[side] - value) < gap / 2:
                    kept[axis] = kept[axis].with_end(side, wall)
    return tuple(kept)

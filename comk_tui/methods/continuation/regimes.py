"""Regimes: the intervals of a parameter's range over which the fixed points are of the same sorts.

Where one is stable, the fixed points name the regime. Where none is, a trajectory is followed for a
while, to tell amounts that circle from those that run away or turn negative.
"""

import contextlib
import itertools
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from comk_tui.arrays import Floats, Ints
from comk_tui.dynamics.scales import characteristic_amounts
from comk_tui.dynamics.system import System
from comk_tui.errors import RunError
from comk_tui.methods.continuation.arclength import BRANCH
from comk_tui.methods.ode.equations import RateEquations
from comk_tui.methods.ode.stepping import Stepper

_SAME_VALUE = 1e-5  # relative: how well the end of a branch is known
_STEPS, _RTOL = 1000, 1e-5  # of a trajectory
_FAR = 1e8  # times the largest amount that matters


@dataclass(frozen=True, eq=False)
class Branches:
    """The arrays have an entry, or a column, for each fixed point, branch after branch."""

    number: Floats  # of its branch
    unstable: Floats  # how many eigenvalues have a positive real part
    neutral: Floats  # and how many have none
    states: Floats
    value: Floats  # of the parameter

    @staticmethod
    def of(rows: Floats) -> "Branches":
        """From the rows that a `Continuation` gives."""
        return Branches(rows[:, 0], rows[:, 1], rows[:, 2], rows[:, 3:-1].T, rows[:, -1])

    @property
    def stable(self) -> Floats:
        """Whether every eigenvalue has a negative real part."""
        return (self.unstable == 0) & (self.neutral == 0)

    def at(self, value: float) -> Ints:
        """The index of a point beside each place where a branch passes this value."""
        ends = np.flatnonzero(np.diff(self.value > value) & (np.diff(self.number) == 0))
        # Of a chord's two ends, the nearer one cannot lie beyond a change of stability.
        later_is_nearer = np.abs(self.value[ends + 1] - value) < np.abs(self.value[ends] - value)
        return np.where(later_is_nearer, ends + 1, ends)


class Interval(NamedTuple):
    """A part of the range, with no special point or end of a branch within it."""

    low: float
    high: float

    @property
    def inside(self) -> float:
        """Near the middle, but off the round numbers."""
        return self.low + 0.4863 * (self.high - self.low)


def intervals(low: float, high: float, special: Floats, scale: float) -> list[Interval]:
    """The range, cut at a `Continuation`'s special points. `scale` is that of its parameter."""
    edges = [low, high]
    for kind, value in sorted(special[:, [0, -1]].tolist()):
        # Branches often end where they cross another, or on either side of one pole.
        share = _SAME_VALUE if kind >= BRANCH else 1e-10
        is_new = np.abs(np.array(edges) - value).min() > share * (abs(value) + 1e-2 * scale)
        if is_new and low < value < high:
            edges.append(value)
    return [Interval(*ends) for ends in itertools.pairwise(sorted(edges))]


def regime_name(system: System, branches: Branches, points: Ints) -> str:
    """What a system does whose fixed points are these, among those of the branches."""
    unstable, stable = branches.unstable[points], int(branches.stable[points].sum())
    if stable == 1:
        return "excitable" if len(points) > 2 and 1 in unstable else "monostable"
    if stable > 1:
        return "bistable" if stable == 2 else "multistable"
    if 0 in unstable:
        return "neutral"
    if not len(points):
        names = {_Fate.ESCAPES: "unbounded", _Fate.LEAVES: "unphysical"}
        return names.get(_fate(system, system.initial, may_leave=True), "unknown")
    # Start beside the point that is likeliest to be circled.
    states = branches.states[:, points]
    centre = max(range(len(points)), key=lambda i: (unstable[i] % 2 == 0, states[:, i].min()))
    aside = np.linspace(1.01, 1.02, len(states)) * (0.9 * states[:, centre] + 0.1 * system.initial)
    escapes = _fate(system, aside, may_leave=False) is _Fate.ESCAPES
    if escapes or len(states) == 1:
        return "unbounded"
    return "oscillatory" if len(states) > 2 or (unstable % 2 == 0).any() else "unbounded"


class _Fate(Enum):
    ESCAPES = auto()
    LEAVES = auto()  # the physical range
    STAYS = auto()


def _fate(system: System, start: Floats, may_leave: bool) -> _Fate:
    """Where a trajectory goes in so many steps. Those of one that escapes soon grow very long."""
    equations, amounts = RateEquations.of(system), characteristic_amounts(system)
    equations.initial[: len(start)] = start
    size, atol = max(amounts[-1], np.abs(start).max()), 1e-9 * amounts[0]
    speed = np.abs(equations.drift(equations.initial)).max()
    if not 0 < speed < np.inf:
        return _Fate.STAYS
    stepper = Stepper(equations, 1e30 * size / speed, _RTOL, atol, most_steps=_STEPS)
    sizes = [0.0]
    with contextlib.suppress(RunError):
        for piece in stepper.pieces():
            state = piece.last_state
            troubles = equations.health.troubles(state, 0, 1e3 * atol)
            if may_leave and troubles[: 1 + len(system.species)].any():
                return _Fate.LEAVES
            sizes.append(np.abs(state[: len(start)]).max())
            if sizes[-1] > _FAR * size:
                return _Fate.ESCAPES
    # A blow-up stops the solver, and growth like ln t outlasts it.
    has_ended = stepper.steps <= _STEPS
    is_growing = sizes[-1] > 10 * size and sizes[-1] > 1.001 * max(sizes[:-10], default=np.inf)
    return _Fate.ESCAPES if has_ended and is_growing else _Fate.STAYS

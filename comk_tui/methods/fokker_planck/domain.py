"""The domain on which the equation is solved, found from the model alone.

It starts around the fixed points. A rough solution then shows what each wall cuts off, and where
tiles are needed. Walls move out until they cut off next to nothing of the mass or of the moments,
and in again where there is nothing to hold. That is repeated until the tiles stay where they are.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from comk_tui.arrays import Arrays, Floats
from comk_tui.errors import RunError
from comk_tui.methods.fokker_planck.assembly import Coefficients, UndefinedError
from comk_tui.methods.fokker_planck.equation import Equation
from comk_tui.methods.fokker_planck.grid import KNOTS, Grid, GridAxis, Span, marginal
from comk_tui.methods.fokker_planck.spacing import Warp, quantile, tail
from comk_tui.methods.fokker_planck.walls import Room
from comk_tui.tasks import Context, Slice, Stage


class _Effort(NamedTuple):
    tiles: int  # on an axis of a rough solution
    moment: float  # the share of a moment that a wall may cut off
    reach: float  # the furthest that a wall may go, in widths of the first domain
    depth: float  # how near to a physical end tiles may shrink, over the variable's size


_EFFORT = {1: _Effort(480, 1e-5, 1e20, 1e-20), 2: _Effort(48, 2e-3, 1e8, 1e-4)}  # by dimension
_MASS = 1e-8  # that a wall may cut off
_SPREADS = 6  # the first domain reaches this many standard deviations from each fixed point
_ROUNDS = 40
_STILL = 0.04  # of an axis: tiles that move less have settled
_REAL_MASS = 1e-3
# The mass below which tiles stop shrinking. A count has no fine structure under one molecule.
_LINEAR, _LINEAR_COUNTS = 1e-3, 0.2


@dataclass(frozen=True, eq=False)
class Anchors:
    """Fixed points, or failing those the initial state. Each has a column in `states`."""

    states: Floats
    rates: Floats  # the slowest at which each is approached or left; NaN if it is no fixed point
    stable: Floats  # of booleans
    sizes: Floats  # a typical amount of each variable


@dataclass(frozen=True, eq=False)
class Passage:
    """From a state, until the variable of one axis reaches a threshold."""

    start: Floats
    axis: int
    threshold: float


@dataclass(frozen=True)
class Thresholds:
    """Where episodes lie on one axis."""

    axis: int
    above: float  # time above this counts in the fraction
    enter: float  # an episode begins on reaching this,
    reset: float  # and ends on reaching this


@dataclass(frozen=True, eq=False)
class Domain:
    """A span for each variable."""

    names: tuple[str, ...]
    spans: tuple[Span, ...]

    def grid(self, shape: Sequence[int], thresholds: Thresholds | None = None) -> Grid:
        """The domain in this many tiles, with the thresholds of episodes at centres."""
        centred = {thresholds.axis: (thresholds.reset, thresholds.enter)} if thresholds else {}
        axes = (span.axis(shape[i], centred.get(i, ())) for i, span in enumerate(self.spans))
        return Grid(self.names, tuple(axes))


@dataclass(frozen=True, eq=False)
class DomainSearch:
    """The task that finds a domain for the stationary densities at all of `noises`.

    With `thresholds`, it also holds the states beyond them, however rare. With `passage`, it is
    for that alone, and ends at its threshold.
    """

    names: tuple[str, ...]
    coefficients: Coefficients
    rooms: tuple[Room, ...]
    anchors: Anchors
    noises: tuple[tuple[float, ...], ...]
    thresholds: Thresholds | None = None
    passage: Passage | None = None
    moments: bool = False  # whether the mean and the sd must settle, as well as the mass

    def run(self, context: Context) -> Domain:
        """Search, as a stage of its own."""
        (found,) = context.map(Stage("Fokker-Planck domain", self))
        held = [(bool(low), bool(high)) for low, high in found["held"]]
        return Domain(self.names, tuple(map(Span, found["knots"], held)))

    def __call__(self, index: int, state: Arrays | None, seconds: float) -> Slice:
        spans = self.spans()
        knots, held = [span.knots for span in spans], [span.held for span in spans]
        return Slice({"knots": np.array(knots), "held": np.array(held)})

    def spans(self) -> list[Span]:
        """The result of the search."""
        effort = _EFFORT[len(self.names)]
        axes = [self._first_axis(index, effort) for index in range(len(self.names))]
        if all(room.by_hand for room in self.rooms):
            return [axis.span for axis in axes]
        for _ in range(_ROUNDS):
            solved = [axis.span for axis in axes]
            grid = Grid(self.names, tuple(span.axis(effort.tiles) for span in solved))
            try:
                masses = self._masses(Equation.of(grid, self.coefficients))
            except UndefinedError as fault:
                _retreat(axes, fault)
                continue
            if not masses:
                break
            moved = [
                axis.adapt(grid.axes[i], [marginal(mass, i) for mass in masses], self.moments)
                for i, axis in enumerate(axes)
            ]
            if not any(moved) or any(axis.exhausted for axis in axes):
                break
        for axis in axes:
            if axis.fault and axis.blocked_mass > _REAL_MASS:
                raise axis.fault
        return solved

    def _first_axis(self, index: int, effort: _Effort) -> "_AxisSearch":
        marks, room = self.anchors, self.rooms[index]
        states, size = marks.states[index], marks.sizes[index]
        variance = self.coefficients.variance_at(marks.states, self.noises[0])[index]
        with np.errstate(all="ignore"):
            spreads = np.sqrt(variance / (2 * marks.rates))
        spreads = _SPREADS * np.where((spreads > 0) & (spreads < np.inf), spreads, size / 10)
        around = np.array([states - spreads, states + spreads])
        first, kept = list(around.ravel()), list(around[:, marks.stable].ravel())
        core = list(states[marks.stable] if marks.stable.any() else states)
        if passage := self.passage:
            start = passage.start[index]
            kept, core = (
                [start - spreads.min() / _SPREADS, start + spreads.min() / _SPREADS],
                [start],
            )
            if passage.axis == index:
                room = room.with_end(1, passage.threshold)
                kept.append(passage.threshold)
        elif self.thresholds and self.thresholds.axis == index:
            margin = spreads.min() / _SPREADS
            first += [self.thresholds.reset - margin, self.thresholds.enter + margin]
        return _AxisSearch(room, effort, size, [*first, *kept], kept, core)

    def _masses(self, equation: Equation) -> list[Floats]:
        """The distributions that the domain must hold. The first matters most."""
        grid = equation.grid
        if passage := self.passage:
            solved = equation.occupation(passage.start, passage.axis, self.noises[0])
            if solved is None:
                return []
            times, exits = solved
            along = grid.along(passage.axis, marginal(times, passage.axis))
            masses = [times, along * exits.sum(axis=passage.axis, keepdims=True)]
        else:
            masses = []
            for noise in self.noises:
                try:
                    masses.append(equation.stationary(noise))
                except UndefinedError:
                    raise
                except RunError:  # no unique density: the solve itself will say so
                    continue
            if masses and (limits := self.thresholds):
                faces = grid.axes[limits.axis].faces
                for beyond in (faces[1:] > limits.above, faces[:-1] <= limits.reset):
                    masses.append(masses[0] * grid.along(limits.axis, beyond))
        return [mass / mass.sum() for mass in masses if mass.sum() > 1e-130]


class _AxisSearch:
    """The search on one axis. It starts around `first`, and always holds `kept`."""

    def __init__(
        self,
        room: Room,
        effort: _Effort,
        size: float,
        first: Sequence[float],
        kept: Sequence[float],
        core: Sequence[float],
    ) -> None:
        self._room, self._effort, self._size = room, effort, size
        self._kept = np.clip(kept, *room.ends)
        self.walls = np.clip([min(first), max(first)], *room.ends)
        if room.by_hand:
            self.walls = np.array(room.ends)
        elif self.walls[0] == self.walls[1]:
            self.walls = np.clip(self.walls + np.array([-size, size]), *room.ends)
        self.sound = np.clip([min(core), max(core)], *self.walls)  # where the equation is defined
        width = self.walls[1] - self.walls[0]
        self._furthest = self.walls + np.array([-1, 1]) * effort.reach * width
        self._growth = [1.0, 1.0]
        self._blocked: set[int] = set()
        self.fault: UndefinedError | None = None
        self.blocked_mass, self.exhausted = 0.0, False
        self._warp = Warp(float(self.sound[0]), min(size, width))
        self.span = self._span()

    def _span(self, axis: GridAxis | None = None, masses: Sequence[Floats] = ()) -> Span:
        room, (low, high) = self._room, self.walls
        held = (room.held[0] and low == room.ends[0], room.held[1] and high == room.ends[1])
        if room.by_hand:
            space = np.geomspace if room.by_hand == "log" else np.linspace
            return Span(space(low, high, KNOTS), held)
        return Span(self._warp.knots(low, high, axis, masses), held)

    def block(self, side: int, place: float, fault: UndefinedError) -> None:
        """Keep a wall short of a place at which the equation is undefined."""
        if self._room.by_hand:
            raise fault
        self.walls[side] = place + 0.02 * (self.sound[side] - place)
        self._room = self._room.with_end(side, self.walls[side])
        self._kept = np.clip(self._kept, *self._room.ends)
        self._blocked.add(side)
        self.fault, self.span = fault, self._span()

    def adapt(self, axis: GridAxis, masses: Sequence[Floats], moments: bool) -> bool:
        """Move the walls and the tiles to suit these marginals. Returns whether they moved much."""
        self.sound = self.walls.copy()
        if self._room.by_hand:
            return False
        cut = [tail(axis, masses[0], side).shares[0] for side in self._blocked]
        self.blocked_mass = max(cut, default=0.0)
        widened = [self._widen(axis, masses, side, moments) for side in (0, 1)]
        if not any(widened):
            self.walls = np.array([self._trimmed(axis, masses, side, moments) for side in (0, 1)])
        self._warp = self._warped(axis, masses)
        old, new = self.span, self._span(axis, masses)
        if (np.diff(new.knots) <= 1e-11 * np.abs(new.knots[1:])).any():  # all but a point mass
            return False
        self.span, even = new, np.linspace(0, 1, KNOTS)
        return any(widened) or np.abs(np.interp(old.knots, new.knots, even) - even).max() > _STILL

    def _widen(self, axis: GridAxis, masses: Sequence[Floats], side: int, moments: bool) -> bool:
        wall, outward = self.walls[side], 1 if side else -1
        if wall == self._room.ends[side]:
            return False
        tails = [tail(axis, mass, side) for mass in masses]
        cuts_mass = any(one.shares[0] > _MASS for one in tails)
        # An infinite moment would push the wall out for ever.
        finite = [order for order in (1, 2) if moments and tails[0].power > order + 0.05]
        if not cuts_mass and not (tails[0].shares[finite] > self._effort.moment).any():
            self._growth[side] = 1.0
            return False
        if outward * (wall - self._furthest[side]) >= 0:
            self.exhausted |= tails[0].shares[0] > _REAL_MASS
            return False
        step = self._growth[side] * (axis.high - axis.low)
        self.walls[side] = np.clip(wall + outward * step, *self._room.ends)
        self._growth[side] = min(4 * self._growth[side], 100)
        return True

    def _trimmed(self, axis: GridAxis, masses: Sequence[Floats], side: int, moments: bool) -> float:
        """The wall, moved in over tiles that hold far less than would move it out again."""
        inward, median = slice(None, None, -1 if side else 1), quantile(axis, masses[0], 0.5)
        needed = np.max([mass[inward].cumsum() for mass in masses], axis=0) > _MASS / 100
        for order in (1, 2) if moments else ():
            part = (masses[0] * np.abs(axis.centres - median) ** order)[inward].cumsum()
            needed |= part > part[-1] * self._effort.moment / 1000
        wall = axis.faces[inward][max(int(needed.argmax()) - 1, 0)]
        wall, end = (max if side else min)([wall, *self._kept]), self._room.ends[side]
        if abs(wall - end) < 0.2 * abs(median - end):  # little is saved by stopping short of it
            return end
        return float(np.clip(wall, axis.low, axis.high))

    def _warped(self, axis: GridAxis, masses: Sequence[Floats]) -> Warp:
        """Logarithmic from the lower end, as far down as there is mass; or about the median."""
        end, median = self._room.ends[0], quantile(axis, masses[0], 0.5)
        if self.walls[0] > end:
            spread = quantile(axis, masses[0], 0.9) - quantile(axis, masses[0], 0.1)
            return Warp(median, 2 * spread)
        least = self._room.molecule / 2 if self._room.held[0] else self._effort.depth * self._size
        share = _LINEAR_COUNTS if self._room.molecule else _LINEAR
        lowest = min(quantile(axis, mass, share) for mass in masses)
        return Warp(end, max(lowest - end, least))


def _retreat(axes: Sequence[_AxisSearch], fault: UndefinedError) -> None:
    """Draw in the wall that has passed the nearest of the fault's points, or raise the fault."""
    assert fault.points is not None
    excess = np.zeros((len(axes), 2, fault.points.shape[1]))
    for index, axis in enumerate(axes):
        for side in (0, 1):
            if stretch := axis.walls[side] - axis.sound[side]:
                excess[index, side] = (fault.points[index] - axis.sound[side]) / stretch
    nearest = excess.max(axis=(0, 1)).argmin()
    if excess[..., nearest].max() <= 0:
        raise fault
    index, side = divmod(int(excess[..., nearest].argmax()), 2)
    axes[index].block(side, fault.points[index, nearest], fault)

"""Branches of fixed points, by pseudo-arclength continuation in one parameter (Keller, 1977).

Each step predicts along the tangent, and corrects by Newton's method in the plane across it, so a
branch is followed around its folds. Lengths are measured in asinh(x/scale), which is like ln x but
passes through zero, so that branches over many decades take even steps. Wherever the number of
unstable eigenvalues changes, bisection along the arc finds the place.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from comk_tui.arrays import Arrays, Floats
from comk_tui.model.evaluation import Function
from comk_tui.tasks import Slice

FOLD, HOPF, BRANCH, LOST, RUNS_OFF, LEAVES = range(6)  # the last three are how a branch can end
_LONGEST, _SHORTEST = 0.04, 1e-9
_STRAIGHT = 0.995  # the least cosine between successive tangents
_MOST_STEPS = 20_000
_BISECTIONS = 30
_FARTHEST = 100.0  # in asinh units: beyond this, a branch has run off to infinity
_STEEP, _STEEP_STEPS = 1e-6, 25  # so has one whose parameter moves this little for so many steps


class _OnBranch(NamedTuple):
    place: Floats
    tangent: Floats
    eigenvalues: Floats

    @property
    def unstable(self) -> int:
        return int((self.eigenvalues.real > self._rounding).sum())

    @property
    def neutral(self) -> int:
        return int((np.abs(self.eigenvalues.real) <= self._rounding).sum())

    @property
    def _rounding(self) -> Floats:
        """At a centre, the real parts are rounding errors, whose signs mean nothing."""
        sizes = np.abs(self.eigenvalues)
        return np.where(self.eigenvalues.imag != 0, 1e-10 * sizes + 1e-14 * sizes.max(), 0)


@dataclass(frozen=True, eq=False)
class Continuation:
    """The task of all the branches through some seeds. Points are the variables, then the
    parameter.

    It gives `branches`, with rows of (branch, unstable eigenvalues, neutral ones, point), and
    `special`, with rows of (FOLD, HOPF, BRANCH, LOST, RUNS_OFF or LEAVES, point). A branch runs
    off to infinity, or leaves the physical range.
    """

    drift: Function
    jacobian: Function  # by the variables, and then the parameter
    validity: Function  # whether a manifold is unphysical, and the scarcest species
    seeds: Floats
    scales: Floats
    low: float
    high: float

    def __call__(self, index: int, state: Arrays | None, seconds: float) -> Slice:
        branches: list[list[_OnBranch]] = []
        special: list[tuple[int, Floats]] = []
        for seed in np.arcsinh(self.seeds / self.scales):
            if any(_passes(branch, seed) for branch in branches):
                continue
            tangent = np.linalg.svd(self._slopes(seed)[1])[2][-1]
            start = self._point(seed, tangent)
            forward, closed = self._follow(start, special)
            backward = [] if closed else self._follow(self._point(seed, -tangent), special)[0]
            branches.append([*backward[:0:-1], *forward])
        rows = [
            [number, point.unstable, point.neutral, *self._values(point.place)]
            for number, branch in enumerate(branches)
            for point in branch
        ]
        width = len(self.scales)
        return Slice(
            {
                "branches": np.reshape(rows, (-1, width + 3)),
                "special": np.reshape(
                    [[kind, *self._values(at)] for kind, at in special], (-1, width + 1)
                ),
            }
        )

    def _values(self, place: Floats) -> Floats:
        return self.scales * np.sinh(place)

    def _slopes(self, place: Floats) -> tuple[Floats, Floats]:
        """The Jacobian by the variables themselves, and by the coordinates of the arc."""
        matrix = self.jacobian(self._values(place)).reshape(-1, len(place))
        matrix = np.nan_to_num(matrix, posinf=0, neginf=0)
        return matrix[:, :-1], matrix * self.scales * np.cosh(place)

    def _point(self, place: Floats, direction: Floats) -> _OnBranch:
        plain, slopes = self._slopes(place)
        try:
            tangent = np.linalg.solve(np.vstack([slopes, direction]), np.eye(len(place))[-1])
        except np.linalg.LinAlgError:  # exactly where two branches cross
            tangent = direction
        return _OnBranch(place, tangent / np.linalg.norm(tangent), np.linalg.eigvals(plain))

    def _step(
        self, start: _OnBranch, length: float, across: Floats | None = None
    ) -> _OnBranch | None:
        place = guess = start.place + length * start.tangent
        across = start.tangent if across is None else across
        for _ in range(10):
            residual = np.append(self.drift(self._values(place)), across @ (place - guess))
            try:
                change = np.linalg.solve(np.vstack([self._slopes(place)[1], across]), residual)
            except np.linalg.LinAlgError:
                return None
            place = place - change
            if not np.linalg.norm(place - guess) < abs(length) + 1e-7:
                return None
            if np.abs(change).max() < 1e-10:
                return self._point(place, start.tangent)
        return None

    def _is_physical(self, point: _OnBranch) -> bool:
        values = self._values(point.place)
        unphysical, lowest = self.validity(values)
        return bool(unphysical == 0 and lowest >= -1e-9 * self.scales[:-1].max())

    def _follow(
        self, start: _OnBranch, special: list[tuple[int, Floats]]
    ) -> tuple[list[_OnBranch], bool]:
        """The points in one direction, and whether they came back to the start."""
        ends = np.arcsinh(np.array([self.low, self.high]) / self.scales[-1])
        points, length = [start], _LONGEST / 4
        steep, before_steep = 0, len(special)
        while len(points) < _MOST_STEPS and length > _SHORTEST:
            last = points[-1]
            point = self._step(last, length)
            if point is None or point.tangent @ last.tangent < _STRAIGHT:
                length /= 2
                continue
            if not self._is_physical(point):
                if length < 1e-5:
                    special.append((LEAVES, self._exit(last, point)))
                    return points, False
                length /= 4
                continue
            inside = ends[0] <= point.place[-1] <= ends[1]
            for kind, place in self._changes(last, point, length):
                if ends[0] <= place[-1] <= ends[1]:
                    special.append((kind, place))
            if not inside:
                gap = np.clip(point.place[-1], *ends) - point.place[-1]
                edge = self._step(point, gap / point.tangent[-1], np.eye(len(point.place))[-1])
                return [*points, edge] if edge else points, False
            points.append(point)
            if self._is_running_off(point):
                steep += 1
            else:
                steep, before_steep = 0, len(special)
            if steep > _STEEP_STEPS or np.abs(point.place[:-1]).max() > _FARTHEST:
                # Out there an eigenvalue tends to 0, and rounding may have changed its sign.
                special[before_steep:] = [(RUNS_OFF, point.place)]
                return points, False
            if len(points) > 10 and _passes(points[-2:], start.place):
                return points, True
            length = min(1.5 * length, _LONGEST)
        special.append((LOST, points[-1].place))
        return points, False

    def _is_running_off(self, point: _OnBranch) -> bool:
        """Whether a variable is growing beyond all the seeds while the parameter stands still."""
        values = self._values(point.place)
        row = int(np.abs(point.tangent[:-1]).argmax())
        speed = abs(point.tangent[-1]) * np.hypot(values[-1], self.scales[-1])
        return bool(
            speed < _STEEP * (abs(values[-1]) + _STEEP * self.scales[-1])
            and point.tangent[row] * values[row] > 0
            and abs(values[row]) > np.abs(self.seeds[:, row]).max()
        )

    def _exit(self, inside: _OnBranch, outside: _OnBranch) -> Floats:
        """The place between two close points at which the scarcest species runs out."""
        before, after = (self.validity(self._values(p.place))[1] for p in (inside, outside))
        share = before / (before - after) if before > 0 > after else 0
        return inside.place + share * (outside.place - inside.place)

    def _changes(
        self, before: _OnBranch, after: _OnBranch, length: float
    ) -> Iterator[tuple[int, Floats]]:
        """Each change of stability within a step."""
        reached, near = 0.0, before
        while near.unstable != after.unstable and reached < length:
            low, high, far, left = reached, length, after, near
            for _ in range(_BISECTIONS):
                if (middle := self._step(before, (low + high) / 2)) is None:
                    break
                if middle.unstable == near.unstable:
                    low, left = (low + high) / 2, middle
                else:
                    high, far = (low + high) / 2, middle
            if abs(far.unstable - left.unstable) == 2 and _critical(far).imag:
                yield HOPF, far.place
            else:
                yield FOLD if near.tangent[-1] * after.tangent[-1] < 0 else BRANCH, far.place
            reached, near = high, far


def _critical(point: _OnBranch) -> complex:
    return complex(point.eigenvalues[np.abs(point.eigenvalues.real).argmin()])


def _passes(branch: list[_OnBranch], place: Floats) -> bool:
    """Whether a place is on the branch, to within how far the branch bulges from its chords."""
    places = np.array([point.place for point in branch])
    chords, offsets = np.diff(places, axis=0), place - places[:-1]
    squares = np.sum(chords**2, axis=1)
    along = np.clip(np.sum(chords * offsets, axis=1) / np.maximum(squares, 1e-300), 0, 1)
    distances = np.linalg.norm(offsets - along[:, None] * chords, axis=1)
    return bool((distances <= 0.03 * np.sqrt(squares) + 1e-6).any())

"""Switches: the comparisons and roundings in a model's rates and triggers.

While the solver runs, each rate keeps to the branch that it started on, so the solver never meets a
jump. The first moment at which any switch changes is found on its interpolant, and it starts afresh
from there. So a condition that is true only briefly is still seen.

Floating point can pass an equality by. When its two sides cross, the equality is given a *band*, a
few last bits wide, and it holds for as long as their gap stays within that.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.model.evaluation import Function
from comk_tui.model.expression import COMPARISONS, Expr, apply, symbol, walk

ROUNDINGS = ("floor", "ceil")
JUMPS = (*COMPARISONS, *ROUNDINGS)
Path = Callable[[Floats | float], Floats]  # the state at some times

# Shares of a step. The two just inside its ends show which way each gap is heading there.
_PROBES = np.array([0, 1e-4, *np.arange(1, 8) / 8, 1 - 1e-4, 1])
_SECTIONS = np.linspace(0, 1, 65)
_MOST_SECTIONINGS, _MOST_ZOOMS = 25, 60
_LAST_BITS = 8 * np.finfo(float).eps
_ERRORS = 300  # times the tolerance: how far a solution may stray


class Conditions:
    """The switches of some rates and triggers, and those expressions rewritten in terms of them."""

    def __init__(self, rates: Sequence[Expr], triggers: Sequence[Expr]) -> None:
        nodes = [node for node in walk([*rates, *triggers]) if node.op in JUMPS]
        self.roundings = [node for node in nodes if node.op in ROUNDINGS]
        self.equalities = {node.args for node in nodes if node.op == "=="}
        sides = dict.fromkeys(node.args for node in nodes if node.op in COMPARISONS)
        self.bands = {pair: f"band({index})" for index, pair in enumerate(sides)}
        in_rates = (node for node in walk(rates) if node.op in JUMPS)
        self.modes = {node: f"mode({index})" for index, node in enumerate(in_rates)}

    def frozen(self, exprs: Sequence[Expr]) -> list[Expr]:
        """With each switch of a rate replaced by its mode, which is a symbol for its value."""

        def freeze(old: Expr, new: Expr) -> Expr:
            if old not in self.modes:
                return new
            mode = symbol(self.modes[old])
            return mode if old.op in ROUNDINGS else apply("<", 0, mode)

        return _rewrite(exprs, freeze) if self.modes else list(exprs)

    def banded(self, exprs: Iterable[Expr]) -> list[Expr]:
        """With each equality holding throughout its band."""

        def widen(old: Expr, new: Expr) -> Expr:
            if old.op != "==":
                return new
            gap = apply("abs", new.args[0] - new.args[1])
            within = apply("where", apply("<=", gap, symbol(self.bands[old.args])), 1, 0)
            return apply("<", 0, apply("where", new, 1, within))

        return _rewrite(list(exprs), widen)


def _rewrite(exprs: Sequence[Expr], change: Callable[[Expr, Expr], Expr]) -> list[Expr]:
    """`change` gets each operation as it was, and with its arguments rewritten."""
    new: dict[Expr, Expr] = {}
    for node in walk(exprs):
        args = [new[arg] for arg in node.args]
        new[node] = change(node, apply(node.op, *args)) if args else node
    return [new[expr] for expr in exprs]


@dataclass(frozen=True)
class Switches:
    """Functions of the state. A gap is a comparison's left side less its right."""

    levels: Function  # each gap, and then each rounded value
    sizes: Function  # of each comparison's left side
    modes: Function  # its tail is the bands
    is_equality: Floats
    is_solved: Floats  # whether each gap depends on a variable, and so has the solver's error

    @staticmethod
    def of(
        conditions: Conditions,
        variables: Sequence[str],
        state: Sequence[str],
        constants: Mapping[str, float],
    ) -> "Switches":
        """The numerical form of these conditions."""
        pairs, bands = list(conditions.bands), list(conditions.bands.values())
        gaps = [left - right for left, right in pairs]
        return Switches(
            levels=Function.of([*gaps, *conditions.roundings], state, constants),
            sizes=Function.of([apply("abs", left) for left, _ in pairs], state, constants),
            modes=Function.of(conditions.banded(conditions.modes), state, constants, bands),
            is_equality=np.array([pair in conditions.equalities for pair in pairs], dtype=bool),
            is_solved=np.array([not g.symbols.isdisjoint(variables) for g in gaps], dtype=bool),
        )


class Change(NamedTuple):
    """Two neighbouring times, between which a switch changes."""

    before: float
    after: float
    state: Floats  # at the later one
    levels: Floats  # with a column for each time
    speeds: Floats  # of the gaps


class Watch:
    """Follows the switches along one trajectory."""

    def __init__(self, switches: Switches, rtol: float, atol: float) -> None:
        self._switches, self._rtol, self._atol = switches, rtol, atol
        self._count = switches.sizes.size
        # An inequality has a band too: within it, rounding cannot flip it back.
        self.bands = np.zeros(self._count)
        self._farthest = np.zeros(self._count)  # that each gap has been from 0
        self._seen = np.zeros((switches.levels.size, 1))  # each gap's sign, and each rounded value
        self._zooms = 0

    def begin(self, state: Floats) -> list[float]:
        """Note how the switches stand as the solver starts. Returns the modes of the rates."""
        levels = self._switches.levels(state)
        self._note(levels[: self._count])
        self._seen = self._sides(levels[:, None])
        self._seen[: self._count][self._switches.is_equality & (self.bands > 0)] = 0
        return self._switches.modes.with_tail(self.bands.tolist())(state).tolist()

    def first_change(self, start: float, stop: float, path: Path) -> Change | None:
        """The first change since `begin`, if it is within this piece of the solution."""
        if not len(self._seen):
            return None
        self._zooms = 0
        with np.errstate(all="ignore"):
            return self._search(start, stop, path)

    def cross(self, change: Change) -> Floats | None:
        """Give a band to each gap that has just reached 0.

        One that only creeps up to 0, as a decay does, may cross it by the solver's error alone. It
        gets no band. If there is one, this returns the bands as they would be had it got one.
        """
        before, after = np.abs(change.levels[: self._count]).T
        sizes, switches = self._switches.sizes(change.state), self._switches
        reached = self._differs(change.levels)[: self._count, 1] & (self.bands == 0)
        reached &= self._seen[: self._count, 0] != 0
        reached &= switches.is_solved | switches.is_equality
        with np.errstate(all="ignore"):
            widths = 2 * np.maximum(before, after) + _LAST_BITS * sizes
            reached &= widths < 1e-5 * self._farthest + 8 * _LAST_BITS * sizes  # not by a jump
            error = _ERRORS * (self._atol + self._rtol * sizes)
            creeps = (change.speeds * change.after < error) & (self._farthest > 100 * error)
        creeps &= reached & switches.is_solved
        self._note(after)
        bands = np.where(reached, widths, self.bands)
        self.bands = np.where(creeps, 0, bands)
        return bands if creeps.any() else None

    def _note(self, gaps: Floats) -> None:
        distances = np.abs(gaps)
        self.bands[distances > self.bands] = 0
        np.fmax(self._farthest, distances, out=self._farthest, where=distances < np.inf)

    def _sides(self, levels: Floats) -> Floats:
        sides = np.where(np.isnan(levels), 1, levels)
        sides[: self._count] = np.sign(sides[: self._count])
        return sides

    def _differs(self, levels: Floats) -> Floats:
        differs, bands = self._sides(levels) != self._seen, self.bands[:, None]
        if bands.any():
            differs[: self._count] &= ~((np.abs(levels[: self._count]) <= bands) & (bands > 0))
        return differs

    def _search(self, start: float, stop: float, path: Path) -> Change | None:
        times = _spread(start, stop, _PROBES)
        levels = self._switches.levels(path(times))
        changed = self._differs(levels).any(axis=0) & (times > start)
        first = int(changed.argmax()) if changed.any() else len(times)
        gaps, is_whole_piece = levels[: self._count], self._zooms == 0
        for dip in _dips(gaps):
            if dip < first and self._zooms < _MOST_ZOOMS:
                self._zooms += 1
                if change := self._search(times[dip - 1], times[dip + 1], path):
                    return change
        if first < len(times):
            low, high = times[first - 1 : first + 1]
            speeds = np.abs(gaps[:, first] - gaps[:, first - 1]) / (high - low)
            return self._narrow(low, high, path, speeds)
        if is_whole_piece:
            self._note(gaps[:, -1])
        return None

    def _narrow(self, low: float, high: float, path: Path, speeds: Floats) -> Change:
        for _ in range(_MOST_SECTIONINGS):
            times = _spread(low, high, _SECTIONS)
            states = path(times)
            levels = self._switches.levels(states)
            changed = self._differs(levels).any(axis=0) & (times > low)
            first = int((changed | (times == high)).argmax())
            low, high = times[first - 1 : first + 1].tolist()
            if np.nextafter(low, high) == high:
                break
        return Change(low, high, states[:, first], levels[:, first - 1 : first + 1], speeds)


def _spread(start: float, stop: float, shares: Floats) -> Floats:
    times = np.minimum(start + (stop - start) * shares, stop)
    times[-1] = stop
    return times


def _dips(gaps: Floats) -> list[int]:
    """The probes beside which a gap may touch 0 and turn back, as that of |X − 1| < 0.001 does."""
    distances = np.abs(gaps)
    rises = distances[:, 1:] - distances[:, :-1]
    turns = (rises[:, :-1] < 0) & (rises[:, 1:] >= 0)
    if not turns.any():
        return []
    slopes = np.abs(rises) / np.diff(_PROBES)
    reach = np.maximum(slopes[:, :-1], slopes[:, 1:]) * (_PROBES[2:] - _PROBES[:-2])
    return (np.flatnonzero((turns & (distances[:, 1:-1] < reach)).any(axis=0)) + 1).tolist()

"""Fixed points and their stability, by Newton's method from many starts at once."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from comk_tui.arrays import Floats
from comk_tui.dynamics.newton import Newton
from comk_tui.dynamics.scales import characteristic_amounts
from comk_tui.dynamics.system import System

_STARTS = 150  # of each sort
_ITERATIONS, _NEARBY_ITERATIONS = 80, 25
_MOST_ROUNDS = 4  # of starts near the points that are known
_MOST_DEGENERATE = 8  # more points than this with a singular Jacobian are a continuum


@dataclass(frozen=True, eq=False)
class FixedPoint:
    """A state at which the drift f vanishes, and the Jacobian ∂fᵢ/∂xⱼ there."""

    state: Floats
    jacobian: Floats

    @property
    def eigenvalues(self) -> NDArray[np.complex128]:
        """In order of their real parts."""
        return np.sort(np.linalg.eigvals(self.jacobian).astype(complex))

    @property
    def stable(self) -> bool:
        """Whether every eigenvalue has a negative real part."""
        return self.type.startswith("stable")

    @property
    def type(self) -> str:
        """Named for the slowest directions, so that it is the same at every level of a model."""
        values = self.eigenvalues
        if np.abs(values.real).min() <= 1e-11 * np.abs(values).max():
            return "non-hyperbolic"
        shape = "focus" if abs(values[-1].imag) > 1e-6 * abs(values[-1]) else "node"
        growing = int((values.real > 0).sum())
        if growing == 0:
            return f"stable {shape}"
        return "saddle" if growing == 1 and len(values) > 1 else f"unstable {shape}"


class Search(NamedTuple):
    """What a search for fixed points found."""

    points: list[FixedPoint]
    has_continuum: bool  # a whole line or surface of them, which is not among the points


def fixed_points(
    system: System, ranges: Mapping[str, tuple[float, float]] | None = None
) -> list[FixedPoint]:
    """The isolated, physical fixed points, in order of the first variable. See `search`."""
    return search(system, ranges).points


def search(system: System, ranges: Mapping[str, tuple[float, float]] | None = None) -> Search:
    """Seek the physical fixed points. The variables must be independent.

    The starts cover the model's characteristic amounts, and then the surroundings of each point
    that is found. `ranges` only add starts, after those. Like any search, this can miss a point.
    """
    size = len(system.variables)
    if size == 0:
        return Search([], False)
    amounts = characteristic_amounts(system)
    newton = Newton(system, amounts)
    starts = _Starts(amounts, newton.signed)
    regular: list[Floats] = []
    degenerate: list[Floats] = []

    def finds_more(x: Floats, iterations: int = _NEARBY_ITERATIONS) -> bool:
        known = len(regular)
        for root in newton.roots(x, iterations):
            same = (np.abs(root.state - other) <= root.margin for other in regular + degenerate)
            if not any(near.all() for near in same):
                if not root.is_degenerate:
                    regular.append(root.state)
                elif len(degenerate) <= _MOST_DEGENERATE:
                    degenerate.append(root.state)
        return len(regular) > known

    finds_more(np.column_stack([np.zeros(size), system.initial, starts.everywhere()]), _ITERATIONS)
    for _ in range(_MOST_ROUNDS):
        if not regular or not finds_more(starts.near(np.transpose(regular))):
            break
    if spans := {
        row: ranges[n] for row, n in enumerate(system.variables) if ranges and n in ranges
    }:
        finds_more(starts.within(spans))
    has_continuum = len(degenerate) > _MOST_DEGENERATE
    states = sorted(regular + ([] if has_continuum else degenerate), key=_in_order)
    points = [FixedPoint(s, newton.jacobian(s).reshape(size, size)) for s in states]
    return Search(points, has_continuum)


def _in_order(state: Floats) -> list[float]:
    """Rounded, so that where one variable ties, the next decides."""
    return [float(f"{value:.9g}") for value in state]


class _Starts:
    """Random states, as columns. They are the same in every run."""

    def __init__(self, amounts: Floats, signed: Floats) -> None:
        self._amounts, self._signed = amounts, signed
        self._random, self._shape = np.random.default_rng(0), (len(signed), _STARTS)

    def everywhere(self) -> Floats:
        """Over all the decades that matter, and close to each characteristic amount."""
        low, high = np.log(self._amounts[[0, -1]] * [1e-2, 1e3])
        apart = np.exp(self._random.uniform(low, high, self._shape))
        together = np.exp(self._random.uniform(low, high, _STARTS)) * self._factors()
        marked = self._random.choice(self._amounts, self._shape) * self._factors()
        return np.hstack([x * self._signs() for x in (apart, together, marked)])

    def near(self, points: Floats) -> Floats:
        """Around these points, and between them, as a saddle is between two stable ones."""
        a, b = points[:, self._random.integers(points.shape[1], size=(2, _STARTS))].swapaxes(0, 1)
        share = self._random.uniform(size=_STARTS)
        geometric = np.sign(a) * np.abs(a) ** share * np.abs(b) ** (1 - share)
        between = np.where((a * b > 0) & (np.arange(_STARTS) % 2), geometric, b + share * (a - b))
        around = np.where(a == 0, self._random.choice(self._amounts, self._shape), a)
        return np.hstack([between, around * self._factors() * self._signs()])

    def within(self, spans: Mapping[int, tuple[float, float]]) -> Floats:
        """With some rows inside these limits."""
        x = self.everywhere()[:, ::3]
        for row, (low, high) in spans.items():
            share = self._random.uniform(size=_STARTS)
            x[row] = low * (high / low) ** share if low > 0 else low + (high - low) * share
        return np.where(self._signed, x, np.abs(x))

    def _factors(self) -> Floats:
        """Some within a thousandth of 1, and some decades away."""
        widths = np.geomspace(1e-3, 10, _STARTS) ** self._random.choice([0.3, 1], _STARTS)
        return np.exp(widths * self._random.normal(size=self._shape))

    def _signs(self) -> Floats:
        return np.where(self._signed, self._random.choice([-1, 1], self._shape), 1)

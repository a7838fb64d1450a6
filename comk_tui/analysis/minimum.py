"""The parameters that bring a model's density closest to a measured one, and their errors.

Densities are costly and divergences are cheap. So each round solves a small stencil at once, on all
cores, and minimises over the quadratic that interpolates the square root of the density there. The
last such surrogate also gives the minimum for each resampled density, at no further cost.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from comk_tui.analysis.divergence import jensen_shannon
from comk_tui.arrays import Floats
from comk_tui.model.tables import Range

_ROUNDS = 16
_FINEST = 0.03  # the last stencil's half-width, relative to each parameter


class Minimum(NamedTuple):
    point: Floats
    error: Floats


def descend(
    densities: Callable[[Floats], list[Floats]],
    target: Floats,
    replicas: Sequence[Floats],
    start: Floats,
    spans: Sequence[Range],
) -> Minimum:
    """Refine the best point of a grid, without leaving the grid's ranges."""
    free = np.array([span.count > 1 for span in spans])
    point, error = start.copy(), np.full(len(start), np.nan)
    if not free.any():
        return Minimum(point, error)
    low, high = np.array([(span.min, span.max) for span in spans])[free].T
    gaps = [np.abs(span.values() - value) for span, value in zip(spans, start, strict=True)]
    reach = np.array([np.sort(gap)[1] for gap in itertools.compress(gaps, free)]) / 2
    stencil = _stencil(int(free.sum()))
    lowest, best = np.inf, point.copy()
    for _ in range(_ROUNDS):
        centre = np.clip(point[free], low + reach, high - reach)
        trials = np.tile(point, (len(stencil) + 1, 1))
        trials[1:, free] = centre + stencil * reach
        unique, inverse = np.unique(trials, axis=0, return_inverse=True)
        masses = np.array(densities(unique))[inverse.ravel()]
        for trial, mass in zip(trials, masses, strict=True):
            if (bits := jensen_shannon(target, mass)) < lowest:
                lowest, best = bits, trial
        surrogate = _Surrogate(stencil, masses[1:])
        offset = surrogate.closest(target, np.zeros(len(centre)), 1.0)
        point[free] = np.clip(centre + offset * reach, low, high)
        at_bound = (point[free] - low < 1e-6 * reach) | (high - point[free] < 1e-6 * reach)
        if ((np.abs(offset) < 0.99) | at_bound).all():
            finest = _FINEST * np.maximum(point[free], 0.01 * high)
            if (reach <= finest * 1.1).all():
                if replicas:
                    found = [surrogate.closest(replica, offset, 10.0) for replica in replicas]
                    error[free] = np.where(at_bound, np.nan, np.std(found, axis=0, ddof=1) * reach)
                return Minimum(point, error)
            reach = np.minimum(reach, np.maximum(reach / 4, finest))
    return Minimum(best, error)


def _stencil(size: int) -> Floats:
    """The fewest points that fix a quadratic."""
    axes = np.eye(size)
    corners = [a + b for a, b in itertools.combinations(axes, 2)]
    return np.array([np.zeros(size), *axes, *-axes, *corners])


def _monomials(u: Floats) -> Floats:
    return np.array([1, *u, *(a * b for a, b in itertools.combinations_with_replacement(u, 2))])


class _Surrogate:
    def __init__(self, stencil: Floats, masses: Floats) -> None:
        roots = np.sqrt(masses).reshape(len(stencil), -1)
        inverse = np.linalg.inv([_monomials(u) for u in stencil])
        self._coefficients = np.einsum("ms,sb->mb", inverse, roots)

    def closest(self, target: Floats, start: Floats, radius: float) -> Floats:
        from scipy.optimize import minimize

        p = target.ravel() / target.sum()

        def bits(u: Floats) -> float:
            return jensen_shannon(p, np.einsum("m,mb", _monomials(u), self._coefficients) ** 2)

        scale = 1e-3 * bits(start) or 1.0  # the minimum is shallow
        bounds = [(-radius, radius)] * len(start)
        options = {"eps": 1e-5, "gtol": 1e-4}
        found = minimize(lambda u: bits(u) / scale, start, bounds=bounds, options=options)
        return found.x

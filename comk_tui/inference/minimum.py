"""The parameters that bring a model's density closest to a measured one, and their errors.

The Jensen-Shannon divergence is a sum of terms that are never negative, so their signed roots make
it a problem of least squares. That needs few densities, and those of a Jacobian come all at once.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.estimators.divergence import divergence_terms, jensen_shannon

_NUDGE = 1e-3  # for derivatives, in coordinates in which 1 is a large change
_MOST_STEPS = 60


class Minimum(NamedTuple):
    """The best parameters, and the standard error of each."""

    point: Floats
    error: Floats  # NaN where it cannot be told
    at_bound: Floats  # of booleans
    converged: bool = True


def descend(
    densities: Callable[[Floats], list[Floats]],
    target: Floats,
    replicas: Sequence[Floats],
    start: Floats,
    bounds: tuple[Floats, Floats],
) -> Minimum:
    """The point within `bounds` whose density has the least divergence from `target`.

    `densities` gives one for each row of points. `replicas` are resampled targets, whose scatter
    gives the errors.
    """
    from scipy.optimize import least_squares

    known: dict[bytes, Floats] = {}

    def solved(points: Floats) -> list[Floats]:
        if new := [point for point in points if point.tobytes() not in known]:
            known.update(
                zip((point.tobytes() for point in new), densities(np.array(new)), strict=True)
            )
        return [known[point.tobytes()] for point in points]

    def residuals(point: Floats) -> Floats:
        (mass,) = solved(point[None])
        return (np.sign(mass - target) * np.sqrt(divergence_terms(target, mass))).ravel()

    def jacobian(point: Floats) -> Floats:
        nudges = np.where(point + _NUDGE / 100 > bounds[1], -1, 1) * _NUDGE / 100
        solved(around := point + np.diag(nudges))
        return np.array([residuals(other) - residuals(point) for other in around]).T / nudges

    # From the origin, since the first trust region is as large as the start is far from it.
    found = least_squares(
        lambda shift: residuals(start + shift),
        np.zeros(len(start)),
        lambda shift: jacobian(start + shift),
        (bounds[0] - start, bounds[1] - start),
        method="dogbox",
        ftol=1e-7,
        xtol=1e-6,
        gtol=1e-12,
        max_nfev=_MOST_STEPS,
    )
    point = start + found.x
    free = (point - bounds[0] > _NUDGE) & (bounds[1] - point > _NUDGE)
    error = np.full(len(point), np.nan)
    if replicas and free.any():
        error[free] = _errors(solved, target, replicas, point, _NUDGE * np.eye(len(point))[free])
    return Minimum(point, error, ~free, found.status > 0)


def _errors(
    solved: Callable[[Floats], list[Floats]],
    target: Floats,
    replicas: Sequence[Floats],
    point: Floats,
    axes: Floats,
) -> Floats:
    """Each replica's minimum is one Newton step away, so it needs no densities of its own."""
    pairs = list(itertools.combinations(range(len(axes)), 2))
    offsets = np.array([*axes, *(axes[a] + axes[b] for a, b in pairs)])
    centre, *masses = solved(point + np.concatenate([[0 * point], offsets, -offsets]))
    bits = np.reshape([jensen_shannon(target, mass) for mass in masses], (2, -1))
    curvature = bits.sum(axis=0) - 2 * jensen_shannon(target, centre)
    hessian = np.diag(curvature[: len(axes)])
    for (a, b), along in zip(pairs, curvature[len(axes) :], strict=True):
        hessian[a, b] = hessian[b, a] = (along - hessian[a, a] - hessian[b, b]) / 2
    if not (np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian).min() > 0):
        return np.full(len(axes), np.nan)
    sides = list(zip(masses[: len(axes)], masses[len(offsets) :], strict=False))
    slopes = [
        [jensen_shannon(r, up) - jensen_shannon(r, down) for up, down in sides] for r in replicas
    ]
    return _NUDGE * np.linalg.solve(hessian, np.transpose(slopes) / 2).std(axis=1, ddof=1)

"""Solving (I − γ J) x = b by iteration, where the factors are incomplete.

The method is that of generalised conjugate residuals (Eisenstat, Elman and Schultz, 1983). The
factors only suggest each direction. What is judged is the true residual, since poor factors would
hide an error in the slow variables of a stiff network.
"""

import math
from dataclasses import dataclass

import numpy as np

from comk_tui.methods.ode.core import libm
from comk_tui.methods.ode.core.factors import Factors, solve
from comk_tui.methods.ode.core.fields import Matrix, Vector, span
from comk_tui.methods.ode.core.rates import Rates

_MOST_DIRECTIONS, _MOST_FAILURES = 40, 20
_RESIDUAL = 5e-3  # of the tolerance


@dataclass(eq=False)
class Krylov:
    """Room for one solve. Residuals and images are in units of each variable's tolerance."""

    directions: Matrix
    images: Matrix  # of the directions under I − γ J; orthonormal
    residual: Vector
    fluxes: Vector  # their change along a direction
    failures: int = 0
    is_last_resort: bool = False  # whether exact factors have been asked for already

    @staticmethod
    def of(rates: Rates, factors: Factors) -> "Krylov":
        size = 0 if factors.elimination.is_complete else len(rates.drift)
        directions, images = np.zeros((2, _MOST_DIRECTIONS, size))
        return Krylov(directions, images, np.zeros(size), np.zeros(len(rates.fluxes)))


def is_failing(krylov: Krylov) -> bool:
    """Whether it is time to ask for exact factors, at almost any cost."""
    return krylov.failures > _MOST_FAILURES and not krylov.is_last_resort


def iterate(
    krylov: Krylov, factors: Factors, rates: Rates, gamma: float, weights: Vector, x: Vector
) -> bool:
    """Replace a right-hand side by the solution. Returns whether that was found."""
    residual = krylov.residual
    for i in range(len(x)):
        residual[i], x[i] = weights[i] * x[i], 0.0
    for k in range(_MOST_DIRECTIONS):
        direction, image = krylov.directions[k], krylov.images[k]
        for i in range(len(x)):
            direction[i] = residual[i] / weights[i]
        solve(factors, direction)
        _multiply(rates, gamma, direction, krylov.fluxes, image)
        for i in range(len(x)):
            image[i] *= weights[i]
        for earlier in range(k):
            overlap = _dot(image, krylov.images[earlier])
            _add(-overlap, krylov.images[earlier], image)
            _add(-overlap, krylov.directions[earlier], direction)
        length = libm.sqrt(_dot(image, image))
        if 0 < length < math.inf:
            for i in range(len(x)):
                image[i], direction[i] = image[i] / length, direction[i] / length
            amount = _dot(residual, image)
            _add(amount, direction, x)
            _add(-amount, image, residual)
        is_small = True
        for i in range(len(x)):
            is_small &= abs(residual[i]) <= _RESIDUAL
        if is_small:
            return True
        if not 0 < length < math.inf:
            break
    krylov.failures += 1
    return False


def _multiply(rates: Rates, gamma: float, x: Vector, fluxes: Vector, out: Vector) -> None:
    """(I − γ J) x, where J is the stoichiometry times the slopes of the fluxes."""
    tables, slopes, changes = rates.tables, rates.slopes, rates.tables.stoichiometry
    variables, columns = tables.gradients.pattern.items, tables.pattern.items
    for flux in range(len(fluxes)):
        total = 0.0
        for place in span(tables.gradients.pattern, flux):
            total += slopes[place] * x[variables[place]]
        fluxes[flux] = total
    for i in range(len(x)):
        total = 0.0
        for place in span(tables.pattern, i):
            total += changes[place] * fluxes[columns[place]]
        out[i] = x[i] - gamma * total


def _dot(a: Vector, b: Vector) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


def _add(weight: float, source: Vector, target: Vector) -> None:
    for i in range(len(target)):
        target[i] += weight * source[i]

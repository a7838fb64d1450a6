"""Noise forms. Each gives the sources of noise in dx = drift dt + Σ direction √variance dW (Itô)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from comk_tui.model.expression import ZERO, Expr, symbol, weighted_sum
from comk_tui.reduction.system import System


@dataclass(frozen=True)
class Source:
    """One Wiener process: how it moves each variable, and its variance per unit time."""

    direction: tuple[float, ...]
    variance: Expr


@dataclass(frozen=True)
class NoiseForm:
    sources: Callable[[System], list[Source]]
    has_sigma: bool = False


def sigma_name(variable: str) -> str:
    return f"sigma({variable})"


def sigma_constants(sigma: Mapping[str, float]) -> dict[str, float]:
    return {sigma_name(name): value for name, value in sigma.items()}


def variances(sources: Sequence[Source], size: int) -> list[Expr]:
    """The variance per unit time of each variable: the diagonal of the noise's covariance."""
    terms = [source.variance for source in sources]
    return [weighted_sum([s.direction[row] ** 2 for s in sources], terms) for row in range(size)]


def is_diagonal(sources: Sequence[Source]) -> bool:
    return all(np.count_nonzero(source.direction) == 1 for source in sources)


def _linear(system: System) -> list[Source]:
    """Each variable x has a noise of its own, σ x dW."""
    axes = np.eye(len(system.variables)).tolist()
    return [
        Source(tuple(axis), (symbol(sigma_name(name)) * symbol(name)) ** 2)
        for axis, name in zip(axes, system.variables, strict=True)
    ]


def _poisson(system: System) -> list[Source]:
    """The chemical Langevin equation: each reaction has the variance of its own flux.

    Reactions that move along one line share a process, since their variances just add.
    """
    merged: dict[tuple[float, ...], Expr] = {}
    for change, flux in zip(system.stoichiometry.T, system.fluxes, strict=True):
        if change.any():
            size = float(change[change != 0][0])
            direction = tuple((change / size + 0.0).tolist())
            merged[direction] = merged.get(direction, ZERO) + size**2 * flux
    return [Source(direction, variance) for direction, variance in merged.items()]


NOISE_FORMS = {"linear": NoiseForm(_linear, has_sigma=True), "poisson": NoiseForm(_poisson)}

"""Noise forms: the sources of noise in dx = drift dt + Σ direction √variance dW (Itô)."""

import itertools
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import partial, reduce

import numpy as np

from comk_tui.model.calculus import jacobian
from comk_tui.model.expression import (
    ZERO,
    Expr,
    apply,
    number,
    substitute,
    symbol,
    weighted_sum,
    where_less,
)
from comk_tui.reduction.bursts import Burst, find_bursts
from comk_tui.reduction.linear_system import solve_linear
from comk_tui.reduction.system import System


@dataclass(frozen=True)
class Source:
    """One Wiener process: how it moves each variable, and its variance per unit time."""

    direction: tuple[float, ...]
    variance: Expr


@dataclass(frozen=True)
class Fluctuations:
    """A form's noise for one system. Bursts are jumps, whose mean is part of the drift."""

    sources: list[Source]
    correlation: Expr = ZERO  # the largest |ρ| between two variables, which a diagonal leaves out
    bursts: list[Burst] = field(default_factory=list)

    def variances(self, size: int) -> list[Expr]:
        """The variance per unit time of each variable."""
        terms = [source.variance for source in self.sources]
        return [
            weighted_sum([s.direction[i] ** 2 for s in self.sources], terms) for i in range(size)
        ]


@dataclass(frozen=True)
class NoiseForm:
    derive: Callable[[System], Fluctuations]
    parameters: tuple[str, ...] = ()  # each has a value for each variable, as sigma.K
    diagonal: bool = True

    def keys(self, variables: Sequence[str]) -> list[str]:
        """The names of its parameters, in files and in expressions. No user's name has a dot."""
        return [f"{parameter}.{name}" for parameter in self.parameters for name in variables]


def _diagonal(variances: Sequence[Expr]) -> list[Source]:
    axes = np.eye(len(variances)).tolist()
    return [Source(tuple(axis), variance) for axis, variance in zip(axes, variances, strict=True)]


def _linear(system: System) -> Fluctuations:
    """σ x dW for each variable x."""
    return Fluctuations(
        _diagonal([(symbol(f"sigma.{x}") * symbol(x)) ** 2 for x in system.variables])
    )


def _power(system: System) -> Fluctuations:
    """σ x^p dW for each variable x."""
    sizes = [
        symbol(f"sigma.{x}") * apply("max", symbol(x), 0) ** symbol(f"exponent.{x}")
        for x in system.variables
    ]
    return Fluctuations(_diagonal([size**2 for size in sizes]))


def _poisson(system: System, without: Collection[int] = ()) -> Fluctuations:
    """The chemical Langevin equation: each reaction has the variance of its own flux.

    Reactions that move along one line share a process, since their variances just add.
    """
    system.model.require_molecules()
    merged: dict[tuple[float, ...], Expr] = {}
    for j, (change, flux) in enumerate(zip(system.stoichiometry.T, system.fluxes, strict=True)):
        if change.any() and j not in without:
            size = float(change[change != 0][0])
            direction = tuple((change / size + 0.0).tolist())
            merged[direction] = (
                merged.get(direction, ZERO) + size**2 / system.model.system_size * flux
            )
    gains = [[number(d[row]) for d in merged] for row in range(len(system.variables))]
    sources = list(itertools.starmap(Source, merged.items()))
    return Fluctuations(sources, _correlation(gains, list(merged.values())))


def _projected(system: System) -> Fluctuations:
    """Each reaction's noise, carried through the eliminated variables to the kept ones.

    With s for kept and f for eliminated, B = (N_s − J_sf J_ff⁻¹ N_f) diag(√flux), and the
    variances are the diagonal of B Bᵀ.
    """
    system.model.require_molecules()
    kept, fast = len(system.variables), list(system.solved)
    gains = [[number(change) for change in row] for row in system.stoichiometry]
    if fast:
        whole = System.in_variables(system.model, [*system.variables, *fast])
        state = {name: system.quantity(name) for name in whole.variables}
        slopes = [substitute(row, state) for row in jacobian(whole.drift, fast)]
        changes = [[number(change) for change in row] for row in whole.stoichiometry[kept:]]
        carried = solve_linear([a + b for a, b in zip(slopes[kept:], changes, strict=True)], fast)
        for row, j in itertools.product(range(kept), range(len(system.fluxes))):
            for slope, response in zip(slopes[row], carried, strict=True):
                gains[row][j] -= slope * response[j]
    variances = [_covariance(row, row, system.fluxes) / system.model.system_size for row in gains]
    return Fluctuations(_diagonal(variances), _correlation(gains, system.fluxes))


def _burst(system: System) -> Fluctuations:
    """Geometric jumps in place of short-lived catalysts, and Poisson noise for the rest."""
    bursts = find_bursts(system)
    rest = _poisson(system, {j for burst in bursts for j in burst.reactions})
    return Fluctuations(rest.sources, rest.correlation, bursts)


def _covariance(one: Sequence[Expr], other: Sequence[Expr], fluxes: Sequence[Expr]) -> Expr:
    terms = [a * b * flux for a, b, flux in zip(one, other, fluxes, strict=True)]
    return weighted_sum([1] * len(terms), terms)


def _correlation(gains: Sequence[Sequence[Expr]], fluxes: Sequence[Expr]) -> Expr:
    sizes = [_covariance(row, row, fluxes) for row in gains]
    pairs = [
        where_less(
            0, sizes[a] * sizes[b], apply("abs", shared) / apply("sqrt", sizes[a] * sizes[b]), 0
        )
        for a, b in itertools.combinations(range(len(gains)), 2)
        if (shared := _covariance(gains[a], gains[b], fluxes)) is not ZERO
    ]
    return reduce(partial(apply, "max"), pairs) if pairs else ZERO


NOISE_FORMS = {
    "poisson": NoiseForm(_poisson, diagonal=False),
    "linear": NoiseForm(_linear, ("sigma",)),
    "power": NoiseForm(_power, ("sigma", "exponent")),
    "projected": NoiseForm(_projected),
    "burst": NoiseForm(_burst, diagonal=False),
}

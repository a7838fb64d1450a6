"""Help in choosing a reduction: time scales along a trajectory, and the variables that they
suggest.

A reaction's speed is how fast it uses up a reactant, ∂flux/∂reactant. If a gap parts the fast
reactions from the rest, then the sums of species that the fast ones conserve are slow, and all else
can be set to its steady state.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.dynamics.conservation import conservation_laws
from comk_tui.dynamics.coordinates import independent_variables
from comk_tui.dynamics.system import System
from comk_tui.model.calculus import Calculus
from comk_tui.model.network import Model, Reaction, Reduction

_GAP = 5  # the least ratio of speeds that counts as a gap
_MOSTLY = 0.1  # a reaction is only as fast as it is for all but this share of the time


class Relaxation:
    """1/|∂(dx/dt)/∂x| of each species: how soon it settles if all else is held."""

    def __init__(self, model: Model) -> None:
        system = System.of_species(model)
        self._names = list(model.species)
        self._slopes = system.function(map(Calculus().derivative, system.drift, model.species))

    def times(self, states: Floats) -> dict[str, Floats]:
        """At each of these states, which are columns."""
        with np.errstate(divide="ignore"):
            return dict(zip(self._names, 1 / np.abs(self._slopes(states)), strict=True))


def suggested_reductions(
    model: Model, states: Floats, times: Mapping[str, Floats]
) -> Iterator[Reduction]:
    """A reduction for each gap between the reactions' speeds at these states, boldest first.

    `times` has the `Relaxation.times` at the same states.
    """
    speeds = _speeds(model, states)
    rising = np.unique(speeds[speeds > 0])
    typical = {name: float(np.median(values)) for name, values in times.items()}
    for cut in rising[1:][rising[1:] >= _GAP * rising[:-1]]:
        fast = [r for r, speed in zip(model.reactions, speeds, strict=True) if speed >= cut]
        yield _slow_sums(model, fast, typical)


def _speeds(model: Model, states: Floats) -> Floats:
    """Of each reaction: the greatest |∂flux/∂x| of a species x that it uses up."""
    calculus, owners, slopes = Calculus(), [], []
    for index, reaction in enumerate(model.reactions):
        for name in (name for name, change in reaction.changes.items() if change < 0):
            owners.append(index)
            slopes.append(calculus.derivative(reaction.flux, name))
    values = np.nan_to_num(np.abs(System.of_species(model).function(slopes)(states)))
    speeds = np.zeros((len(model.reactions), states.shape[1]))
    for index, row in zip(owners, values, strict=True):
        speeds[index] = np.maximum(speeds[index], row)
    return np.quantile(speeds, _MOSTLY, axis=1)


def _slow_sums(model: Model, fast: list[Reaction], times: dict[str, float]) -> Reduction:
    laws = conservation_laws(replace(model, reactions=tuple(fast)))
    alone = [next(iter(law)) for law in laws if len(law) == 1]
    define, taken = {}, set(model.observables)
    for law in (law for law in laws if len(law) > 1):
        name = max(law, key=times.__getitem__) + "_total"
        while name in define or name in taken:
            name += "_"
        define[name] = {species: float(weight) for species, weight in law.items()}
    trial = replace(model, reduction=Reduction(define, (), (), ()))
    # Of two that a conservation law ties together, the first is kept.
    conserved = {name for law in conservation_laws(model) for name in law}
    slow = dict.fromkeys([*(name for name in alone if name not in conserved), *define, *alone])
    quickest_first = sorted(model.species, key=times.__getitem__)
    variables = independent_variables(trial, list(dict.fromkeys([*slow, *quickest_first])))
    keep = tuple(name for name in variables if name in slow)
    used = {name: define[name] for name in keep if name in define}
    return Reduction(used, tuple(name for name in variables if name not in slow), (), keep)

"""Help in choosing a reduction: time scales along a trajectory, and the variables that they
suggest.

A reaction's speed is how fast it uses up a reactant, ∂flux/∂reactant. If a gap parts the fast
reactions from the rest, then the sums of species that the fast ones conserve are slow, and all else
can be set to its steady state.
"""

from dataclasses import replace

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.dynamics.conservation import conservation_laws
from comk_tui.dynamics.coordinates import independent_variables
from comk_tui.dynamics.system import System
from comk_tui.model.calculus import jacobian
from comk_tui.model.network import Model, Reaction, Reduction

_GAP = 5  # the least ratio of speeds that counts as a gap
_MOSTLY = 0.1  # a reaction is only as fast as it is for all but this share of the time


def relaxation_times(model: Model, states: Floats) -> dict[str, Floats]:
    """1/|∂(dx/dt)/∂x| of each species, at each state: how soon it settles if all else is held."""
    system = System.of_species(model)
    own = [
        jacobian([rate], [name])[0][0]
        for name, rate in zip(model.species, system.drift, strict=True)
    ]
    with np.errstate(divide="ignore"):
        return dict(zip(model.species, 1 / np.abs(system.function(own)(states)), strict=True))


def suggested_reductions(model: Model, states: Floats) -> list[Reduction]:
    """A reduction for each gap between the reactions' speeds at these states, boldest first."""
    system, speeds = System.of_species(model), []
    for reaction, change in zip(model.reactions, model.stoichiometry.T, strict=True):
        used = [name for name, step in zip(model.species, change, strict=True) if step < 0]
        slopes = np.abs(system.function(jacobian([reaction.flux], used)[0])(states))
        speeds.append(np.quantile(np.nan_to_num(slopes).max(axis=0, initial=0), _MOSTLY))
    rising = np.unique([speed for speed in speeds if speed > 0])
    times = {name: np.median(values) for name, values in relaxation_times(model, states).items()}
    return [
        _slow_sums(
            model,
            [r for r, speed in zip(model.reactions, speeds, strict=True) if speed >= cut],
            times,
        )
        for cut in rising[1:][rising[1:] >= _GAP * rising[:-1]]
    ]


def _slow_sums(model: Model, fast: list[Reaction], times: dict[str, float]) -> Reduction:
    laws = conservation_laws(replace(model, reactions=tuple(fast)))
    alone = [next(iter(law)) for law in laws if len(law) == 1]
    define = {}
    for law in (law for law in laws if len(law) > 1):
        name = max(law, key=times.__getitem__) + "_total"
        while name in define or name in model.observables:
            name += "_"
        define[name] = {species: float(weight) for species, weight in law.items()}
    trial = replace(model, reduction=Reduction(define, (), (), ()))
    # Of two that a conservation law ties together, the first is kept.
    conserved = {name for law in conservation_laws(model) for name in law}
    slow = [*(name for name in alone if name not in conserved), *define, *alone]
    variables = independent_variables(
        trial, list(dict.fromkeys([*slow, *sorted(model.species, key=times.__getitem__)]))
    )
    keep = tuple(name for name in variables if name in slow)
    used = {name: weights for name, weights in define.items() if name in keep}
    return Reduction(used, tuple(name for name in variables if name not in slow), (), keep)

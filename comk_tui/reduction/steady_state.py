"""Setting variables to their steady state, on the one branch that is physical.

Which branch that is depends on the parameters' values, so it is decided numerically, at states
scattered over all that the conservation laws allow. Physical means that no species is negative.
"""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from comk_tui.arrays import Floats
from comk_tui.dynamics.system import System
from comk_tui.errors import InputError
from comk_tui.model.expression import TIME, Expr, apply, substitute, where_less
from comk_tui.reduction.triangular import triangularise

_TRIAL_STATES = 200
_MOST_QUADRATICS = 8  # each doubles the branches to try


def steady_state(system: System, names: Sequence[str]) -> dict[str, Expr]:
    """The values of `names` at which their rates vanish, in terms of the other variables."""
    if not names:
        return {}
    # Branches are told apart at time 0.
    system = replace(system, constants=system.constants | {TIME: 0.0})
    chain = triangularise(dict(zip(names, system.rates_of(names), strict=True)))
    quadratic = [name for name, coefficients in chain if len(coefficients) == 3]
    if len(quadratic) > _MOST_QUADRATICS:
        raise InputError(f"too many steady states are quadratic: {', '.join(quadratic)}")
    branches = [
        _solve(chain, dict(zip(quadratic, signs, strict=True)))
        for signs in itertools.product((1, -1), repeat=len(quadratic))
    ]
    states = _trial_states(system)
    physical = np.array([_is_physical(system, branch, states) for branch in branches])
    best = int(physical.sum(axis=1).argmax())
    for name, coefficients in chain:
        if len(coefficients) > 3:
            _check_one_root(system, name, substitute(coefficients, branches[best]), states)
    values = np.array([system.function(b[name] for name in names)(states) for b in branches])
    if not physical[best].any():
        faulty = ~(np.isfinite(values[best]) & (values[best] >= 0))
        name = names[int(faulty.sum(axis=1).argmax())]
        raise InputError(
            f"{name} has no physical steady state: it is infinite, or makes a species negative; "
            "keep it as a variable"
        )
    differs = ~np.isclose(values, values[best], rtol=1e-6, atol=0)
    for branch, row, state in np.argwhere(differs & physical[:, None, :])[:1]:
        found = [values[best, row, state], values[branch, row, state]]
        raise _not_unique(system, names[row], found, states[:, state], names)
    return branches[best]


def _solve(chain: list[tuple[str, list[Expr]]], signs: dict[str, int]) -> dict[str, Expr]:
    solved: dict[str, Expr] = {}
    for name, polynomial in chain:
        coefficients = substitute(polynomial, solved)
        if len(coefficients) == 2:
            solved[name] = -coefficients[0] / coefficients[1]
        elif len(coefficients) == 3:
            solved[name] = _quadratic_root(coefficients, signs[name])
        else:
            solved[name] = apply("root", *coefficients)
    return solved


def _quadratic_root(coefficients: Sequence[Expr], sign: int) -> Expr:
    """(−b ± √(b² − 4ac)) / 2a, in whichever form does not subtract like numbers."""
    c, b, a = coefficients
    radical = apply("sqrt", b * b - 4 * a * c)
    if sign > 0:
        return where_less(0, b, -(2 * c) / (b + radical), (radical - b) / (2 * a))
    return where_less(b, 0, 2 * c / (radical - b), -(b + radical) / (2 * a))


def _trial_states(system: System) -> Floats:
    """Values of the variables, from random walks along the reactions, over several decades."""
    model = system.model
    start = np.array(list(model.species.values()))
    scale = start.max() or 100.0
    position = {name: index for index, name in enumerate(model.species)}
    # Each reaction's species and their changes, padded with a spare column that none changes.
    shape = len(model.reactions), max((len(r.changes) for r in model.reactions), default=0) + 1
    columns, changes = np.full(shape, len(start)), np.zeros(shape)
    for j, reaction in enumerate(model.reactions):
        columns[j, : len(reaction.changes)] = [position[name] for name in reaction.changes]
        changes[j, : len(reaction.changes)] = list(reaction.changes.values())
    rng = np.random.default_rng(0)
    states = np.tile(np.append(start, 0), (_TRIAL_STATES, 1))
    reach = scale * 10 ** rng.uniform(-3, 1, _TRIAL_STATES)
    for _ in range(20 + 5 * len(changes)):
        chosen = rng.integers(len(changes), size=_TRIAL_STATES)
        step = changes[chosen] * rng.choice([-1, 1], size=(_TRIAL_STATES, 1))
        moved = np.take_along_axis(states, columns[chosen], axis=1)
        room = np.where(step < 0, moved / np.where(step < 0, -step, 1), np.inf).min(axis=1)
        moved += step * (np.minimum(room, reach) * rng.uniform(0, 1, _TRIAL_STATES))[:, None]
        np.put_along_axis(states, columns[chosen], moved, axis=1)
    sums = [model.combinations[name] for name in system.variables]
    return np.array([states[:, [position[n] for n in of]] @ list(of.values()) for of in sums])


def _is_physical(system: System, branch: dict[str, Expr], states: Floats) -> NDArray[np.bool_]:
    species = system.function(substitute(system.species.values(), branch))(states)
    signed = np.array([[name in system.model.signed] for name in system.species])
    slack = 1e-12 * np.abs(states).max(axis=0)
    return (np.isfinite(species) & ((species >= -slack) | signed)).all(axis=0)


def _check_one_root(system: System, name: str, coefficients: list[Expr], states: Floats) -> None:
    for state, values in zip(states.T, system.function(coefficients)(states).T, strict=True):
        if np.isfinite(values).all():
            roots = np.roots(values[::-1])
            real = np.unique(roots.real[(roots.imag == 0) & (roots.real >= 0)])
            if len(real) > 1:
                raise _not_unique(system, name, list(real), state, [name])


def _not_unique(
    system: System, name: str, values: list[float], state: Floats, solved: Sequence[str]
) -> InputError:
    pairs = zip(system.variables, state, strict=True)
    place = ", ".join(f"{other} = {value:.4g}" for other, value in pairs if other not in solved)
    return InputError(
        f"{name} has no unique physical steady state: at {place} it could be "
        f"{' or '.join(f'{value:.4g}' for value in values)}; keep it as a variable"
    )

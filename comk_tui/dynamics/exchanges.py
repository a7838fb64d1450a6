"""Reactions that undo each other, such as binding and release, at a reduced level.

A fast complex gives back at once most of what it takes, so the two directions are no independent
sources of noise for what is kept. Only their net flux is.
"""

from collections.abc import Sequence
from typing import NamedTuple

from comk_tui.dynamics.system import System
from comk_tui.model.expression import ZERO, Expr, apply, weighted_sum


class Exchange(NamedTuple):
    """The reactions, by position, that make one change of the species, and those that undo it."""

    forward: list[int]
    backward: list[int]


def exchanges(system: System, eliminated: Sequence[str]) -> list[Exchange]:
    """Those that change both a variable and one of these eliminated names."""
    model = system.model
    of_variables = {j for row in system.changes for j in row}
    mixed = {j for name in eliminated for j in model.changes[name] if j in of_variables}
    found: dict[frozenset[tuple[str, float]], Exchange] = {}
    for j in sorted(mixed):
        changes = model.reactions[j].changes.items()
        opposite = frozenset((name, -change) for name, change in changes)
        if opposite in found:
            found[opposite].backward.append(j)
        else:
            found.setdefault(frozenset(changes), Exchange([], [])).forward.append(j)
    return [exchange for exchange in found.values() if exchange.backward]


def net_fluxes(system: System) -> dict[int, Expr]:
    """What replaces the flux of each reaction that is in an exchange with a fast species.

    With n for the forward less the backward flux, the first reaction each way has max(±n, 0), and
    any others have none. So the drift is as before.
    """
    reduction = system.model.reduction
    fluxes: dict[int, Expr] = {}
    fast = [name for name in system.solved if reduction and name in reduction.fast]
    for forward, backward in exchanges(system, fast):
        signs = [1] * len(forward) + [-1] * len(backward)
        net = weighted_sum(signs, [system.fluxes[j] for j in (*forward, *backward)])
        fluxes |= dict.fromkeys([*forward, *backward], ZERO)
        fluxes |= {forward[0]: apply("max", net, 0), backward[0]: apply("max", -net, 0)}
    return fluxes

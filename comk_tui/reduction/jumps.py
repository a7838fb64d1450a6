"""A level as a jump process on whole numbers, which can be simulated exactly."""

from collections.abc import Sequence
from dataclasses import dataclass

from comk_tui.errors import InputError
from comk_tui.model.expression import Expr, substitute, symbol, where_less
from comk_tui.model.network import Reaction
from comk_tui.reduction.bursts import Burst
from comk_tui.reduction.system import System


@dataclass(frozen=True)
class Channel:
    label: str
    propensity: Expr
    change: tuple[float, ...]  # of each variable
    safe: bool  # whether it can neither be negative nor take what is not there
    burst_size: Expr | None = None  # the mean of a geometric number, which multiplies the change


def channels(system: System, bursts: Sequence[Burst] = ()) -> list[Channel]:
    """At a reduced level, the reactions that change a variable, with the rest at steady state."""
    reactions, changes = system.model.reactions, system.stoichiometry.T
    if system.level == "full":
        return [
            Channel(str(reaction), reaction.propensity, tuple(change), reaction.mass_action)
            for reaction, change in zip(reactions, changes, strict=True)
        ]
    if (changes % 1).any():
        raise InputError("exact simulation needs variables that are whole numbers", "level")
    replaced = {j for burst in bursts for j in burst.reactions}
    found = [
        Channel(str(reaction), _reduced_propensity(system, reaction, change), tuple(change), False)
        for j, (reaction, change) in enumerate(zip(reactions, changes, strict=True))
        if change.any() and j not in replaced
    ]
    for burst in bursts:
        change = tuple(float(row == burst.variable) for row in range(len(system.variables)))
        found.append(
            Channel(f"the making of {burst.catalyst}", burst.rate, change, False, burst.size)
        )
    return found


def _reduced_propensity(system: System, reaction: Reaction, change: Sequence[float]) -> Expr:
    """An eliminated species is a mean, not a count, so its powers are not falling factorials."""
    expr = reaction.law
    for name, count in reaction.reactants.items() if reaction.mass_action else ():
        for taken in range(count):
            expr = expr * (symbol(name) - taken * (name in system.variables))
    (expr,) = substitute([expr], system.truncated().species)
    for name, step in zip(system.variables, change, strict=True):
        if step < 0 and min(system.model.combinations[name].values()) > 0:
            expr = where_less(symbol(name), -step, 0, expr)
    return expr

"""Named coefficients that change during a run, such as the b of "-> b P" when an event sets it."""

from collections.abc import Collection
from dataclasses import replace

from comk_tui.errors import InputError
from comk_tui.model.network import Reaction


def with_varying_coefficients(reaction: Reaction, varying: Collection[str]) -> list[Reaction]:
    """The reaction, or terms with its rate equations if a coefficient names one of `varying`.

    The coefficient then multiplies the flux, and no longer says how many molecules react at once,
    so the terms have no stochastic meaning.
    """
    names = [term.name for term in reaction.named if not term.value.symbols.isdisjoint(varying)]
    if not names:
        return [reaction]
    if reaction.mass_action and any(not term.is_product for term in reaction.named):
        raise InputError(
            f"{reaction} has an order that changes with {names[0]}; write its whole propensity"
        )
    reason = f"has the coefficient {names[0]}, which changes during the run"
    reactants, products = reaction.numbered_sides
    rest = Reaction(reaction.label, reactants, products, reaction.flux, False, reason)
    terms = [rest] if reactants or products else []
    for term in reaction.named:
        one = {term.species: 1.0}
        reactants, products = ({}, one) if term.is_product else (one, {})
        law = term.value * reaction.flux
        terms.append(replace(rest, reactants=reactants, products=products, law=law))
    return terms

"""Splitting the net rate of a reversible reaction into its two directions.

The drift is the same either way, but the noise is not: at equilibrium, the net rate is zero while
both directions fire.
"""

from collections.abc import Collection
from dataclasses import replace

from comk_tui.model.expression import ZERO, Expr, apply, walk
from comk_tui.model.network import Reaction


def both_directions(reaction: Reaction, species: Collection[str]) -> list[Reaction]:
    """One reaction if nothing in its rate runs backward, and else two, if it can be split."""
    made = {n for n, count in reaction.products.items() if count > reaction.reactants.get(n, 0)}
    forward, backward = _gain_and_loss(reaction.law, made or species) or (reaction.law, ZERO)
    # With no products, the way back is an influx. In k X (X − 1) there is a difference, but not
    # that.
    if backward is not ZERO and (made or backward.symbols.isdisjoint(reaction.reactants)):
        sides = reaction.products, reaction.reactants
        reverse = Reaction(f"{reaction.label} backward", *sides, backward, mass_action=False)
        return [replace(reaction, law=forward), reverse]
    differences = (node for node in walk([reaction.law]) if node.op in ("-", "neg"))
    if any(node.symbols & made for node in differences):
        reason = (
            "is reversible, and its rate is not a plain difference; "
            "write each direction as a reaction"
        )
        return [replace(reaction, continuous=reason)]
    return [reaction]


def _gain_and_loss(law: Expr, species: Collection[str]) -> tuple[Expr, Expr] | None:
    """law = gain − loss. What is free of these species counts as positive, such as k P (P − 1)."""
    parts: dict[Expr, tuple[Expr, Expr]] = {}
    for node in walk([law]):
        if node.symbols.isdisjoint(species) or node.op not in ("+", "-", "neg", "*", "/"):
            parts[node] = node, ZERO
            continue
        (a, minus_a), (b, minus_b) = parts[node.args[0]], parts[node.args[-1]]
        if node.op == "neg":
            parts[node] = minus_a, a
        elif node.op in "+-":
            parts[node] = (
                (a + b, minus_a + minus_b) if node.op == "+" else (a + minus_b, minus_a + b)
            )
        elif minus_b is ZERO:
            parts[node] = apply(node.op, a, b), apply(node.op, minus_a, b)
        elif minus_a is ZERO and node.op == "*":
            parts[node] = a * b, a * minus_b
        else:
            return None
    return parts[law]

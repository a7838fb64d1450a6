"""Chemical equations, such as "2 P -> D"."""

import re
from collections.abc import Collection

import numpy as np

from comk_tui import limits
from comk_tui.errors import InputError, shorten, unknown
from comk_tui.model.parser import NAME

Side = dict[str, float]
_NOTHING = ("", "0", "∅", "Ø", "ø")


def parse_equation(text: str, species: Collection[str]) -> tuple[Side, Side]:
    """The reactants and the products, with their coefficients."""
    if re.search("<|[⇌↔⇄←]", text):
        raise InputError(
            f"{shorten(text)!r} does not run left to right; write each direction as a reaction"
        )
    sides = re.split("-?->|=>|[→⟶]", text)
    if len(sides) != 2:
        raise InputError(f'{shorten(text)!r} needs one arrow, as in "A + B -> C"')
    reactants, products = (_parse_side(side.strip(), species) for side in sides)
    if not reactants and not products:
        raise InputError(f"{shorten(text)!r} has neither reactants nor products")
    return reactants, products


def _parse_side(text: str, species: Collection[str]) -> Side:
    side: Side = {}
    if text in _NOTHING and text not in species:
        return side
    for term in (term.strip() for term in text.split("+")):
        found = re.fullmatch(rf"(?:([0-9]{{1,20}}(?:\.[0-9]+)?)\s*(?:\*\s*)?)?({NAME})", term)
        if not found:
            raise InputError(f'{shorten(term)!r} is not a species with a coefficient, as in "2 A"')
        count, name = float(found[1] or 1), found[2]
        if name not in species:
            raise InputError(unknown("species", name, species))
        side[name] = side.get(name, 0) + count
        if count == 0 or side[name] > limits.STOICHIOMETRY:
            raise InputError(
                f"the coefficient of {name} must be above 0, and at most {limits.STOICHIOMETRY:,}"
            )
    return side


def format_equation(reactants: Side, products: Side) -> str:
    """As a model file has it: "2 P -> D"."""
    sides = (
        " + ".join(
            name if count == 1 else f"{np.format_float_positional(count, trim='-')} {name}"
            for name, count in side.items()
        )
        for side in (reactants, products)
    )
    return " -> ".join(sides).strip()

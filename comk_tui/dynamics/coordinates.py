"""Linear changes of variables: from the species to chosen variables and conserved totals."""

from collections.abc import Sequence

from comk_tui.dynamics.conservation import (
    Weights,
    conservation_laws,
    format_sum,
    initial_value,
    row_reduce,
)
from comk_tui.errors import InputError
from comk_tui.model.expression import Expr, symbol, weighted_sum
from comk_tui.model.network import Model


def _independent(model: Model, sums: Sequence[Weights]) -> list[int]:
    """The positions of the sums that do not follow from those before them."""
    return row_reduce([[weights.get(name, 0) for weights in sums] for name in model.species])[1]


def independent_variables(model: Model, preferred: Sequence[str] = ()) -> list[str]:
    """Variables that fix the state together with the conservation laws."""
    laws = conservation_laws(model)
    names = [*(name for name in preferred if name in model.combinations), *model.species]
    chosen = _independent(model, [*laws, *(model.combinations[name] for name in names)])
    return [names[position - len(laws)] for position in chosen[len(laws) :]]


def species_in_terms_of(
    model: Model, variables: Sequence[str]
) -> tuple[dict[str, Expr], dict[str, float]]:
    """Each species in terms of the variables and the conserved totals, and those totals."""
    complete = independent_variables(model, variables)
    if surplus := [name for name in variables if name not in complete]:
        raise InputError(
            f"{surplus[0]} follows from the other variables and the conservation laws; leave it out"
        )
    if missing := complete[len(variables) :]:
        raise InputError(f"{missing[0]} is not accounted for; list it under fast, slaved or keep")
    # No user's name can have brackets in it, so these cannot clash with one.
    laws = {f"total({format_sum(law)})": law for law in conservation_laws(model)}
    sums: dict[str, Weights] = {**laws, **{name: model.combinations[name] for name in variables}}
    augmented = [
        [*(weights.get(name, 0) for name in model.species), *(int(own == other) for other in sums)]
        for own, weights in sums.items()
    ]
    inverse = [row[len(sums) :] for row in row_reduce(augmented)[0]]
    species = {
        name: weighted_sum(map(float, row), map(symbol, sums))
        for name, row in zip(model.species, inverse, strict=True)
    }
    return species, {name: initial_value(model, law) for name, law in laws.items()}

"""Linear changes of variables: from the species to chosen variables and conserved totals."""

from collections.abc import Mapping, Sequence

from comk_tui.dynamics.conservation import Weights, conservation_laws, format_sum, initial_value
from comk_tui.dynamics.elimination import Echelon, exact_row
from comk_tui.errors import InputError
from comk_tui.model.expression import Expr, symbol, weighted_sum
from comk_tui.model.network import Model


def independent_variables(model: Model, preferred: Sequence[str] = ()) -> list[str]:
    """Variables that fix the state together with the conservation laws."""
    return _completing(model, conservation_laws(model), preferred)


def _completing(model: Model, laws: Sequence[Weights], preferred: Sequence[str]) -> list[str]:
    """The preferred names and then the species, less those that follow from what is before them."""
    columns = {name: column for column, name in enumerate(model.species)}
    known = Echelon(exact_row(law, columns) for law in laws)
    sums = model.combinations
    chosen = [n for n in preferred if n in sums and known.add(exact_row(sums[n], columns))]
    # A pivot is the last species of a known sum, so it follows from the species before it.
    return chosen + [name for name, column in columns.items() if column not in known.rows]


def species_in_terms_of(
    model: Model, variables: Sequence[str]
) -> tuple[dict[str, Expr], dict[str, float]]:
    """Each species in terms of the variables and the conserved totals, and those totals."""
    conserved = conservation_laws(model)
    complete = _completing(model, conserved, variables)
    independent = set(complete)
    if surplus := [name for name in variables if name not in independent]:
        raise InputError(
            f"{surplus[0]} follows from the other variables and the conservation laws; leave it out"
        )
    if missing := complete[len(variables) :]:
        raise InputError(f"{missing[0]} is not accounted for; list it under fast, slaved or keep")
    # No user's name can have brackets in it, so these cannot clash with one.
    laws = {f"total({format_sum(law)})": law for law in conserved}
    sums: dict[str, Weights] = {**laws, **{name: model.combinations[name] for name in variables}}
    species = dict(zip(model.species, _solved(list(model.species), sums), strict=True))
    return species, {name: initial_value(model, law) for name, law in laws.items()}


def _solved(species: Sequence[str], sums: Mapping[str, Weights]) -> list[Expr]:
    """Each species in terms of the names of as many independent sums."""
    # In Σ weight × species − name = 0, the species come last, so that they are the pivots.
    columns = {name: column for column, name in enumerate(species, len(sums))}
    rows = [exact_row(weights, columns) | {own: -1} for own, weights in enumerate(sums.values())]
    names = [symbol(name) for name in sums]
    solutions = [sorted(row.items())[:-1] for row in Echelon(sorted(rows, key=len)).reduced()]
    return [
        weighted_sum([-float(weight) for _, weight in terms], [names[k] for k, _ in terms])
        for terms in solutions
    ]

"""The reaction network, from which everything else is derived."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from comk_tui.arrays import Ints
from comk_tui.errors import InputError, unknown
from comk_tui.model.equation import Side, format_equation
from comk_tui.model.evaluation import evaluate
from comk_tui.model.expression import Expr, symbol, weighted_sum
from comk_tui.model.printing import format_expression
from comk_tui.model.tables import Bins, Episodes


@dataclass(frozen=True)
class Reaction:
    """`law` is a rate constant under mass action, and otherwise the whole propensity."""

    label: str
    reactants: Side
    products: Side
    law: Expr
    mass_action: bool

    @property
    def equation(self) -> str:
        return format_equation(self.reactants, self.products)

    @property
    def propensity(self) -> Expr:
        """Firings per unit time, for counts: 2 P -> D at rate k has k P (P − 1)."""
        expr = self.law
        for name, count in self.reactants.items() if self.mass_action else ():
            for taken in range(count):
                expr = expr * (symbol(name) - taken)
        return expr

    @property
    def flux(self) -> Expr:
        """Firings per unit time, for continuous amounts: 2 P -> D at rate k has k P²."""
        expr = self.law
        for name, count in self.reactants.items() if self.mass_action else ():
            expr = expr * symbol(name) ** count
        return expr

    def __str__(self) -> str:
        return f"reaction {self.label} ({self.equation})"


@dataclass(frozen=True)
class Reduction:
    """Which variables to eliminate. `define` names combinations of species, by their weights."""

    define: dict[str, dict[str, float]]
    fast: tuple[str, ...]
    slaved: tuple[str, ...]
    keep: tuple[str, ...]


@dataclass(frozen=True)
class Model:
    name: str
    species: dict[str, float]  # with their initial amounts
    parameters: dict[str, float]
    reactions: tuple[Reaction, ...]
    description: str = ""
    time_unit: str | None = None
    amount_unit: str = ""  # for labels only
    reduction: Reduction | None = None
    episodes: Episodes | None = None
    bins: dict[str, Bins] = field(default_factory=dict)
    source: str = ""  # the text of the file, which a run keeps
    file: str | None = None

    @property
    def stoichiometry(self) -> Ints:
        """The net change of each species (rows) in each reaction (columns)."""
        return np.array(
            [
                [r.products.get(name, 0) - r.reactants.get(name, 0) for r in self.reactions]
                for name in self.species
            ],
            dtype=np.int64,
        )

    @property
    def combinations(self) -> dict[str, dict[str, float]]:
        """Everything that can be observed, species and defined names, as weights of species."""
        defined = self.reduction.define if self.reduction else {}
        return {name: {name: 1.0} for name in self.species} | defined

    def quantity(self, name: str) -> Expr:
        weights = self.combinations[name]
        return weighted_sum(weights.values(), map(symbol, weights))

    def check_quantity(self, name: str, key: str) -> None:
        if name not in self.combinations:
            raise InputError(unknown("species", name, self.combinations), key)

    def with_values(self, parameters: Mapping[str, float], initial: Mapping[str, float]) -> "Model":
        for name in parameters:
            if name not in self.parameters:
                hint = f"{name} is a species; set it under [initial]"
                message = unknown("parameter", name, self.parameters)
                raise InputError(hint if name in self.species else message, f"parameters.{name}")
        for name in initial:
            if name not in self.species:
                raise InputError(unknown("species", name, self.species), f"initial.{name}")
        changed = replace(
            self, parameters={**self.parameters, **parameters}, species={**self.species, **initial}
        )
        changed.check_rates()
        return changed

    def check_rates(self) -> None:
        """Refuse rates that are wrong whatever the state."""
        fixed = [r for r in self.reactions if r.mass_action]
        values = evaluate([reaction.law for reaction in fixed], self.parameters)
        for reaction, value in zip(fixed, values, strict=True):
            if not 0 <= value < np.inf:
                raise InputError(
                    f"the rate {format_expression(reaction.law)} of {reaction} is {value:g}; "
                    "it must be finite and not negative",
                    f"parameters.{reaction.law.value}" if reaction.law.op == "symbol" else None,
                )

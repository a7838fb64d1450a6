"""The entries of `reactions` in a model file, and the reactions that they stand for."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from comk_tui import limits
from comk_tui.errors import InputError, located, unknown
from comk_tui.model.coefficients import with_varying_coefficients
from comk_tui.model.equation import parse_named_equation
from comk_tui.model.expression import TIME, Expr
from comk_tui.model.net_rates import Hints, read_directions
from comk_tui.model.network import Model
from comk_tui.model.reaction import Reaction, has_whole_order
from comk_tui.schema import Names, Table, complaint


class ReactionTable(Table):
    """One entry of `reactions`, as a file has it."""

    equation: str
    name: str | None = None
    rate: Any = None
    propensity: Any = None
    reversible: bool = False
    imported: bool = False  # so `reversible` may be a mere default
    split: bool | None = None
    boundary_reactants: Names = Field(default_factory=list)
    boundary_products: Names = Field(default_factory=list)
    continuous: bool = False

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        if (self.rate is None) == (self.propensity is None):
            raise complaint("needs either rate (mass action) or propensity (the whole of it)")
        for key in ("reversible", "split"):
            if getattr(self, key) and self.propensity is None:
                raise complaint("needs the net rate as propensity; or write each direction", key)
        return self

    @property
    def hints(self) -> Hints:
        """What it says of its directions."""
        return Hints(
            self.reversible,
            self.imported,
            self.split,
            self.boundary_reactants,
            self.boundary_products,
        )

    def read(
        self, index: int, parse: Callable[[Any], Expr], model: Model, coefficients: Collection[str]
    ) -> Reaction:
        """The reaction at this place in the list, as it is written. It may name `coefficients`."""
        key = f"reactions[{index + 1}]"
        with located(f"{key}.equation"):
            reactants, products, named = parse_named_equation(
                self.equation, model.species, coefficients
            )
        for side in ("boundary_reactants", "boundary_products"):
            for name in getattr(self, side):
                if name not in model.species and name not in model.rules:
                    raise InputError(unknown("species", name, model.species), f"{key}.{side}")
        mass_action = self.rate is not None
        with located(f"{key}.rate" if mass_action else f"{key}.propensity"):
            law = parse(self.rate if mass_action else self.propensity)
            if mass_action and (species := sorted(law.symbols & model.species.keys())):
                raise InputError(
                    "a rate is a constant that the reactants multiply, but this names "
                    f"{species[0]}; write the whole expression as propensity instead"
                )
            if mass_action and not has_whole_order(reactants):
                raise InputError(
                    f"mass action needs a whole order, up to {limits.MASS_ACTION_ORDER}; "
                    "use propensity"
                )
        label = repr(self.name) if self.name else str(index + 1)
        reason = "is a continuous change, not molecules that react" if self.continuous else None
        terms = tuple(term._replace(value=parse(term.name)) for term in named)
        return Reaction(label, reactants, products, law, mass_action, reason, terms)


def with_reactions(
    model: Model,
    tables: Sequence[ReactionTable],
    parse: Callable[[Any], Expr],
    varied: Collection[str] = (),
) -> Model:
    """The model with these reactions. `varied` names parameters that an analysis will change."""
    varying = {*model.species, *model.switched, *varied, TIME}
    coefficients = model.parameters.keys() | model.rules.keys()
    written = []
    for index, table in enumerate(tables):
        with located(f"reactions[{index + 1}]"):
            reaction = table.read(index, parse, model, coefficients)
            terms = with_varying_coefficients(reaction, varying)
        written += [(index, term.at(model.parameters)) for term in terms]
    model = replace(model, reactions=tuple(reaction for _, reaction in written))
    reactions, readings = [], []
    for index, reaction in written:
        with located(f"reactions[{index + 1}].split"):
            parts, reading = read_directions(reaction, tables[index].hints, model)
        reactions += parts
        readings += [reading] if reading else []
    return replace(model, reactions=tuple(reactions), readings=tuple(readings))


class NetRatesTable(Table):
    """An experiment's table [net_rates]: how to read reactions, by name or else by number."""

    split: list[str] = Field(default_factory=list)
    whole: list[str] = Field(default_factory=list)

    @field_validator("split", "whole", mode="before")
    @classmethod
    def _as_names(cls, given: Any) -> list[str]:
        return [str(name).strip() for name in (given if isinstance(given, list) else [given])]

    def choices(self, tables: Sequence[ReactionTable]) -> dict[int, bool]:
        """Whether to split, by the index of each reaction that is named."""
        names = [table.name or str(index + 1) for index, table in enumerate(tables)]
        for key, given in (("split", self.split), ("whole", self.whole)):
            for name in given:
                if name not in names:
                    raise InputError(unknown("reaction", name, names), f"net_rates.{key}")
                if name in self.split and name in self.whole:
                    raise InputError(f"{name} is in both split and whole; keep one", "net_rates")
        chosen = {*self.split, *self.whole}
        return {index: name in self.split for index, name in enumerate(names) if name in chosen}

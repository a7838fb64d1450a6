"""The model file. docs/models.md describes it."""

import re
from collections.abc import Iterable
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from comk_tui import limits, units
from comk_tui.errors import InputError, located, unknown
from comk_tui.files import parse_toml
from comk_tui.model.calculus import jacobian
from comk_tui.model.equation import parse_equation
from comk_tui.model.evaluation import evaluate
from comk_tui.model.expression import number
from comk_tui.model.network import Model, Reaction, Reduction
from comk_tui.model.parser import NAME, parse_expression
from comk_tui.model.tables import Bins, Episodes
from comk_tui.schema import Names, NonNegative, Number, Table, complaint, fold_keywords, validate


class _ReactionTable(Table):
    equation: str
    name: str | None = None
    rate: Any = None
    propensity: Any = None

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        if (self.rate is None) == (self.propensity is None):
            raise complaint("needs either rate (mass action) or propensity (the whole of it)")
        return self


class _ReductionTable(Table):
    define: dict[str, str] = Field(default_factory=dict)
    fast: Names = Field(default_factory=list)
    slaved: Names = Field(default_factory=list)
    keep: Annotated[Names, Field(min_length=1)]


class _ModelFile(Table):
    name: str | None = None
    description: str = ""
    time_unit: str | None = None
    amount_unit: str = ""
    reactions: Annotated[list[_ReactionTable], Field(min_length=1)]
    species: Annotated[dict[str, NonNegative], Field(min_length=1)]
    parameters: dict[str, Number] = Field(default_factory=dict)
    reduction: _ReductionTable | None = None
    episodes: Episodes | None = None
    bins: dict[str, Bins] = Field(default_factory=dict)


def parse_model(text: str, default_name: str = "model", file: str | None = None) -> Model:
    with located(file=file):
        document = fold_keywords(parse_toml(text))
        _check_layout(document)
        table = validate(_ModelFile, document)
        _check_names(table)
        with located("time_unit"):
            time_unit = units.parse_time_unit(table.time_unit) if table.time_unit else None
        model = Model(
            name=table.name or default_name,
            description=table.description,
            time_unit=time_unit,
            amount_unit=table.amount_unit,
            species=table.species,
            parameters=table.parameters,
            reactions=tuple(_reaction(table, index) for index in range(len(table.reactions))),
            reduction=_reduction(table.reduction, table.species) if table.reduction else None,
            episodes=table.episodes,
            bins=table.bins,
            source=text,
            file=file,
        )
        model.check_rates()
        if model.episodes:
            model.check_quantity(model.episodes.species, "episodes.species")
        for name in model.bins:
            model.check_quantity(name, f"bins.{name}")
        return model


def _check_layout(document: dict[str, Any]) -> None:
    if "kind" in document and "reactions" not in document:
        raise InputError("is an experiment file, not a model file")
    for name, table in document.items():
        if isinstance(table, dict) and isinstance(table.get("reactions"), list):
            raise InputError("belongs above the first [table]; move it up", f"{name}.reactions")


def _check_names(table: _ModelFile) -> None:
    defined = table.reduction.define if table.reduction else {}
    groups: dict[str, Iterable[str]] = {
        "species": table.species,
        "parameters": table.parameters,
        "reduction.define": defined,
    }
    seen: dict[str, str] = {}
    for group, names in groups.items():
        for name in names:
            if not re.fullmatch(NAME, name):
                message = "a name has letters, digits and _, and does not begin with a digit"
                raise InputError(message, f"{group}.{name}")
            if seen.setdefault(name, group) != group:
                raise InputError(f"is in [{seen[name]}] too; rename one", f"{group}.{name}")


def _reaction(table: _ModelFile, index: int) -> Reaction:
    entry, key = table.reactions[index], f"reactions[{index + 1}]"
    with located(f"{key}.equation"):
        reactants, products = parse_equation(entry.equation, table.species)
    mass_action = entry.rate is not None
    with located(f"{key}.rate" if mass_action else f"{key}.propensity"):
        written = entry.rate if mass_action else entry.propensity
        if isinstance(written, str):
            law = parse_expression(written, [*table.species, *table.parameters])
        else:
            law = number(units.parse_number(written))
        if mass_action and (species := sorted(law.symbols & table.species.keys())):
            raise InputError(
                f"a rate is a constant that the reactants multiply, but this names {species[0]}; "
                "write the whole expression as propensity instead"
            )
        if mass_action and sum(reactants.values()) > limits.MASS_ACTION_ORDER:
            raise InputError(f"mass action is limited to order {limits.MASS_ACTION_ORDER}")
    label = repr(entry.name) if entry.name else str(index + 1)
    return Reaction(label, reactants, products, law, mass_action)


def _reduction(table: _ReductionTable, species: dict[str, float]) -> Reduction:
    define = {}
    for name, text in table.define.items():
        with located(f"reduction.define.{name}"):
            expr = parse_expression(text, species)
            slopes = jacobian([expr], list(species))[0]
            at_zero = evaluate([expr], dict.fromkeys(species, 0.0))[0]
            if any(slope.op != "number" for slope in slopes) or at_zero != 0 or not expr.symbols:
                raise InputError('must be a weighted sum of species, such as "A + 2*B"')
            define[name] = {s: w.value for s, w in zip(species, slopes, strict=True) if w.value}
    roles: dict[str, str] = {}
    for role in ("fast", "slaved", "keep"):
        for name in getattr(table, role):
            if name not in species and name not in define:
                raise InputError(unknown("species", name, species | define), f"reduction.{role}")
            if name in roles:
                raise InputError(f"{name} is listed in {roles[name]} already", f"reduction.{role}")
            roles[name] = role
    return Reduction(define, tuple(table.fast), tuple(table.slaved), tuple(table.keep))

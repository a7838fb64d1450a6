"""A model as SBML level 3."""

import re
from typing import Any

import libsbml

from comk_tui.model.amounts import declared_size
from comk_tui.model.expression import TIME, ZERO, Expr, apply, number, walk
from comk_tui.model.network import Model, Reaction
from comk_tui.units import SECONDS

_TYPES = {
    **{
        "+": "PLUS",
        "-": "MINUS",
        "neg": "MINUS",
        "*": "TIMES",
        "/": "DIVIDE",
        "^": "FUNCTION_POWER",
    },
    **{"<": "RELATIONAL_LT", "<=": "RELATIONAL_LEQ", "==": "RELATIONAL_EQ"},
    **{
        "log": "FUNCTION_LN",
        "ceil": "FUNCTION_CEILING",
        "sqrt": "FUNCTION_ROOT",
        "where": "FUNCTION_PIECEWISE",
    },
}


def losses(model: Model) -> list[str]:
    """What SBML cannot say of this model."""
    extras = {"[reduction]": model.reduction, "[episodes]": model.episodes, "[bins]": model.bins}
    lost = [name for name, value in extras.items() if value]
    notes = []
    if lost:
        notes.append(f"SBML has no place for {', '.join(lost)}; give them in the experiment file")
    if model.dropped_constraints:
        notes.append("the constraints that were dropped on import are not written")
    if _priorities(model) is None:
        notes.append(
            "SBML draws lots between events of equal priority, where this model takes the first "
            "listed; give them different priorities"
        )
    for reading in model.readings:
        if reading.directions is None:
            notes.append(
                f"SBML cannot say that the rate of {reading.reaction} is not a net rate; for "
                "noise, name it in net_rates.whole in the experiment file"
            )
    for reaction in model.reactions:
        if reaction.mass_action and max(reaction.reactants.values(), default=0) > 1:
            notes.append(
                f"{reaction} is written with its rate for amounts, such as k P²; for exact "
                "simulation of the SBML, change that to k P (P − 1)"
            )
    return notes


def _priorities(model: Model) -> list[Expr] | None:
    """Priorities that give the model's order of events under SBML's rules, if there are any.

    The list is empty if the events need none.
    """
    given = [event.priority for event in model.events]
    if any(event.draws_lots for event in model.events):
        return given
    if all(priority is ZERO for priority in given):
        return []
    if any(priority.op != "number" for priority in given):
        return given if len(given) == 1 else None
    if len(set(given)) == len(given):
        return given
    last_first = sorted(range(len(given)), key=lambda index: (given[index].value, -index))
    return [number(last_first.index(index)) for index in range(len(given))]


def model_to_sbml(model: Model) -> str:
    """The model as SBML text. `losses` says what that leaves out."""
    document = libsbml.SBMLDocument(3, 2)
    _Writer(model, document.createModel()).write()
    return str(libsbml.writeSBMLToString(document))


def _set(element: Any, **attributes: Any) -> Any:
    for name, value in attributes.items():
        getattr(element, f"set{name}")(value)
    return element


class _Writer:
    def __init__(self, model: Model, sbml: Any) -> None:
        self.model, self.sbml = model, sbml
        names = [*model.species, *model.parameters, *model.rules]
        self.taken = {name for name in names if name.isascii()}
        self.ids = {name: name if name.isascii() else self._fresh(name) for name in names}

    def _fresh(self, wish: str) -> str:
        """An unused identifier. SBML's are ASCII."""
        name = re.sub(
            r"^(?=\d|$)|\W", "_", wish.encode("ascii", "backslashreplace").decode(), flags=re.ASCII
        )
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        return name

    def write(self) -> None:
        model, sbml, ids = self.model, self.sbml, self.ids
        _set(sbml, Id=self._fresh(model.name), Name=model.description or model.name)
        if model.time_unit:
            unit = _set(sbml.createUnitDefinition(), Id="time_unit").createUnit()
            _set(
                unit,
                Kind=libsbml.UNIT_KIND_SECOND,
                Exponent=1,
                Scale=0,
                Multiplier=SECONDS[model.time_unit],
            )
            sbml.setTimeUnits("time_unit")
        self._declare_amounts()
        for name, value in model.parameters.items():
            constant = name not in model.switched
            if name in model.volumes.values():
                _set(
                    sbml.createCompartment(),
                    Id=ids[name],
                    Size=value,
                    Constant=constant,
                    SpatialDimensions=3,
                )
            else:
                _set(
                    sbml.createParameter(), Id=ids[name], Name=name, Value=value, Constant=constant
                )
        default = self._fresh("cell")
        if model.species.keys() - model.volumes.keys():
            _set(sbml.createCompartment(), Id=default, Size=1, Constant=True, SpatialDimensions=3)
        for name in [*model.species, *(name for name in model.rules if name in model.volumes)]:
            species = _set(
                sbml.createSpecies(), Id=ids[name], Name=name, HasOnlySubstanceUnits=True
            )
            place = ids[model.volumes[name]] if name in model.volumes else default
            _set(
                species,
                Compartment=place,
                BoundaryCondition=False,
                Constant=False,
                InitialAmount=model.species.get(name, 0),
            )
        for name, rule in model.rules.items():
            if name not in model.volumes:
                _set(sbml.createParameter(), Id=ids[name], Name=name, Constant=False)
            _set(sbml.createAssignmentRule(), Variable=ids[name], Math=self._math(rule))
        for name, formula in model.formulas.items():
            _set(sbml.createInitialAssignment(), Symbol=ids[name], Math=self._math(formula))
        for reaction in model.reactions:
            self._add_reaction(reaction)
        if (priorities := _priorities(model)) is None:
            priorities = [event.priority for event in model.events]
        for index, event in enumerate(model.events):
            element = _set(
                sbml.createEvent(),
                Id=self._fresh(f"event_{event.label.strip(chr(39))}"),
                UseValuesFromTriggerTime=event.early_values,
            )
            condition = self._math(apply("<", 0, event.trigger))
            _set(
                element.createTrigger(),
                InitialValue=not event.at_start,
                Persistent=event.persistent,
                Math=condition,
            )
            if priorities:
                element.createPriority().setMath(self._math(priorities[index]))
            for name, formula in event.assignments.items():
                _set(element.createEventAssignment(), Variable=ids[name], Math=self._math(formula))

    def _declare_amounts(self) -> None:
        """A system size is a unit of amount: so many molecules."""
        model, sbml = self.model, self.sbml
        if model.moles_per_unit and model.system_size == (declared_size(model) or 1):
            kind, size = libsbml.UNIT_KIND_MOLE, model.moles_per_unit
        elif model.system_size != 1:
            kind, size = libsbml.UNIT_KIND_ITEM, model.system_size
        else:
            return
        unit = _set(sbml.createUnitDefinition(), Id="amount_unit").createUnit()
        _set(unit, Kind=kind, Exponent=1, Scale=0, Multiplier=size)
        _set(sbml, SubstanceUnits="amount_unit", ExtentUnits="amount_unit")

    def _add_reaction(self, reaction: Reaction) -> None:
        name = re.sub(r"^(?=\d)", "reaction_", reaction.label.replace("'", ""))
        element = _set(
            self.sbml.createReaction(), Id=self._fresh(name), Reversible=bool(reaction.continuous)
        )
        creators = element.createReactant, element.createProduct
        for create, side in zip(creators, reaction.numbered_sides, strict=True):
            for species, count in side.items():
                _set(create(), Species=self.ids[species], Stoichiometry=count, Constant=True)
        for term in reaction.named:
            own = self._fresh(f"{element.getId()}_{term.name}")
            _set(creators[term.is_product](), Id=own, Species=self.ids[term.species], Constant=True)
            _set(self.sbml.createInitialAssignment(), Symbol=own, Math=self._math(term.value))
        named = reaction.flux.symbols - reaction.reactants.keys() - reaction.products.keys()
        for species in sorted(named & self.model.species.keys()):
            element.createModifier().setSpecies(self.ids[species])
        element.createKineticLaw().setMath(self._math(reaction.flux))

    def _math(self, expr: Expr) -> Any:
        trees: dict[Expr, Any] = {}
        for node in walk([expr]):
            tree = trees[node] = libsbml.ASTNode()
            if node.op == "number":
                tree.setValue(node.value)
            elif node.op == "symbol":
                tree.setType(libsbml.AST_NAME_TIME if node.value == TIME else libsbml.AST_NAME)
                tree.setName(self.ids.get(node.value, "time"))
            else:
                function = re.sub(r"^a(?=sin|cos|tan)", "arc", node.op).upper()
                tree.setType(getattr(libsbml, "AST_" + _TYPES.get(node.op, f"FUNCTION_{function}")))
                args = [node.args[i] for i in (1, 0, 2)] if node.op == "where" else node.args
                for arg in args:
                    tree.addChild(trees[arg].deepCopy())
        return trees[expr]

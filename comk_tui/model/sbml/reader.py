"""An SBML model as the keys of a model file.

Species become amounts. Where SBML means a concentration, formulas divide by the compartment, which
becomes a parameter. A local parameter p of reaction r becomes the parameter r_p.
"""

import contextlib
import functools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import libsbml

from comk_tui import limits
from comk_tui.errors import InputError
from comk_tui.model.equation import NamedTerm, Side, format_equation
from comk_tui.model.expression import symbol
from comk_tui.model.sbml.declared_units import amount_keys, time_unit
from comk_tui.model.sbml.documents import read_sbml
from comk_tui.model.sbml.mathml import literal, to_text
from comk_tui.schema import Document


def sbml_to_document(text: str) -> Document:
    """The keys of the model file that says the same as this SBML text."""
    document = read_sbml(text)  # it owns the model's memory, so it must outlive the reader
    return _Reader(document.getModel()).read()


@contextlib.contextmanager
def _about(element: Any, what: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"line {element.getLine()}: {what} {error.message}") from None


def _ids_in(model: Any) -> set[str]:
    # getListOfAllElements gives a linked list, which takes time as n² to read by index.
    model.populateAllElementIdList()
    ids = model.getAllElementIdList()
    return {ids.at(index) for index in range(ids.size())}


class _Reader:
    """A call to libSBML is dear, so what is needed often is asked for once."""

    def __init__(self, model: Any) -> None:
        self.model, self.level = model, model.getLevel()
        self.functions = {f.getId(): f for f in model.getListOfFunctionDefinitions()}
        self.sbml_species = {species.getId(): species for species in model.getListOfSpecies()}
        flat = {
            compartment.getId()
            for compartment in model.getListOfCompartments()
            if compartment.getSpatialDimensionsAsDouble() == 0
        }
        # The compartment by which SBML's symbol for a species is its amount divided.
        self.volume_of: dict[str, str] = {}
        self.boundary: set[str] = set()
        self.factor_of: dict[str, str] = {}
        for name, species in self.sbml_species.items():
            if not (species.getHasOnlySubstanceUnits() or species.getCompartment() in flat):
                self.volume_of[name] = species.getCompartment()
            if species.getBoundaryCondition() or species.getConstant():
                self.boundary.add(name)
            self.factor_of[name] = species.getConversionFactor() or model.getConversionFactor()
        self.rules_of = {
            rule.getVariable(): rule for rule in model.getListOfRules() if rule.isSetMath()
        }
        self.starts = {
            a.getSymbol(): a for a in model.getListOfInitialAssignments() if a.isSetMath()
        }
        self.assigned = {
            a.getVariable()
            for event in model.getListOfEvents()
            for a in event.getListOfEventAssignments()
        }
        self.tables: dict[str, Document] = {
            key: {} for key in ("species", "parameters", "rules", "volumes")
        }
        self.reactions: list[Document] = []
        self.signed: list[str] = []
        self.used: set[str] = set()

    @functools.cached_property
    def taken(self) -> set[str]:
        """The ids that a local parameter's new name must avoid."""
        return _ids_in(self.model)

    def read(self) -> Document:
        model = self.model
        for rule in model.getListOfRules():
            if rule.isAlgebraic():
                raise InputError(f"line {rule.getLine()}: an algebraic rule is not supported")
        for compartment in model.getListOfCompartments():
            name = compartment.getId()
            if name in self.rules_of or name in self.assigned:
                raise InputError(
                    f"line {compartment.getLine()}: compartment {name!r} "
                    "changes its size, which is not supported"
                )
            self._declare(
                compartment, name, compartment.getSize() if compartment.isSetSize() else 1.0
            )
        for parameter in model.getListOfParameters():
            self._declare(
                parameter,
                parameter.getId(),
                parameter.getValue() if parameter.isSetValue() else None,
            )
        for name, species in self.sbml_species.items():
            self._declare_species(name, species)
        rates = {
            reaction.getId(): self._add_reaction(reaction)
            for reaction in model.getListOfReactions()
        }
        events = [event for sbml in model.getListOfEvents() if (event := self._event(sbml))]
        self.tables["rules"] |= {name: rate for name, rate in rates.items() if name in self.used}
        head = {
            "name": model.getId() or None,
            "description": model.getName(),
            "time_unit": time_unit(model),
            **amount_keys(model),
            # SBML leaves the order of events without priorities open, so they stay as listed.
            "event_ties": "random" if sum("priority" in e for e in events) > 1 else None,
            "dropped_constraints": [
                libsbml.formulaToL3String(constraint.getMath())
                for constraint in model.getListOfConstraints()
                if constraint.isSetMath()
            ],
        }
        body = {"events": events, "signed": self.signed, **self.tables}
        keys = {key: value for key, value in (head | body).items() if value}
        return keys | {"reactions": self.reactions, "species": self.tables["species"]}

    def _text(self, math: Any, local: Mapping[str, str] | None = None) -> str:
        def lookup(name: str) -> str:
            if local and name in local:
                return local[name]
            self.used.add(name)
            return f"({name}/{volume})" if (volume := self.volume_of.get(name)) else name

        return to_text(math, lookup, self.functions)

    def _amount(self, name: str, element: Any) -> str:
        """The formula of an element that gives a value to this name."""
        with _about(element, f"the formula for {name!r}"):
            text = self._text(element.getMath())
        return f"{text}*{volume}" if (volume := self.volume_of.get(name)) else text

    def _declare(
        self, element: Any, name: str, value: float | str | None, table: str = "parameters"
    ) -> None:
        rule = self.rules_of.get(name)
        if rule is not None and rule.isAssignment():
            self.tables["rules"][name] = self._amount(name, rule)
            return
        value = self._amount(name, self.starts[name]) if name in self.starts else value
        if value is None:
            raise InputError(f"line {element.getLine()}: {name!r} has no value; give it one")
        if rule is not None:
            rate = self._amount(name, rule)
            self.reactions.append(
                {
                    "name": f"rate rule of {name}",
                    "equation": f"-> {name}",
                    "propensity": rate,
                    "continuous": True,
                }
            )
        if (rule is not None and table == "parameters") or (
            table == "species" and self._start_of(name) < 0
        ):
            self.signed.append(name)
        finite = isinstance(value, str) or math.isfinite(value)
        self.tables["species" if rule is not None else table][name] = (
            value if finite else literal(float(value))
        )

    def _start_of(self, name: str) -> float:
        """The value that a name has at time 0, or NaN if libSBML cannot compute it."""
        if name in self.starts:
            formula = self.starts[name].getMath()
            return float(libsbml.SBMLTransforms.evaluateASTNode(formula, self.model))
        if (species := self.sbml_species.get(name)) is None:
            return math.nan
        dense = species.isSetInitialConcentration()
        return float(species.getInitialConcentration() if dense else species.getInitialAmount())

    def _declare_species(self, name: str, species: Any) -> None:
        value = species.getInitialAmount() if species.isSetInitialAmount() else None
        if species.isSetInitialConcentration():
            value = f"{literal(species.getInitialConcentration())}*{species.getCompartment()}"
        self._declare(species, name, value, "species")
        self.tables["volumes"][name] = species.getCompartment()

    def _add_reaction(self, reaction: Any) -> str:
        """Returns its rate, which other formulas may name."""
        name, law = reaction.getId(), reaction.getKineticLaw()
        with _about(reaction, f"reaction {name!r}"):
            if reaction.isSetFast() and reaction.getFast():
                raise InputError("is marked fast, which is not supported; see [reduction]")
            if law is None or not law.isSetMath():
                raise InputError("has no kinetic law")
            own = map(law.getParameter, range(law.getNumParameters()))  # at any level
            rate = self._text(law.getMath(), {p.getId(): self._promote(name, p) for p in own})
            self._add_changes(reaction, rate)
        return rate

    def _add_changes(self, reaction: Any, rate: str) -> None:
        name = reaction.getId()
        sides: list[Side] = [{}, {}]
        named: list[NamedTerm] = []
        boundary: list[list[str]] = [[], []]
        references = [(0, reaction.getReactant(i)) for i in range(reaction.getNumReactants())]
        references += [(1, reaction.getProduct(i)) for i in range(reaction.getNumProducts())]
        for side, reference in references:
            species = reference.getSpecies()
            count = self._count(reference, self.factor_of[species])
            if species in self.boundary:
                boundary[side].append(species)
            elif isinstance(count, str) and self._is_coefficient(count):
                named.append(NamedTerm(count, species, bool(side), symbol(count)))
            elif isinstance(count, str):
                self.reactions.append(
                    {
                        "name": f"{name}, of variable stoichiometry",
                        "equation": ("{} ->", "-> {}")[side].format(species),
                        "propensity": f"{count}*{rate}",
                        "continuous": True,
                    }
                )
            elif count != 0:
                counts = sides[side if count > 0 else 1 - side]
                counts[species] = counts.get(species, 0) + abs(count)
        if any(sides) or named:
            flagged = reaction.getReversible()
            hints = {"reversible": flagged, "imported": flagged}
            hints |= {"boundary_reactants": boundary[0], "boundary_products": boundary[1]}
            equation = format_equation(sides[0], sides[1], named)
            entry = {"name": name, "equation": equation, "propensity": rate}
            self.reactions.append(entry | {key: value for key, value in hints.items() if value})

    def _is_coefficient(self, count: str) -> bool:
        """Whether an equation can name it. SBML's may be negative, and a model file's may not."""
        value = self.tables["parameters"].get(count)
        if isinstance(value, str):
            value = self._start_of(count)
        if value is None:
            rule = self.rules_of.get(count)
            if count not in self.tables["rules"] or rule is None:
                return False
            value = libsbml.SBMLTransforms.evaluateASTNode(rule.getMath(), self.model)
        return bool(0 <= value <= limits.STOICHIOMETRY)

    def _promote(self, reaction: str, parameter: Any) -> str:
        name = f"{reaction}_{parameter.getId()}"
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        self._declare(parameter, name, parameter.getValue() if parameter.isSetValue() else None)
        return name

    def _count(self, reference: Any, factor: str) -> float | str:
        """A number, or a formula if it has a name, may change or has a conversion factor."""
        count = reference.getStoichiometry()
        if self.level > 2 and (name := reference.getId()):
            self._declare(reference, name, count if reference.isSetStoichiometry() else 1.0)
            count = name
        elif reference.isSetStoichiometryMath():
            count = self._text(reference.getStoichiometryMath().getMath())
        elif math.isnan(count):
            count = 1.0
        return (
            f"{count if isinstance(count, str) else literal(count)}*{factor}" if factor else count
        )

    def _event(self, event: Any) -> Document | None:
        trigger, delay = event.getTrigger(), event.getDelay()
        assignments = [a for a in event.getListOfEventAssignments() if a.isSetMath()]
        if trigger is None or not trigger.isSetMath() or not assignments:
            return None
        with _about(event, f"event {event.getId()!r}"):
            if delay is not None and delay.isSetMath() and self._text(delay.getMath()) != "0":
                raise InputError("has a delay, which is not supported")
            entry = {"name": event.getId(), "when": self._text(trigger.getMath())}
            if event.isSetPriority() and event.getPriority().isSetMath():
                entry["priority"] = self._text(event.getPriority().getMath())
        flags = {
            "at_start": not trigger.getInitialValue(),
            "persistent": trigger.getPersistent(),
            "early_values": event.getUseValuesFromTriggerTime(),
        }
        changes = {a.getVariable(): self._amount(a.getVariable(), a) for a in assignments}
        return entry | {"set": changes} | {key: False for key, value in flags.items() if not value}

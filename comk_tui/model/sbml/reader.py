"""An SBML model as the keys of a model file.

Species become amounts. Where SBML means a concentration, formulas divide by the compartment, which
becomes a parameter. A local parameter p of reaction r becomes the parameter r_p.
"""

import contextlib
import math
from collections.abc import Iterator, Mapping
from typing import Any

from comk_tui.errors import InputError
from comk_tui.model.equation import Side, format_equation
from comk_tui.model.sbml.documents import read_sbml
from comk_tui.model.sbml.mathml import literal, to_text
from comk_tui.schema import Document
from comk_tui.units import SECONDS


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


class _Reader:
    def __init__(self, model: Any) -> None:
        self.model = model
        self.functions = {f.getId(): f for f in model.getListOfFunctionDefinitions()}
        self.sbml_species = {species.getId(): species for species in model.getListOfSpecies()}
        self.taken = {element.getId() for element in model.getListOfAllElements()}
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
            "time_unit": self._time_unit(),
        }
        body = {"events": events, "signed": self.signed, **self.tables}
        keys = {key: value for key, value in (head | body).items() if value}
        return keys | {"reactions": self.reactions, "species": self.tables["species"]}

    def _volume(self, name: str) -> str | None:
        """The compartment by which SBML's symbol for a species is its amount divided."""
        species = self.sbml_species.get(name)
        if species is None or species.getHasOnlySubstanceUnits():
            return None
        flat = (
            self.model.getCompartment(species.getCompartment()).getSpatialDimensionsAsDouble() == 0
        )
        return None if flat else str(species.getCompartment())

    def _text(self, math: Any, local: Mapping[str, str] | None = None) -> str:
        def lookup(name: str) -> str:
            if local and name in local:
                return local[name]
            self.used.add(name)
            return f"({name}/{volume})" if (volume := self._volume(name)) else name

        return to_text(math, lookup, self.functions)

    def _amount(self, name: str, element: Any) -> str:
        """The formula of an element that gives a value to this name."""
        with _about(element, f"the formula for {name!r}"):
            text = self._text(element.getMath())
        return f"{text}*{volume}" if (volume := self._volume(name)) else text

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
            table == "species" and isinstance(value, float) and value < 0
        ):
            self.signed.append(name)
        finite = isinstance(value, str) or math.isfinite(value)
        self.tables["species" if rule is not None else table][name] = (
            value if finite else literal(float(value))
        )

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
            own = (
                law.getListOfLocalParameters() if law.getLevel() > 2 else law.getListOfParameters()
            )
            rate = self._text(law.getMath(), {p.getId(): self._promote(name, p) for p in own})
            sides: list[Side] = [{}, {}]
            for side, references in enumerate(
                (reaction.getListOfReactants(), reaction.getListOfProducts())
            ):
                for reference in references:
                    species, count = (
                        self.sbml_species[reference.getSpecies()],
                        self._count(reference),
                    )
                    if species.getBoundaryCondition() or species.getConstant() or count == 0:
                        continue
                    if isinstance(count, str):
                        equation = ("{} ->", "-> {}")[side].format(species.getId())
                        self.reactions.append(
                            {
                                "name": f"{name}, of variable stoichiometry",
                                "equation": equation,
                                "propensity": f"{count}*{rate}",
                                "continuous": True,
                            }
                        )
                    else:
                        counts = sides[side if count > 0 else 1 - side]
                        counts[species.getId()] = counts.get(species.getId(), 0) + abs(count)
        if any(sides):
            entry = {"name": name, "equation": format_equation(*sides), "propensity": rate}
            self.reactions.append(
                entry | ({"reversible": True} if reaction.getReversible() else {})
            )
        return rate

    def _promote(self, reaction: str, parameter: Any) -> str:
        name = f"{reaction}_{parameter.getId()}"
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        self._declare(parameter, name, parameter.getValue() if parameter.isSetValue() else None)
        return name

    def _count(self, reference: Any) -> float | str:
        """A number, or a formula if it may change."""
        name, count = reference.getId(), reference.getStoichiometry()
        if name and reference.getLevel() > 2:
            self._declare(reference, name, count if reference.isSetStoichiometry() else 1.0)
        if reference.isSetStoichiometryMath():
            count = self._text(reference.getStoichiometryMath().getMath())
        elif name in self.rules_of or name in self.starts or name in self.assigned:
            count = name
        elif math.isnan(count):
            count = 1.0
        factor = (
            self.sbml_species[reference.getSpecies()].getConversionFactor()
            or self.model.getConversionFactor()
        )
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

    def _time_unit(self) -> str | None:
        name = self.model.getTimeUnits() if self.model.getLevel() > 2 else "time"
        definition = self.model.getUnitDefinition(name) if name else None
        if definition is None:
            return "s" if name in ("second", "time") else None
        if definition.getNumUnits() != 1 or not (unit := definition.getUnit(0)).isSecond():
            return None
        seconds = unit.getMultiplier() * 10.0 ** unit.getScale()
        return next((key for key, size in SECONDS.items() if math.isclose(size, seconds)), None)

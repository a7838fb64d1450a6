"""Events: assignments that happen at once, when a condition turns true. The rules are SBML's."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from comk_tui.errors import InputError, located, unknown
from comk_tui.model.expression import TIME, ZERO, Expr, apply, number, symbol, truth
from comk_tui.schema import Table, complaint
from comk_tui.units import parse_time

MOST_AT_ONCE = 10_000  # events at one instant, beyond which they are taken to have no end


@dataclass(frozen=True)
class Event:
    """Assignments that happen when the trigger turns from false to true."""

    label: str
    trigger: Expr  # 1 or 0
    assignments: dict[str, Expr]
    at_start: bool = True  # whether a trigger that is true at time 0 counts as turning true
    priority: Expr = ZERO  # of events that are due at once, the highest goes first
    persistent: bool = True  # whether it stays due if an earlier one makes its trigger false
    early_values: bool = True  # whether its values are computed before those earlier ones happen
    draws_lots: bool = False  # whether a tie in priority goes by chance, not to the first listed

    def __str__(self) -> str:
        return f"event {self.label}"

    @property
    def expressions(self) -> list[Expr]:
        """The trigger, the priority, and then each assignment's value."""
        return [self.trigger, self.priority, *self.assignments.values()]


class EventTable(Table):
    """One entry of `events`, as a file has it."""

    name: str | None = None
    at: Any = None
    when: str | None = None
    set: Annotated[dict[str, Any], Field(min_length=1)]
    at_start: bool = True
    priority: Any = 0
    persistent: bool = True
    early_values: bool = True

    @model_validator(mode="after")
    def _one_trigger(self) -> Self:
        if (self.at is None) == (self.when is None):
            raise complaint('needs either at = "2 h" or when = "K > 100"')
        return self

    def read(
        self,
        index: int,
        parse: Callable[[Any], Expr],
        targets: Collection[str],
        time_unit: str | None,
    ) -> Event:
        """The event at this place in the list. It may set only the names in `targets`."""
        key = f"events[{index + 1}]"
        with located(f"{key}.at" if self.when is None else f"{key}.when"):
            trigger = truth(parse(self.when)) if self.when else self._on_time(parse, time_unit)
        assignments = {}
        for name, value in self.set.items():
            with located(f"{key}.set.{name}"):
                if name not in targets:
                    raise InputError(unknown("species or parameter", name, targets))
                assignments[name] = parse(value)
        with located(f"{key}.priority"):
            priority = parse(self.priority)
        label = repr(self.name) if self.name else str(index + 1)
        return Event(
            label, trigger, assignments, self.at_start, priority, self.persistent, self.early_values
        )

    def _on_time(self, parse: Callable[[Any], Expr], time_unit: str | None) -> Expr:
        try:
            moment = number(parse_time(self.at, time_unit))
        except InputError as error:
            try:
                moment = parse(self.at)  # such as a parameter
            except InputError:
                raise error from None
        return apply("where", apply("<=", moment, symbol(TIME)), 1, 0)

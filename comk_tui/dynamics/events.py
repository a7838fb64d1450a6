"""Events as part of a jump process, by SBML's rules.

A kernel has no branches, so the rules are written as expressions that every step evaluates:

1. An event *turns* when its trigger holds and it is *armed*, which means that the trigger did not
   hold at the step before.
2. From then on it is *due*, until it fires. One that is not persistent is dropped if its trigger
   stops holding first.
3. Of the events that are due, the one of highest priority fires, in a step that takes no time.

What must be remembered from step to step is kept in further variables, whose names are in
brackets so that they cannot clash with a user's.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from comk_tui.dynamics.clock import NEVER, Clock
from comk_tui.model.events import MOST_AT_ONCE, Event
from comk_tui.model.expression import ONE, ZERO, Expr, apply, choose, symbol, where_less

_CASCADE = "(events at once)"  # how many have fired since the last step that took time


@dataclass(frozen=True)
class EventStep:
    """What events do in one step. They are numbered from 1, and 0 stands for none."""

    memory: dict[str, float]  # the further variables, at the start
    firing: Expr  # the event that fires in this step
    updates: dict[str, Expr]  # the new value of each variable that events change
    culprit: Expr  # an event that sets a count to what is none, or is part of an endless cascade
    next_change: Expr  # the time at which a step must end, if no reaction comes first


def event_step(events: Sequence[Event], counts: Sequence[str], clock: Clock) -> EventStep:
    """The rules above, for these events. `counts` must stay whole and not negative."""
    memory = {_CASCADE: 0.0}
    updates: dict[str, Expr] = {}
    watched = [
        _Watched(event, number, clock, has_rivals=len(events) > 1)
        for number, event in enumerate(events, 1)
    ]
    firing = _first_in_line(watched)
    culprit = where_less(MOST_AT_ONCE, symbol(_CASCADE), firing, 0)
    for one in watched:
        fires = apply("==", firing, one.number)
        memory |= one.memory
        updates |= one.updates | {one.due_name: apply("where", fires, 0, one.due)}
        for name, value in one.values.items():
            if name in counts:
                value, is_count = _as_count(value)
                culprit = apply(
                    "where", fires, apply("where", is_count, culprit, one.number), culprit
                )
            updates[name] = apply("where", fires, value, updates.get(name, symbol(name)))
    updates[_CASCADE] = choose(firing, symbol(_CASCADE) + 1, 0)
    return EventStep(memory, firing, updates, culprit, clock.next_change)


class _Watched:
    """One event: whether it is due, the values that it would set, and what it must remember."""

    def __init__(self, event: Event, number: int, clock: Clock, *, has_rivals: bool) -> None:
        self.number, self.priority = number, event.priority
        armed, self.due_name = f"(armed {number})", f"(due {number})"
        holds = clock.steady(event.trigger)
        turns = holds * symbol(armed)
        still_due = symbol(self.due_name) * (ONE if event.persistent else holds)
        self.due = apply("max", turns, still_due)
        self.memory = {armed: float(event.at_start), self.due_name: 0.0}
        self.updates = {armed: ONE - holds}
        self.values = dict(event.assignments)
        if event.early_values and has_rivals:  # another may fire first, and change the state
            for name, value in event.assignments.items():
                kept = f"(value {number} {name})"
                self.memory[kept] = 0.0
                self.values[name] = self.updates[kept] = choose(turns, value, symbol(kept))


def _first_in_line(watched: Sequence[_Watched]) -> Expr:
    """The number of the due event with the highest priority. A tie goes to the first listed."""
    leader, highest = ZERO, -NEVER
    for one in watched:
        outranks = choose(leader, where_less(highest, one.priority, 1, 0), 1)
        wins = one.due * outranks
        leader, highest = choose(wins, one.number, leader), choose(wins, one.priority, highest)
    return leader


def _as_count(value: Expr) -> tuple[Expr, Expr]:
    """The nearest whole number, and whether the value is that but for rounding, and is ≥ 0."""
    whole = apply("floor", value + 0.5)
    miss = apply("abs", value - whole) + where_less(whole, 0, 1, 0)
    return whole, apply("<", miss, 1e-9 * whole + 1e-9)

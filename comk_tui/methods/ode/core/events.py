"""Firing a model's events. The rules are SBML's. An event is armed while its trigger is false."""

import math
from dataclasses import dataclass

import numpy as np

from comk_tui.methods.ode.core.fields import Counts, Flags, IndexLists, Matrix, Vector, copy, span
from comk_tui.methods.ode.core.machine import Machine, evaluate
from comk_tui.model.events import MOST_AT_ONCE


@dataclass(frozen=True, eq=False)
class Events:
    """The first three are programs. The rest have an entry for each event, as in an `Event`."""

    triggers: int
    priorities: int
    assignments: int  # that of the first event; the others' follow
    targets: IndexLists  # as registers
    at_start: Flags
    persistent: Flags
    early_values: Flags


@dataclass(eq=False)
class Agenda:
    """The events along one trajectory."""

    events: Events
    armed: Flags
    first_doubt: Vector  # the first time at which the solver's error decided whether each fired
    holds: Vector
    priorities: Vector
    due: Counts  # the events that wait for their turn, within one instant
    values: Matrix  # what each of those would have assigned when it became due
    latest: int = 0  # the event that fired last

    @staticmethod
    def of(events: Events) -> "Agenda":
        count = len(events.at_start)
        # An event can be due many times over only if it outlasts its trigger.
        room = count + (MOST_AT_ONCE if count > 1 and events.persistent.any() else 0)
        return Agenda(
            events,
            armed=events.at_start.copy(),
            first_doubt=np.full(count, np.inf),
            holds=np.zeros(count),
            priorities=np.zeros(count),
            due=np.zeros(room, dtype=np.int64),
            values=np.zeros((room, np.diff(events.targets.starts).max(initial=0))),
        )


def fire(agenda: Agenda, machine: Machine) -> bool:
    """Carry out the events that are due, and those that they set off. False if they never end."""
    events, count = agenda.events, 0
    for _ in range(MOST_AT_ONCE):
        evaluate(machine, events.triggers, agenda.holds)
        for place in range(count - 1, -1, -1):
            if not (agenda.holds[agenda.due[place]] > 0 or events.persistent[agenda.due[place]]):
                count = _remove(agenda, place, count)
        for event in range(len(agenda.armed)):
            if agenda.holds[event] > 0 and agenda.armed[event]:
                if count == len(agenda.due):
                    return False
                agenda.due[count] = event
                evaluate(machine, events.assignments + event, agenda.values[count])
                count += 1
            agenda.armed[event] = not agenda.holds[event] > 0
        if count == 0:
            return True
        place = _first_in_line(agenda, machine, count)
        agenda.latest = event = agenda.due[place]
        values, first = agenda.values[place], events.targets.starts[event]
        if not events.early_values[event]:
            evaluate(machine, events.assignments + event, values)
        for target in span(events.targets, event):
            machine.registers[events.targets.items[target]] = values[target - first]
        count = _remove(agenda, place, count)
    return False


def doubt(agenda: Agenda, machine: Machine, time: float) -> None:
    """Note that the solver's error decides on the events that would be due now."""
    evaluate(machine, agenda.events.triggers, agenda.holds)
    for event in range(len(agenda.armed)):
        if agenda.holds[event] > 0 and agenda.armed[event]:
            agenda.first_doubt[event] = min(agenda.first_doubt[event], time)


def _first_in_line(agenda: Agenda, machine: Machine, count: int) -> int:
    """The place of the highest priority, or the earliest of those that share it."""
    evaluate(machine, agenda.events.priorities, agenda.priorities)
    best = 0
    for place in range(count):
        priority = agenda.priorities[agenda.due[place]]
        if math.isnan(priority):
            return place
        if priority > agenda.priorities[agenda.due[best]]:
            best = place
    return best


def _remove(agenda: Agenda, place: int, count: int) -> int:
    for later in range(place + 1, count):
        agenda.due[later - 1] = agenda.due[later]
        copy(agenda.values[later], agenda.values[later - 1])
    return count - 1

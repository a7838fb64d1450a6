"""A model's events, for the rate equations. The rules are SBML's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.errors import RunError
from comk_tui.methods.ode.switches import Conditions
from comk_tui.model.evaluation import Function
from comk_tui.model.events import MOST_AT_ONCE, Event


@dataclass(frozen=True)
class _Action:
    label: str
    targets: tuple[int, ...]
    values: Function
    at_start: bool
    persistent: bool
    early_values: bool


@dataclass(frozen=True)
class Events:
    """Triggers, and what they set off. An event is armed while its trigger is false."""

    triggers: Function  # its tail is the bands of the switches
    priorities: Function
    actions: tuple[_Action, ...]

    @staticmethod
    def of(
        events: Sequence[Event],
        conditions: Conditions,
        state: Sequence[str],
        constants: Mapping[str, float],
    ) -> "Events":
        """These events, as functions of `state`."""
        function = partial(Function.of, variables=state, constants=constants)
        actions = (
            _Action(
                str(event),
                tuple(map(state.index, event.assignments)),
                function(event.assignments.values()),
                event.at_start,
                event.persistent,
                event.early_values,
            )
            for event in events
        )
        triggers = conditions.banded(event.trigger for event in events)
        return Events(
            function(triggers, tail=list(conditions.bands.values())),
            function(event.priority for event in events),
            tuple(actions),
        )

    def armed_at_start(self) -> Floats:
        """Whether each trigger counts as false just before time 0."""
        return np.array([action.at_start for action in self.actions], dtype=bool)

    def holding(self, state: Floats, bands: Floats) -> Floats:
        """Whether each trigger is true."""
        return self.triggers.with_tail(bands.tolist())(state) > 0

    def fire(self, state: Floats, armed: Floats, bands: Floats) -> Floats:
        """The state after the events that are due, and those that they set off. Updates `armed`."""
        state = state.copy()
        due: list[tuple[int, Floats]] = []
        for _ in range(MOST_AT_ONCE):
            holds = self.holding(state, bands)
            due = [(i, values) for i, values in due if holds[i] or self.actions[i].persistent]
            due += [
                (i, self.actions[i].values(state)) for i in np.flatnonzero(holds & armed).tolist()
            ]
            armed[:] = ~holds
            if not due:
                return state
            priorities = self.priorities(state)
            index, values = due.pop(int(np.argmax([priorities[i] for i, _ in due])))
            action = self.actions[index]
            state[list(action.targets)] = values if action.early_values else action.values(state)
        raise RunError(f"events set each other off without end, among them {action.label}")

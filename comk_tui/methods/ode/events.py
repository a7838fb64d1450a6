"""Events and switches in time, for the rate equations.

Every comparison in a trigger is watched, not just the trigger, so one that is true only briefly, or
for one instant, is still seen. So is every comparison and rounding in a rate: the solver starts
afresh there, so it neither steps over a short pulse nor stalls at a jump.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.errors import RunError
from comk_tui.model.evaluation import Function
from comk_tui.model.events import MOST_AT_ONCE, Event
from comk_tui.model.expression import COMPARISONS, Expr, apply, walk

_PROBES = 8  # places in a step at which the comparisons are looked at


@dataclass(frozen=True)
class _Action:
    label: str
    targets: tuple[int, ...]
    values: Function
    at_start: bool
    persistent: bool
    early_values: bool


@dataclass(frozen=True)
class Switches:
    """A model's events, and the comparisons at which the solver must stop."""

    comparisons: Function
    triggers: Function
    priorities: Function
    actions: tuple[_Action, ...]

    @staticmethod
    def of(
        events: Sequence[Event],
        laws: Sequence[Expr],
        state: Sequence[str],
        function: Callable[[Sequence[Expr]], Function],
    ) -> "Switches":
        """Watch the events' triggers and these rate `laws`, as functions of `state`."""
        nodes = list(walk([*laws, *(event.trigger for event in events)]))
        watched = [node for node in nodes if node.op in ("floor", "ceil")]
        for a, b in (node.args for node in nodes if node.op in COMPARISONS):
            watched += [apply("<", a, b), apply("<=", a, b)]  # the two tell equality too
        actions = (
            _Action(
                str(event),
                tuple(map(state.index, event.assignments)),
                function(list(event.assignments.values())),
                event.at_start,
                event.persistent,
                event.early_values,
            )
            for event in events
        )
        triggers, priorities = [e.trigger for e in events], [e.priority for e in events]
        return Switches(function(watched), function(triggers), function(priorities), tuple(actions))

    def first_change(
        self, start: float, stop: float, before: Floats, path: Callable[[Floats | float], Floats]
    ) -> tuple[float, float] | None:
        """Two neighbouring times, between which a comparison first differs from `before`."""
        if not self.comparisons.size:
            return None
        probes = np.linspace(start, stop, _PROBES + 1)
        seen = np.nan_to_num(self.comparisons(before))
        changed = (seen != np.nan_to_num(self.comparisons(path(probes[1:]))).T).any(axis=1)
        if not changed.any():
            return None
        low, high = probes[changed.argmax() : changed.argmax() + 2]
        while low < (middle := (low + high) / 2) < high and high - low > 1e-18 * stop:
            if (np.nan_to_num(self.comparisons(path(middle))) == seen).all():
                low = middle
            else:
                high = middle
        return low, high

    def armed_at_start(self) -> Floats:
        """Whether each trigger counts as false just before time 0."""
        return np.array([action.at_start for action in self.actions], dtype=bool)

    def fire(self, state: Floats, armed: Floats) -> Floats:
        """The state after the events that are due, and those that they set off. Updates `armed`."""
        state = state.copy()
        due: list[tuple[int, Floats]] = []
        for _ in range(MOST_AT_ONCE):
            holds = self.triggers(state) > 0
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

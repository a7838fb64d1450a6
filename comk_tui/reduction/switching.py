"""Events and dependence on time, made part of a jump process so that it stays exact.

Between reactions the state is constant, so a comparison that is linear in time flips at a moment
that can be computed. A step ends there if no reaction comes first, which is exact because waits
have no memory. An event takes a step of no length. What it must remember is held in further
variables.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce

from comk_tui.errors import InputError
from comk_tui.model.calculus import Calculus
from comk_tui.model.events import Event
from comk_tui.model.expression import (
    ONE,
    TIME,
    ZERO,
    Expr,
    apply,
    choose,
    number,
    substitute,
    symbol,
    walk,
    where_less,
)

_NEVER = number(float("inf"))
_CASCADE, _MOST_AT_ONCE = "(events at once)", 10_000


class Clock:
    """Rewrites expressions so that they hold from now until `next_change`."""

    def __init__(self) -> None:
        self._moments: dict[Expr, None] = {}

    def steady(self, expr: Expr, owner: str) -> Expr:
        now = symbol(TIME)
        new: dict[Expr, Expr] = {}

        def is_leaf(node: Expr) -> bool:
            return TIME not in node.symbols or (node.op in ("<", "<=") and bool(_as_line(node)))

        for node in walk([expr], is_leaf):
            if TIME not in node.symbols:
                new[node] = node
            elif node.op in ("<", "<=") and (line := _as_line(node)):
                slope, offset = line
                moment = where_less(0, apply("abs", slope), -offset / slope, _NEVER)
                self._moments[moment] = None
                rising, falling = where_less(now, moment, 1, 0), where_less(now, moment, 0, 1)
                level = apply("where", apply(node.op, offset, 0), 1, 0)
                new[node] = apply(
                    "<", 0, where_less(0, slope, rising, where_less(slope, 0, falling, level))
                )
            elif node is now:
                raise InputError(
                    f"{owner} depends on time in a way that cannot be simulated exactly; time may "
                    "only be compared, as in piecewise(k, time >= 10, 0), and not with ==",
                    "model",
                )
            else:
                new[node] = apply(node.op, *(new[arg] for arg in node.args))
        return new[expr]

    @property
    def next_change(self) -> Expr:
        ahead = [where_less(symbol(TIME), moment, moment, _NEVER) for moment in self._moments]
        return reduce(partial(apply, "min"), ahead) if ahead else _NEVER


def _as_line(comparison: Expr) -> tuple[Expr, Expr] | None:
    """The slope and the offset of its left side less its right, if that is linear in time."""
    gap = comparison.args[0] - comparison.args[1]
    slope = Calculus().derivative(gap, TIME)
    smooth = all(
        node.op in ("symbol", "+", "-", "neg", "*", "/")
        for node in walk([gap])
        if TIME in node.symbols
    )
    return (
        (slope, substitute([gap], {TIME: ZERO})[0])
        if smooth and TIME not in slope.symbols
        else None
    )


@dataclass(frozen=True)
class Switching:
    memory: dict[str, float]  # the further variables, at the start
    firing: Expr  # whether this step is an event
    updates: dict[str, Expr]  # each variable that this changes, before any reaction
    culprit: Expr  # the number of an event that sets a count to what is none, or never ends; or 0
    next_change: Expr


def switching(events: Sequence[Event], counts: Sequence[str], clock: Clock) -> Switching:
    """`counts` are the variables that must stay whole and not negative."""
    memory, updates = {_CASCADE: 0.0}, {}
    due, chosen, highest = [], ZERO, -_NEVER
    values: list[dict[str, Expr]] = []
    for index, event in enumerate(events, 1):
        armed, waiting = f"(armed {index})", f"(due {index})"
        memory |= {armed: float(event.at_start), waiting: 0.0}
        holds = clock.steady(event.trigger, f"the trigger of {event}")
        turned, updates[armed] = holds * symbol(armed), ONE - holds
        due.append(apply("max", turned, symbol(waiting) * (ONE if event.persistent else holds)))
        values.append(dict(event.assignments))
        for name, value in (
            event.assignments.items() if event.early_values and len(events) > 1 else ()
        ):
            kept = f"(value {index} {name})"
            memory[kept] = 0.0
            values[-1][name] = updates[kept] = choose(turned, value, symbol(kept))
        wins = due[-1] * choose(chosen, where_less(highest, event.priority, 1, 0), 1)
        chosen, highest = choose(wins, index, chosen), choose(wins, event.priority, highest)
    culprit = where_less(_MOST_AT_ONCE, symbol(_CASCADE), chosen, 0)
    for index, assignments in enumerate(values, 1):
        fires = apply("==", chosen, index)
        updates[f"(due {index})"] = apply("where", fires, 0, due[index - 1])
        for name, value in assignments.items():
            if name in counts:
                whole = apply("floor", value + 0.5)
                miss = apply("abs", value - whole) + where_less(whole, 0, 1, 0)
                culprit = apply(
                    "where", fires, where_less(miss, 1e-9 * whole + 1e-9, culprit, index), culprit
                )
                value = whole
            updates[name] = apply("where", fires, value, updates.get(name, symbol(name)))
    updates[_CASCADE] = choose(chosen, symbol(_CASCADE) + 1, 0)
    return Switching(memory, chosen, updates, culprit, clock.next_change)

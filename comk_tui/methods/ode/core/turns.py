"""The times at which an input turns, as far ahead as they have been sought."""

import math
from dataclasses import dataclass

from comk_tui.methods.ode.core.fields import Flags, Vector


@dataclass(eq=False)
class Turns:
    """The solver reads these, and stops for a `TurnSearch` when it needs more."""

    read: Flags  # whether each row of the state is a parameter or a clock that an input reads
    times: Vector
    held: Vector  # the state from which the inputs are foreseen
    exist: bool  # whether the model has any input
    passed: int = 0  # how many of the times
    reached: float = math.inf  # up to which all turns are known
    given_up: float = math.inf  # the time from which turns may have been missed
    window: float = 0.0  # the length of time to be searched next
    allowance: int = 0  # spans of time that the search may still look at


def first_turn(turns: Turns, start: float, stop: float) -> float:
    """The first turn after `start`, or `stop` if there is none before that. NaN if unknown."""
    while turns.passed < len(turns.times) and turns.times[turns.passed] <= start:
        turns.passed += 1
    if turns.passed < len(turns.times):
        return min(turns.times[turns.passed], stop)
    return stop if turns.reached >= stop or turns.given_up < math.inf else math.nan

"""What a simulation adds up for each cell."""

from typing import NamedTuple

from comk_tui.arrays import Floats


class Tallies(NamedTuple):
    """Each has an entry for each cell. Times and episodes are those after the burn-in."""

    observed: Floats  # time until the end, or until the cell was stopped
    above: Floats  # time above `enter`
    inside: Floats  # time in episodes, from rising above `enter` to falling below `reset`
    begun: Floats  # episodes
    ended: Floats  # of those begun, which are followed beyond the end
    durations: Floats  # summed over those ended
    duration_squares: Floats
    steps: Floats  # of a method with fixed steps, burn-in included
    steps_below_zero: Floats
    steps_clamped: Floats  # on a manifold that was held to its physical range


class Integrals(NamedTuple):
    """Each cell's ∫(x − origin) dt and ∫(x − origin)² dt. The shift saves a small variance."""

    origin: float
    sums: Floats
    squares: Floats

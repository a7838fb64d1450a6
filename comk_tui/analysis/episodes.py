"""Episodes of a deterministic trajectory, from its threshold crossings."""

import math

from comk_tui.arrays import Floats


def episode_durations(crossings: Floats, starts_above: bool) -> list[float]:
    """Each episode's time above `enter`. It is NaN for one that is still above at the end.

    Crossings are rows of (time, 0 for enter or 1 for reset, +1 if upward or −1), in order.
    """
    durations = [0.0] if starts_above else []
    inside, rose = starts_above, 0.0 if starts_above else None
    for time, threshold, direction in crossings:
        if threshold == 0 and direction > 0:
            durations += [] if inside else [0.0]
            inside, rose = True, time
        elif threshold == 0 and rose is not None:
            durations[-1] += time - rose
            rose = None
        elif direction < 0:
            inside = False
    if rose is not None:
        durations[-1] = math.nan
    return durations

"""The episodes of one deterministic path, from the times at which it crosses the thresholds."""

import math
from dataclasses import dataclass

from comk_tui.arrays import Floats

_ENTER = 0  # the index of that threshold; `reset` has 1


@dataclass
class PathEpisode:
    """Its duration is its time above `enter`, or NaN if it is still above at the end."""

    begins: float
    duration: float = 0.0


def path_episodes(crossings: Floats, starts_above: bool) -> list[PathEpisode]:
    """Every episode, in order. A path that starts above `enter` begins one at time 0.

    Crossings are rows of (time, 0 for enter or 1 for reset, +1 if upward or −1), in order.
    """
    episodes = [PathEpisode(0.0)] if starts_above else []
    inside, rose = starts_above, 0.0 if starts_above else None
    for time, threshold, direction in crossings.tolist():
        if threshold == _ENTER and direction > 0:
            if not inside:
                episodes.append(PathEpisode(time))
            inside, rose = True, time
        elif threshold == _ENTER and rose is not None:
            episodes[-1].duration += time - rose
            rose = None
        elif direction < 0:
            inside = False
    if rose is not None:
        episodes[-1].duration = math.nan
    return episodes

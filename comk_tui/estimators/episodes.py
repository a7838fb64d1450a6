"""The statistics of episodes, from the tallies of many cells."""

import math
from typing import NamedTuple

import numpy as np

from comk_tui.estimators.estimates import Estimate, deviation, ratio
from comk_tui.estimators.tallies import Tallies

UNSEEN = 3.0  # what is never seen has an expected count below this, with 95% confidence
# A sample of N durations with too few long ones has both a low sd and a low error. For tails that
# are about exponential, two errors cover 95% once they are widened by √(1 + _SKEW / N).
_SKEW = 150


class EpisodeStatistics(NamedTuple):
    """The fields are named as the results are."""

    fraction_above: Estimate  # time above `enter`, over time observed
    episodes: Estimate  # begun, in all cells together
    duration_mean: Estimate  # of the episodes that ended
    duration_sd: Estimate
    interval_mean: Estimate  # time observed, over episodes begun
    wait_mean: Estimate  # time outside episodes, over episodes begun


def episode_statistics(cells: Tallies) -> EpisodeStatistics:
    """Each is a ratio of sums over the cells, so a wait that has not ended still counts.

    What no cell did has no scatter, so two errors then reach to the bound `UNSEEN`. For the time
    above `enter`, or below it, that is a bound on the share of cells that spend any there.
    """
    count, begun = len(cells.begun), int(cells.begun.sum())
    error = ratio(cells.begun, np.ones(count)).error * count if begun else UNSEEN / 2
    fraction = ratio(cells.above, cells.observed)
    if not cells.above.any() or (cells.above >= cells.observed).all():
        fraction = Estimate(fraction.value, min(UNSEEN / count, 1) / 2)
    sd = deviation(cells.durations, cells.duration_squares, cells.ended, sample=True)
    return EpisodeStatistics(
        fraction_above=fraction,
        episodes=Estimate(begun, error),
        duration_mean=ratio(cells.durations, cells.ended),
        duration_sd=Estimate(sd.value, sd.error * math.sqrt(1 + _SKEW / max(cells.ended.sum(), 1))),
        interval_mean=ratio(cells.observed, cells.begun),
        wait_mean=ratio(cells.observed - cells.inside, cells.begun),
    )

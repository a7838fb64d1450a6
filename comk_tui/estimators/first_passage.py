"""The distribution of a wait, from a solved hazard or from simulated cells."""

import math
from typing import NamedTuple

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.estimators.estimates import Estimate, jackknife, proportion, widening

_CURVE_POINTS = 400
_GROUPS = 32  # of cells, for the errors


class Waits(NamedTuple):
    """A solved value is a plain number, and a simulated one has an error."""

    mean: Estimate | float
    median: Estimate | float
    probability: Estimate | float | None  # that the wait is over by the time asked for, if one was
    times: Floats
    chances: Floats  # that it is over by each of `times`


def solved_waits(mean: float, times: Floats, hazards: Floats, within: float | None) -> Waits:
    """From the cumulative hazard H at rising times: the wait is over by t with chance 1 − e^−H(t).

    H is linear between the times, and keeps its last slope for ever.
    """
    last_slope = (hazards[-1] - hazards[-2]) / (times[-1] - times[-2])

    def chance(time: Floats | float) -> Floats:
        beyond = last_slope * np.maximum(time - times[-1], 0)
        return -np.expm1(-np.interp(time, times, hazards) - beyond)

    # The median is where H = ln 2, which may be after the last time.
    overshoot = max(math.log(2) - hazards[-1], 0) / last_slope if last_slope else math.nan
    median = float(np.interp(math.log(2), hazards, times) + overshoot)
    shown = np.linspace(0, max(5 * mean, within or 0), _CURVE_POINTS + 1)
    return Waits(mean, median, float(chance(within)) if within else None, shown, chance(shown))


def simulated_waits(waits: Floats, ended: Floats, within: float | None) -> Waits:
    """From one wait for each cell. Those that had not `ended` were all cut off at the same time.

    What is left of such a wait is taken to be exponential, at the hazard of the later waits: those
    that outlasted the median of the ended ones. So

        mean = (Σ waits + cut off × time spent late / ended late) / cells.
    """
    late = np.median(waits[ended]) if ended.sum() > 1 else 0.0
    cells = _Sums(
        time=waits,
        cells=np.ones(len(waits)),
        cut_off=~ended,
        time_late=np.maximum(waits - late, 0),
        ended_late=ended & (waits > late),
    )
    groups = np.array_split(np.array(cells), min(_GROUPS, len(waits)), axis=1)
    (mean,) = jackknife(_mean, np.array([g.sum(axis=1) for g in groups]))
    mean = Estimate(mean.value, mean.error * widening(len(groups)))
    probability = proportion(int((ended & (waits <= within)).sum()), len(waits)) if within else None
    shown = np.linspace(0, waits.max(), _CURVE_POINTS + 1)
    chances = np.searchsorted(np.sort(waits[ended]), shown, "right") / len(waits)
    median = _median(np.where(ended, waits, np.inf))
    return Waits(mean, median, probability, shown, chances)


class _Sums(NamedTuple):
    """What adds up over cells."""

    time: Floats
    cells: Floats
    cut_off: Floats
    time_late: Floats
    ended_late: Floats


def _mean(totals: Floats) -> Floats:
    sums = _Sums(*totals)
    remainder: Floats | float = 0.0
    if sums.cut_off:
        remainder = sums.cut_off * sums.time_late / sums.ended_late if sums.ended_late else math.nan
    return np.array([(sums.time + remainder) / sums.cells])


def _median(waits: Floats) -> Estimate:
    """Two errors reach the farther of the ranks that are two binomial deviations either side."""
    spread = min(1 / math.sqrt(len(waits)), 0.5)
    ranks = [0.5 - spread, 0.5, 0.5 + spread]
    low, middle, high = np.quantile(waits, ranks, method="nearest").tolist()
    return Estimate(middle, max(high - middle, middle - low) / 2 if len(waits) > 1 else math.nan)

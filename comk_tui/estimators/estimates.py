"""Monte Carlo estimates. Cells are independent, so their scatter gives the standard errors."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.estimators.tallies import Integrals


class Estimate(NamedTuple):
    """NaN stands for what the data cannot give."""

    value: float
    error: float


UNKNOWN = Estimate(math.nan, math.nan)
_MANY = 30  # cells, from which on their scatter is known well enough


def widening(count: int) -> float:
    """The factor for an error from the scatter of `count` values, so that two errors cover 95%.

    It is half of Student's t for a few values, and 1 for many.
    """
    if count >= _MANY:
        return 1.0
    from scipy.special import stdtrit

    return float(stdtrit(count - 1, 0.975)) / 2


def proportion(hits: int, trials: int) -> Estimate:
    """hits / trials, with the error of Agresti and Coull, which does not vanish at 0 or 1."""
    centre = (hits + 2) / (trials + 4)
    return Estimate(hits / trials, math.sqrt(centre * (1 - centre) / (trials + 4)))


def _error(residuals: Floats, weights: Floats) -> float:
    """The delta method's error of a ratio: √(n/(n − 1) Σ residual²) / Σ weight, over n cells.

    Only cells with some weight count, and the error is widened if they are few.
    """
    cells = int(np.count_nonzero(weights))
    if cells < 2:
        return math.nan
    scatter = math.sqrt(float(np.sum(residuals**2)) * cells / (cells - 1))
    return widening(cells) * scatter / float(weights.sum())


def ratio(amounts: Floats, weights: Floats) -> Estimate:
    """Σ amounts / Σ weights, from one of each for every cell."""
    if not weights.sum() > 0:
        return UNKNOWN
    value = float(amounts.sum() / weights.sum())
    return Estimate(value, _error(amounts - value * weights, weights))


def deviation(sums: Floats, squares: Floats, weights: Floats, *, sample: bool = False) -> Estimate:
    """The pooled standard deviation. With `sample`, weights are counts, and n − 1 divides."""
    total = float(weights.sum())
    if not total > sample:
        return UNKNOWN
    mean = sums.sum() / total
    about_mean = squares - 2 * mean * sums + mean**2 * weights
    variance = max(float(about_mean.sum()), 0.0) / (total - sample)
    error = _error(about_mean - about_mean.sum() / total * weights, weights)
    return Estimate(math.sqrt(variance), error / (2 * math.sqrt(variance)) if variance else error)


def time_averages(integrals: Integrals, observed: Floats) -> tuple[Estimate, Estimate]:
    """A quantity's mean and sd, over all the cells and the time each was observed."""
    shift = ratio(integrals.sums, observed)
    mean = Estimate(integrals.origin + shift.value, shift.error)
    return mean, deviation(integrals.sums, integrals.squares, observed)


def jackknife(statistic: Callable[[Floats], Floats], groups: Floats) -> list[Estimate]:
    """Statistics of the sum of independent groups, with errors from leaving each out in turn."""
    total, count = groups.sum(axis=0), len(groups)
    values = statistic(total)
    errors = np.full(len(values), np.nan)
    if count > 1:
        # Summed afresh, since total − group leaves rounding noise where there should be zeros.
        others = [statistic(np.delete(groups, index, axis=0).sum(axis=0)) for index in range(count)]
        errors = np.std(others, axis=0) * math.sqrt(count - 1)
    return [
        Estimate(float(value), float(error)) for value, error in zip(values, errors, strict=True)
    ]

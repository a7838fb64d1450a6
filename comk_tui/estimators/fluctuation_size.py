"""The size Σ² of a slow species' fluctuations at each of its counts (the paper's appendix C).

With f its drift and v its Poisson variance, over the states of the other species at that count,

    Σ² = mean of v + variance of f.
"""

from dataclasses import dataclass

import numpy as np

from comk_tui.arrays import Floats


@dataclass(frozen=True, eq=False)
class FluctuationSize:
    """Tables have a row for each count from 0, and a column for each state of the other species."""

    drift: Floats
    variance: Floats
    fit_from: float  # the lowest count that the quadratic is fitted to

    @property
    def counts(self) -> Floats:
        """Of the slow species."""
        return np.arange(len(self.drift), dtype=float)

    def size(self, weights: Floats) -> Floats:
        """Σ² at each count, from a table of weights. It is NaN where no state was seen."""
        totals = weights.sum(axis=1, keepdims=True)
        shares = weights / np.where(totals > 0, totals, np.nan)
        mean = np.sum(shares * self.drift, axis=1, keepdims=True)
        return np.sum(shares * (self.variance + (self.drift - mean) ** 2), axis=1)

    def fitted(self, size: Floats) -> Floats:
        """Whether each count takes part in the fit."""
        return (self.counts >= self.fit_from) & np.isfinite(size)

    def quadratic(self, size: Floats) -> Floats:
        """(b2, b1, b0) of the least-squares fit Σ² ≈ b2 n² + b1 n + b0, if there is one."""
        used = self.fitted(size)
        if used.sum() < 3:
            return np.full(3, np.nan)
        return np.polyfit(self.counts[used], size[used], 2)

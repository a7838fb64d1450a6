"""A density from simulated cells, against which others are measured."""

import math
from dataclasses import dataclass

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.estimators.density import Density
from comk_tui.estimators.divergence import jensen_shannon
from comk_tui.estimators.estimates import Estimate

_RESAMPLES = 200
_FEWEST_GROUPS = 8  # that are worth resampling


@dataclass(frozen=True, eq=False)
class SampledDensity:
    """A density, and the part of it that each independent group of cells gave."""

    density: Density
    groups: Floats

    @property
    def sampling_floor(self) -> float:
        """The divergence between the even and the odd groups, which only sampling sets apart."""
        if len(self.groups) < 2:
            return math.nan
        return jensen_shannon(self.groups[::2].sum(axis=0), self.groups[1::2].sum(axis=0))

    def resampled(self) -> list[Floats]:
        """Bootstrap replicas of the density, or none if there are too few groups."""
        if (count := len(self.groups)) < _FEWEST_GROUPS:
            return []
        draws = np.random.default_rng(0).multinomial(count, [1 / count] * count, _RESAMPLES)
        return [np.einsum("g,g...", draw, self.groups) for draw in draws]

    def divergence(self, mass: Floats) -> Estimate:
        """The divergence of a density from this one, with the error that is due to this one."""
        replicas = [jensen_shannon(replica, mass) for replica in self.resampled()]
        error = float(np.std(replicas, ddof=1)) if replicas else math.nan
        return Estimate(jensen_shannon(self.density.mass, mass), error)

"""Densities that are conditioned on a window of counts, from zero up to a top for each species."""

import math
from collections.abc import Mapping

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.model.tables import Bins

_MOST_BINS = 256  # on an axis; beyond that, a bin holds several counts
_TAIL = 0.1  # the part of the first axis, at its top, whose mass is reported


class Window:
    """`bins` cover the window, and each axis has one more bin, for all that is above it."""

    def __init__(self, tops: Mapping[str, int]) -> None:
        self._first_top = next(iter(tops.values()))
        self.bins = {name: _bins(top) for name, top in tops.items()}
        edges = [bins.edges()[:-1] for bins in self.bins.values()]
        self.counts = [(np.maximum(e[:-1], -0.5) + e[1:]) / 2 for e in edges]  # each bin's mean

    def inside(self, histograms: Floats) -> Floats:
        """Histograms on `bins`, one to a row, without what lies above the window."""
        return histograms[(slice(None), *[slice(-1)] * len(self.bins))]

    def marginal(self, mass: Floats, axis: int = 0) -> Floats:
        """The distribution of one species, given that the state is in the window."""
        marginal = np.moveaxis(mass, axis, 0).reshape(mass.shape[axis], -1).sum(axis=1)
        return marginal / (marginal.sum() or np.nan)

    def moments(self, mass: Floats) -> Floats:
        """The mean and the sd of each species, and last the mass in the top tenth of the first."""
        moments = []
        for axis, counts in enumerate(self.counts):
            marginal = self.marginal(mass, axis)
            mean = marginal @ counts
            moments += [mean, np.sqrt(marginal @ (counts - mean) ** 2)]
        tail = self.counts[0] > (1 - _TAIL) * self._first_top
        return np.array([*moments, self.marginal(mass)[tail].sum()])

    def gaussian(self, mean: Floats, covariance: Floats) -> Floats:
        """Mass in proportion to exp(−½ (n − mean)ᵀ covariance⁻¹ (n − mean)), in each bin."""
        offsets = np.stack(np.meshgrid(*self.counts, indexing="ij"), axis=-1) - mean
        mass = np.exp(-np.sum(offsets @ np.linalg.inv(covariance) * offsets, axis=-1) / 2)
        for axis, bins in enumerate(self.bins.values()):  # the lowest bin may be narrower
            edges = bins.edges()
            np.moveaxis(mass, axis, 0)[0] *= (edges[1] + 0.5) / (edges[1] - edges[0])
        return mass


def _bins(top: int) -> Bins:
    """Bins of whole counts, with an edge just above `top`, and one more bin beyond it."""
    width = math.ceil((top + 1) / _MOST_BINS)
    count = math.ceil((top + 1) / width)
    return Bins(min=top + 0.5 - count * width, max=top + 0.5 + width, count=count + 1)

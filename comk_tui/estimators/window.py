"""Statistics that are conditioned on a window of counts, from zero up to a top for each species."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.model.tables import Bins

_USUAL_BINS, _MOST_BINS = 256, 4096  # beyond that, a bin holds several counts
_BINS_IN_SD = 8
_TAIL = 0.1  # the part of the first axis, at either end, whose mass is reported
_REACH = 9  # standard deviations, beyond which a Gaussian has no mass
_MOST_POINTS = 1024  # on an axis, at which a Gaussian is summed


class Gaussian(NamedTuple):
    """A Gaussian on the whole counts in a window."""

    means: Floats
    sds: Floats
    tail: float
    lower_tail: float
    mass: Floats  # in each bin of the first species


class Window:
    """`bins` resolve the first species, whose sd is about `sd`, and have one bin for any other.

    Each axis has one more bin, for all that is above the window. The tails of the first species
    are its counts above `tail_from`, and those below `lower_tail_to`.
    """

    def __init__(self, tops: Mapping[str, int], sd: float) -> None:
        self.tops = dict(tops)
        first, top = next(iter(tops.items()))
        wanted = min((top + 1) / _USUAL_BINS, max(sd / _BINS_IN_SD, (top + 1) / _MOST_BINS))
        self.width = math.ceil(wanted)
        self.bins = {n: _bins(t, self.width if n == first else t + 1) for n, t in tops.items()}
        self._edges = self.bins[first].edges()[:-1]
        self.counts = (np.maximum(self._edges[:-1], -0.5) + self._edges[1:]) / 2  # each bin's mean
        self.tail_from = math.floor((1 - _TAIL) * top) + 0.5
        self.lower_tail_to = top - self.tail_from

    def marginals(self, histograms: Floats) -> Floats:
        """The first species' mass inside the window, from histograms on `bins`, one to a row."""
        inside = histograms[(slice(None), *[slice(-1)] * len(self.bins))]
        return inside.reshape(*inside.shape[:2], -1).sum(axis=2)

    def gaussian(self, mean: Floats, covariance: Floats) -> Gaussian:
        """Mass in proportion to exp(−½ (n − mean)ᵀ covariance⁻¹ (n − mean)) at each count n.

        A wide one is summed over runs of counts, each taken at its middle.
        """
        edges = []
        for centre, variance, top in zip(
            mean, np.diag(covariance), self.tops.values(), strict=True
        ):
            reach = _REACH * math.sqrt(variance) + 1
            low, high = max(math.floor(centre - reach), 0), min(math.ceil(centre + reach), top)
            edges.append(np.linspace(low - 0.5, high + 0.5, min(high + 1 - low, _MOST_POINTS) + 1))
        points = np.stack(np.meshgrid(*((e[1:] + e[:-1]) / 2 for e in edges), indexing="ij"), -1)
        exponent = np.sum((points - mean) @ np.linalg.inv(covariance) * (points - mean), -1) / 2
        mass = np.exp(exponent.min() - exponent)
        mass /= mass.sum()
        weights, states = mass.ravel(), points.reshape(-1, len(mean))
        means = weights @ states
        cumulative = np.cumsum([0, *mass.reshape(len(mass), -1).sum(axis=1)])
        lower, upper = np.interp([self.lower_tail_to, self.tail_from], edges[0], cumulative)
        return Gaussian(
            means,
            np.sqrt(weights @ (states - means) ** 2),
            float(cumulative[-1] - upper),
            float(lower),
            np.diff(np.interp(self._edges, edges[0], cumulative)),
        )


def _bins(top: int, width: int) -> Bins:
    """Bins of whole counts, with an edge just above `top`, and one more bin beyond it."""
    count = math.ceil((top + 1) / width)
    return Bins(min=top + 0.5 - count * width, max=top + 0.5 + width, count=count + 1)

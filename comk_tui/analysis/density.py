"""Probability mass on bins."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from comk_tui.arrays import Floats, Ints
from comk_tui.model.tables import Bins


@dataclass(frozen=True, eq=False)
class Density:
    bins: Mapping[str, Bins]
    mass: Floats  # an axis for each of the bins; it sums to 1

    def marginal(self, *names: str) -> "Density":
        order = [list(self.bins).index(name) for name in names]
        others = tuple(range(len(names), self.mass.ndim))
        mass = np.moveaxis(self.mass, order, range(len(names))).sum(axis=others)
        return Density({name: self.bins[name] for name in names}, mass)


def class_edges(bins: Bins, *, counts: bool) -> Floats:
    """The values at which a quantity passes from one class to the next.

    A count n is spread over [n − ½, n + ½), so one that straddles a bin's edge is a class alone.
    """
    if not counts:
        return bins.edges()
    return np.unique([np.floor(bins.edges() + 0.5), np.ceil(bins.edges() + 0.5)])


def class_shares(edges: Floats, bins: Bins, *, counts: bool) -> tuple[Ints, Ints, Floats]:
    """How classes fall into bins: (class, bin, share) triples, with −1 and count for beyond."""
    limits = bins.edges()
    cuts = np.ceil(edges) - 0.5 if counts else edges
    pieces = np.union1d(cuts, limits)
    lower = np.concatenate([[-np.inf], pieces])
    classes = np.searchsorted(cuts, lower, side="right")
    share = np.ones(len(lower))
    inner = (classes > 0) & (classes < len(cuts))
    share[inner] = np.diff(pieces)[np.flatnonzero(inner) - 1] / np.diff(cuts)[classes[inner] - 1]
    return classes, np.searchsorted(limits, lower, side="right") - 1, share


def bin_occupancy(
    occupancy: Floats, edges: Sequence[Floats], bins: Mapping[str, Bins], counts: Sequence[bool]
) -> tuple[Floats, float]:
    """Time by class as time by bin, and how much of it lay beyond the range, now in edge bins."""
    for axis, spec in enumerate(bins.values()):
        classes, targets, shares = class_shares(edges[axis], spec, counts=counts[axis])
        by_class = np.moveaxis(occupancy, axis, 0)
        by_bin = np.zeros((spec.count + 2, *by_class.shape[1:]))
        np.add.at(by_bin, targets + 1, (by_class[classes].T * shares).T)
        occupancy = np.moveaxis(by_bin, 0, axis)
    beyond = occupancy.sum() - occupancy[(slice(1, -1),) * len(bins)].sum()
    for axis, spec in enumerate(bins.values()):
        occupancy = np.add.reduceat(occupancy, [0, *range(2, spec.count + 1)], axis=axis)
    return occupancy, max(float(beyond), 0.0)

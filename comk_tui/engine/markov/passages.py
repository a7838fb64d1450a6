"""Mean waits until a Markov chain enters a set of tiles. Masks and masses have an entry a tile."""

import math

import numpy as np
from numpy.typing import NDArray

from comk_tui.arrays import Floats
from comk_tui.engine.markov.lattice import Chain, TrapError

Mask = NDArray[np.bool_]


def wait_until(chain: Chain, rates: Floats, start: Floats, goal: Mask, free: Mask) -> float:
    """The mean time from the distribution `start` to `goal`. The chain moves among `free` tiles."""
    inner = np.pad(free & ~goal, (0, chain.size - chain.tiles), constant_values=True)
    try:
        times = _times_in(chain, rates, np.pad(start, (0, chain.size - chain.tiles)), inner)
    except TrapError:
        return math.inf
    return float(times[: chain.tiles].sum())


def wait_between(chain: Chain, rates: Floats, mass: Floats, below: Mask, above: Mask) -> float:
    """The mean time from an arrival in `below`, coming from `above`, to the next in `above`.

    With the stationary `mass`, that is the share of time in which `below` was the later of the two
    to be visited, over the rate of passages from it to `above`, as in transition path
    theory. It is NaN if the chain does not visit both.
    """
    if not (mass[below].any() and mass[above].any()):
        return math.nan
    flights = (0, chain.size - chain.tiles)
    between = np.pad((mass > 0) & ~below & ~above, flights, constant_values=True)
    flux = np.pad(mass * below, flights)[chain.sources] * rates
    arrives = np.pad(above, flights)[chain.targets]
    entry = np.bincount(chain.targets, flux, chain.size) * between
    total = entry.sum() or 1.0
    try:
        times = total * _times_in(chain, rates, entry / total, between)
    except TrapError:
        return math.nan
    passages = float((flux + times[chain.sources] * rates)[arrives].sum())
    outside = float(mass[below].sum() + times[: chain.tiles].sum())
    return outside / passages if passages else math.inf


def _times_in(chain: Chain, rates: Floats, entry: Floats, inner: Mask) -> Floats:
    """The mean time in each state until the chain leaves the `inner` ones."""
    stays = inner[chain.sources] & inner[chain.targets]
    exits = np.where(inner, np.bincount(chain.sources, rates * ~stays, chain.size), 1.0)
    return chain.occupation(rates * stays, entry * inner, exits)

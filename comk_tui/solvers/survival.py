"""The distribution of the time at which a Markov chain exits.

The transient equation is integrated by the two-stage, L-stable Runge-Kutta method of Alexander
(SIAM J. Numer. Anal. 14:1006, 1977), which is second order and needs one factorisation for each
size of step. Steps double now and then, until the hazard has settled. From there on the
distribution is exponential, so a mean of 1e30 costs no more than a short one.
"""

import math

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.solvers.markov import Lattice

_GAMMA = 1 - math.sqrt(0.5)
_STEPS = 16  # of each size
_SETTLED = 1e-4  # a relative change of the hazard while the time doubles
_GONE = 1e-9  # a chance of survival that is no longer worth following
_DOUBLINGS = 60


def exit_distribution(
    chain: Lattice, rates: Floats, entry: Floats, exits: Floats, mean: float
) -> tuple[Floats, Floats]:
    """Times from 0, and the cumulative hazard at each. The last step's hazard holds for ever."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    position = np.argsort(chain.order)  # the lattice's own order keeps the factors sparse
    outflow = np.bincount(chain.sources, rates, chain.size) + exits
    edges = (rates, (position[chain.targets], position[chain.sources]))
    loss = sparse.diags_array(outflow[chain.order]) - sparse.coo_array(edges, (chain.size,) * 2)
    holds = 1.0 * (chain.order < chain.cells)  # flights take no time, so they hold no mass
    mass, exits = entry[chain.order], exits[chain.order]
    # The mass takes some tens of steps between cells to spread from its start.
    step = min(10 / float(entry @ outflow), mean / 200)
    times, hazards, last_rate = [0.0], [0.0], 0.0
    for _ in range(_DOUBLINGS):
        matrix = (sparse.diags_array(holds) + _GAMMA * step * loss).tocsc()
        solve = splu(matrix, "NATURAL", diag_pivot_thresh=0).solve
        for _ in range(_STEPS):
            first = solve(mass)
            second = solve(mass + (1 - _GAMMA) / _GAMMA * (holds * first - mass))
            # From the flux out, not from the mass left, which would lose a small hazard to
            # rounding.
            gone = step * exits @ ((1 - _GAMMA) * first + _GAMMA * second)
            times.append(times[-1] + step)
            hazards.append(hazards[-1] - math.log1p(-min(max(gone, 0), 1 - _GONE)))
            if hazards[-1] >= -math.log(_GONE) * 0.999:
                return np.array(times), np.array(hazards)
            mass = holds * second / (holds @ second)
        rate = (hazards[-1] - hazards[-2]) / step
        if rate * mean > _SETTLED and abs(rate - last_rate) < _SETTLED * rate:
            break
        step, last_rate = 2 * step, rate
    return np.array(times), np.array(hazards)

"""The oracle of the deterministic kinds, from scipy and the network's own description."""

import numpy as np
from scipy.integrate import solve_ivp


def course(network, end, start=None, rtol=1e-9, **changed):
    """The amounts by species, as a function of time."""
    start = np.array(list((network.initial | (start or {})).values()), dtype=float)
    return solve_ivp(
        lambda _, x: network.drift(x, **changed),
        (0, end),
        start,
        "LSODA",
        dense_output=True,
        rtol=rtol,
        atol=rtol / 10,
    ).sol


def attractors(network, **changed):
    """The states that are reached from no P and from very much: one, or two if it is bistable."""
    starts = [{"P": 0}, {"P": 20 * network.initial["P"]}]
    ends = [course(network, 1e6, start, 1e-4, **changed)(1e6) for start in starts]
    return ends[:1] if np.allclose(*ends, rtol=1e-3) else ends


def jacobian(network, state):
    """By a complex step, which has no rounding error to speak of."""
    return network.drift(state[:, None] + 1e-20j * np.eye(len(state))).imag * 1e20

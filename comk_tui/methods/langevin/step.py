"""The size of the step, from the fastest rate in the drift.

Euler's method inflates the variance of a mode that decays at rate λ by about λ Δt / 2.
"""

import contextlib
import math

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.dynamics.system import System
from comk_tui.errors import RunError
from comk_tui.methods.ode.integration import Integration

DEFAULT, LARGE = 0.02, 0.2  # step × fastest rate


def default_step(system: System, end: float, noise_rate: float) -> float:
    """A step that suits the deterministic trajectory, and gives at least 1,000 steps.

    `noise_rate` is a rate that the noise adds to those of the drift: σ², for noise σ x dW.
    """
    states = system.initial[:, None]
    times = np.concatenate([[0], np.geomspace(1e-4 * end, end, 400)])
    with contextlib.suppress(RunError):
        states = Integration.of(system, system.variables, times, rtol=1e-4)().arrays["values"]
    rate = max(np.quantile(fastest_rates(system, states), 0.99), noise_rate)
    return round_down(min(DEFAULT / rate if rate else end, end / 1000))


def fastest_rates(system: System, states: Floats) -> Floats:
    """The largest |eigenvalue| of the drift's Jacobian at each state."""
    size = len(system.variables)
    matrices = np.nan_to_num(system.jacobian()(states), posinf=0, neginf=0)
    return np.abs(np.linalg.eigvals(matrices.T.reshape(-1, size, size))).max(axis=1)


def round_down(step: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    decade = math.floor(math.log10(step))
    return max(s for digit in (0.5, 1, 2, 5) if (s := float(f"{digit}e{decade}")) <= step)

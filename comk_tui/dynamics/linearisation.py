"""What the Jacobian at a stable point says: Gaussian fluctuations, and transient growth."""

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.dynamics.fixed_points import FixedPoint
from comk_tui.dynamics.system import System


def linear_noise_covariance(system: System, point: FixedPoint) -> Floats:
    """The stationary covariance C of the linear noise approximation: J C + C Jᵀ + N a Nᵀ = 0."""
    from scipy.linalg import solve_continuous_lyapunov

    fluxes = system.function(system.fluxes)(point.state)
    diffusion = system.stoichiometry * fluxes @ system.stoichiometry.T / system.model.system_size
    return solve_continuous_lyapunov(point.jacobian, -diffusion)


def non_normality(jacobian: Floats) -> dict[str, float]:
    """Three measures, in the Euclidean norm of the variables as they are.

    `departure` is Henrici's, √(1 − Σ|λ|²/‖J‖²) with the Frobenius norm: 0 for a normal matrix, and
    at most 1. `condition` is that of the eigenvectors, and `amplification` the largest ‖exp(J t)‖.
    Both are 1 for a stable normal matrix.
    """
    from scipy.linalg import expm

    values, vectors = np.linalg.eig(jacobian)
    times = np.geomspace(0.01 / np.abs(values).max(), 10 / np.abs(values.real).min(), 400)
    norms = np.linalg.norm(expm(times[:, None, None] * jacobian), 2, axis=(1, 2))
    departure = 1 - np.sum(np.abs(values) ** 2) / np.sum(jacobian**2)
    return {
        "departure": float(np.sqrt(max(departure, 0))),
        "condition": float(np.linalg.cond(vectors)),
        "amplification": max(float(norms.max()), 1.0),
    }

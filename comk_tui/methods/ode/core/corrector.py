"""Newton's iteration for one step, with factors that are kept while the step stays the same."""

import math

from comk_tui.methods.ode.core.factors import factorise, solve
from comk_tui.methods.ode.core.krylov import iterate
from comk_tui.methods.ode.core.rates import find_drift, find_slopes
from comk_tui.methods.ode.core.solver import JACOBIAN_LIFE, SHAPES, Solver, norm

_MOST_ITERATIONS = 4
_CONVERGED = 0.02  # of the tolerance


def correct(solver: Solver, clock: float) -> bool:
    """Solve Δ + z₁/l = γ drift(z₀ + Δ), where l = Σ_{i≤q} 1/i and γ = h/l. False if it fails."""
    rates, z, delta, correction = solver.rates, solver.predicted, solver.delta, solver.correction
    x, lead = rates.machine.registers, SHAPES[solver.order, 1]
    gamma, last_size = solver.step / lead, math.inf
    for i in range(len(delta)):
        x[i], delta[i] = z[0, i], 0.0
    for iteration in range(_MOST_ITERATIONS):
        if not find_drift(rates, solver.origin, clock):
            solver.undefined, solver.defined_for = solver.undefined + 1, 0
            return False
        if iteration == 0 and not _prepare_factors(solver, gamma):
            return False
        for i in range(len(delta)):
            correction[i] = gamma * rates.drift[i] - z[1, i] / lead - delta[i]
        if solver.factors.elimination.is_complete:
            solve(solver.factors, correction)
        elif not iterate(solver.krylov, solver.factors, rates, gamma, solver.weights, correction):
            return False
        for i in range(len(delta)):
            delta[i] += correction[i]
            x[i] = z[0, i] + delta[i]
        size = norm(correction, solver.weights)
        if not size < 2 * last_size:
            return False
        if iteration > 0:
            solver.contraction = max(0.3 * solver.contraction, size / last_size)
        if size * min(solver.contraction, 1.0) <= _CONVERGED:
            return True
        last_size = size
    return False


def _prepare_factors(solver: Solver, gamma: float) -> bool:
    if gamma != solver.gamma or solver.age >= JACOBIAN_LIFE:
        find_slopes(solver.rates)
        solver.age, solver.contraction = 0, 1.0
        solver.gamma = gamma if factorise(solver.factors, solver.rates, gamma) else 0.0
    return solver.gamma != 0

"""The backward differentiation formulae of orders 1 to 5, with variable order and step.

They are in Nordsieck's form (Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I,
section III.6). Row j of the history z is hʲ x⁽ʲ⁾/j!, so the solution is Σ zⱼ sʲ at s steps from the
latest. A step of order q shifts that polynomial by one step, and adds Δ × Π_{i≤q} (1 + s/i), with Δ
such that its slope is then the drift. Newton's iteration finds Δ, and the error is Δ/(q + 1).
"""

import math
from dataclasses import dataclass

import numpy as np

from comk_tui.methods.ode.core import libm
from comk_tui.methods.ode.core.factors import Factors, factorise, solve
from comk_tui.methods.ode.core.fields import Matrix, Vector, copy
from comk_tui.methods.ode.core.krylov import Krylov, iterate
from comk_tui.methods.ode.core.rates import Rates, find_drift, find_slopes

HIGHEST_ORDER = 5
# Row q has the coefficients of Π_{i≤q} (1 + s/i).
_SHAPES = np.zeros((HIGHEST_ORDER + 1, HIGHEST_ORDER + 1))
_SHAPES[0, 0] = 1
for _order in range(1, HIGHEST_ORDER + 1):
    _SHAPES[_order] = _SHAPES[_order - 1] + np.roll(_SHAPES[_order - 1], 1) / _order

# Shares of the tolerance. The errors of the steps add up, so each aims well below it.
_AIM, _ACCEPTED, _CONVERGED = 0.02, 0.2, 0.02
_LEAST_GROWTH, _MOST_GROWTH = 1.2, 10.0
_MOST_ITERATIONS, _JACOBIAN_LIFE = 4, 20
_MOST_UNDEFINED = 30  # trials without finite rates, unless a Jacobian's life passes without one


@dataclass(eq=False)
class Solver:
    """Its clock runs from 0 to `length`, while the time runs on from `origin`."""

    rates: Rates
    factors: Factors
    krylov: Krylov
    rtol: float
    atol: Vector
    max_step: float
    history: Matrix
    predicted: Matrix  # the history, shifted to the end of the step that is being tried
    weights: Vector  # 1 / (atol + rtol |x|)
    delta: Vector
    last_delta: Vector
    correction: Vector
    origin: float = 0.0
    length: float = 0.0
    clock: float = 0.0
    last_clock: float = 0.0
    step: float = 1.0
    order: int = 0
    error: float = 0.0  # of the latest step, as a share of the tolerance
    wait: int = 0  # steps until the size and the order are chosen again
    gamma: float = 0.0  # of the factors, or 0 if there are none
    age: int = 0  # of the Jacobian, in steps
    contraction: float = 1.0  # of Newton's iteration
    undefined: int = 0  # recent trials at which the rates were not finite
    defined_for: int = 0  # steps since the last of those

    @staticmethod
    def of(rates: Rates, factors: Factors, rtol: float, atol: Vector, max_step: float) -> "Solver":
        history, predicted = np.zeros((2, HIGHEST_ORDER + 1, len(atol)))
        vectors = np.zeros((4, len(atol)))
        krylov = Krylov.of(rates, factors)
        return Solver(rates, factors, krylov, rtol, atol, max_step, history, predicted, *vectors)


def rest_at(solver: Solver, state: Vector) -> None:
    """Forget the history. The solution is this state, whose last row is the time."""
    copy(state, solver.history[0])
    solver.origin, solver.clock, solver.last_clock = state[len(state) - 1], 0.0, 0.0
    solver.order, solver.step, solver.gamma, solver.age = 0, 1.0, 0.0, _JACOBIAN_LIFE


def start(solver: Solver, length: float) -> bool:
    """Set off from rest, at order 1. Returns whether the rates are finite."""
    rates = solver.rates
    copy(solver.history[0], rates.machine.registers[: len(rates.drift)])
    if not find_drift(rates, solver.origin, 0.0):
        return False
    copy(rates.drift, solver.history[1])
    solver.order, solver.length = 1, length
    _weigh(solver)
    root, speed = libm.sqrt(solver.rtol), _norm(solver.history[1], solver.weights)
    step = root * length if root * root * length * speed < 1 else 1 / (root * speed)
    _resize(solver, max(1e-2 * step, 1e-300))
    return True


def take_step(solver: Solver) -> bool:
    """Advance the clock. Returns False if no step that it can resolve will do."""
    if solver.wait == 0:
        _adapt(solver)
    _weigh(solver)
    failures = 0
    while solver.undefined <= _MOST_UNDEFINED:
        step = min(solver.step, solver.max_step)
        clock = solver.clock + step
        if clock >= solver.length:
            step, clock = solver.length - solver.clock, solver.length
        if clock == solver.clock or (failures > 0 and step < 1e-300):
            break
        if step != solver.step:
            _resize(solver, step)
        _predict(solver)
        if not _correct(solver, clock):
            if solver.age == 0 or solver.defined_for == 0:
                _resize(solver, step / 4)
                failures += 1
            solver.age = _JACOBIAN_LIFE
            continue
        solver.error = _norm(solver.delta, solver.weights) / (solver.order + 1)
        if solver.error <= _ACCEPTED:
            _accept(solver, clock)
            return True
        failures += 1
        shrinkage = max(_growth(solver.error, solver.order), 0.1)
        if failures >= 3 and solver.order > 1:  # the history is of no use, as after a kink
            _lower_order(solver)
        _resize(solver, step * shrinkage)
    return False


def value_at(solver: Solver, variable: int, share: float) -> float:
    """A variable, at a `share_at` of the latest step."""
    total = 0.0
    for j in range(solver.order, -1, -1):
        total = total * share + solver.history[j, variable]
    return total


def change_at(solver: Solver, variable: int, share: float) -> float:
    """Its slope there, times the step."""
    total = 0.0
    for j in range(solver.order, 0, -1):
        total = total * share + j * solver.history[j, variable]
    return total


def share_at(solver: Solver, time: float) -> float:
    """Where a time is in the latest step, from −1 at its start to 0 at its end."""
    return (max(time - solver.origin, solver.last_clock) - solver.clock) / solver.step


def _predict(solver: Solver) -> None:
    """Shift the polynomial by one step, with Pascal's triangle."""
    z, order = solver.predicted, solver.order
    for j in range(order + 1):
        copy(solver.history[j], z[j])
    for lowest in range(order):
        for j in range(order - 1, lowest - 1, -1):
            for i in range(z.shape[1]):
                z[j, i] += z[j + 1, i]


def _correct(solver: Solver, clock: float) -> bool:
    """Solve Δ + z₁/l = γ drift(z₀ + Δ), where l = Σ_{i≤q} 1/i and γ = h/l."""
    rates, z, delta, correction = solver.rates, solver.predicted, solver.delta, solver.correction
    x, lead = rates.machine.registers, _SHAPES[solver.order, 1]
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
        size = _norm(correction, solver.weights)
        if not size < 2 * last_size:
            return False
        if iteration > 0:
            solver.contraction = max(0.3 * solver.contraction, size / last_size)
        if size * min(solver.contraction, 1.0) <= _CONVERGED:
            return True
        last_size = size
    return False


def _prepare_factors(solver: Solver, gamma: float) -> bool:
    if gamma != solver.gamma or solver.age >= _JACOBIAN_LIFE:
        find_slopes(solver.rates)
        solver.age, solver.contraction = 0, 1.0
        solver.gamma = gamma if factorise(solver.factors, solver.rates, gamma) else 0.0
    return solver.gamma != 0


def _accept(solver: Solver, clock: float) -> None:
    history, z, delta = solver.history, solver.predicted, solver.delta
    for j in range(solver.order + 1):
        shape = _SHAPES[solver.order, j]
        for i in range(len(delta)):
            history[j, i] = z[j, i] + shape * delta[i]
    solver.last_clock, solver.clock = solver.clock, clock
    solver.wait, solver.age = solver.wait - 1, solver.age + 1
    if solver.wait == 1:
        copy(delta, solver.last_delta)
    solver.defined_for += 1
    if solver.defined_for >= _JACOBIAN_LIFE:
        solver.undefined = 0


def _adapt(solver: Solver) -> None:
    """Of this order and its neighbours, take the one that allows the longest step."""
    order, history, weights = solver.order, solver.history, solver.weights
    same, lower, higher = _growth(solver.error, order), 0.0, 0.0
    if order > 1:
        error = _norm(history[order], weights) / _SHAPES[order - 1, order - 1]
        lower = 0.9 * _growth(error, order - 1)
    if order < HIGHEST_ORDER:
        for i in range(len(weights)):
            solver.correction[i] = solver.delta[i] - solver.last_delta[i]
        higher = 0.9 * _growth(_norm(solver.correction, weights) / (order + 2), order + 1)
    best = max(same, lower, higher)
    if 0.9 < best < _LEAST_GROWTH or (best > 1 and solver.step == solver.max_step):
        solver.wait = 2
        return
    if best != same and best == higher:
        for i in range(len(weights)):
            history[order + 1, i] = 0.0
            for j in range(order + 1):
                history[j + 1, i] += _SHAPES[order, j] * solver.delta[i] / (order + 1)
        solver.order += 1
    elif best != same:
        _lower_order(solver)
    _resize(solver, solver.step * min(best, _MOST_GROWTH))


def _lower_order(solver: Solver) -> None:
    """Drop the highest power, and keep the polynomial's values at the latest steps."""
    history, order = solver.history, solver.order - 1
    for j in range(order):
        shape = _SHAPES[order, j] / _SHAPES[order, order]
        for i in range(history.shape[1]):
            history[j + 1, i] -= shape * history[order + 1, i]
    solver.order = order


def _resize(solver: Solver, step: float) -> None:
    """Change the step. It then stays until the history is that of equal steps again."""
    ratio, scale = step / solver.step, 1.0
    for j in range(1, solver.order + 1):
        scale *= ratio
        for i in range(solver.history.shape[1]):
            solver.history[j, i] *= scale
    solver.step, solver.wait = step, solver.order + 1


def _growth(error: float, order: int) -> float:
    """By what factor the step may grow, for this error to become the one that is aimed at."""
    return libm.exp(libm.log(_AIM / (error + 1e-30)) / (order + 1))


def _weigh(solver: Solver) -> None:
    for i in range(len(solver.weights)):
        solver.weights[i] = 1.0 / (solver.atol[i] + solver.rtol * abs(solver.history[0, i]))


def _norm(x: Vector, weights: Vector) -> float:
    """The largest weighted size, where NaN counts as infinite."""
    largest = 0.0
    for i in range(len(x)):
        size = abs(x[i]) * weights[i]
        if not size <= largest:
            largest = math.inf if math.isnan(size) else size
    return largest

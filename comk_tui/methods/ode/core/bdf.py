"""The backward differentiation formulae of orders 1 to 5, with variable order and step.

They are in Nordsieck's form (Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I,
section III.6). Row j of the history z is hʲ x⁽ʲ⁾/j!, so the solution is Σ zⱼ sʲ at s steps from the
latest. A step of order q shifts that polynomial by one step, and adds Δ × Π_{i≤q} (1 + s/i), with Δ
such that its slope is then the drift. Newton's iteration finds Δ, and the error is Δ/(q + 1).
"""

from comk_tui.methods.ode.core import libm
from comk_tui.methods.ode.core.corrector import correct
from comk_tui.methods.ode.core.fields import copy
from comk_tui.methods.ode.core.rates import find_drift
from comk_tui.methods.ode.core.solver import HIGHEST_ORDER, JACOBIAN_LIFE, SHAPES, Solver, norm

# Shares of the tolerance. The errors of the steps add up, so each aims well below it.
_AIM, _ACCEPTED = 0.02, 0.2
_LEAST_GROWTH, _MOST_GROWTH = 1.2, 10.0
_MOST_UNDEFINED = 30  # trials without finite rates, unless a Jacobian's life passes without one


def start(solver: Solver, length: float) -> bool:
    """Set off from rest, at order 1. Returns whether the rates are finite."""
    rates = solver.rates
    copy(solver.history[0], rates.machine.registers[: len(rates.drift)])
    if not find_drift(rates, solver.origin, 0.0):
        return False
    copy(rates.drift, solver.history[1])
    solver.order, solver.length = 1, length
    _weigh(solver)
    root, speed = libm.sqrt(solver.rtol), norm(solver.history[1], solver.weights)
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
        if not correct(solver, clock):
            if solver.age == 0 or solver.defined_for == 0:
                _resize(solver, step / 4)
                failures += 1
            solver.age = JACOBIAN_LIFE
            continue
        solver.error = norm(solver.delta, solver.weights) / (solver.order + 1)
        if solver.error <= _ACCEPTED:
            _accept(solver, clock)
            return True
        failures += 1
        shrinkage = max(_growth(solver.error, solver.order), 0.1)
        if failures >= 3 and solver.order > 1:  # the history is of no use, as after a kink
            _lower_order(solver)
        _resize(solver, step * shrinkage)
    return False


def _predict(solver: Solver) -> None:
    """Shift the polynomial by one step, with Pascal's triangle."""
    z, order = solver.predicted, solver.order
    for j in range(order + 1):
        copy(solver.history[j], z[j])
    for lowest in range(order):
        for j in range(order - 1, lowest - 1, -1):
            for i in range(z.shape[1]):
                z[j, i] += z[j + 1, i]


def _accept(solver: Solver, clock: float) -> None:
    history, z, delta = solver.history, solver.predicted, solver.delta
    for j in range(solver.order + 1):
        shape = SHAPES[solver.order, j]
        for i in range(len(delta)):
            history[j, i] = z[j, i] + shape * delta[i]
    solver.last_clock, solver.clock = solver.clock, clock
    solver.wait, solver.age = solver.wait - 1, solver.age + 1
    if solver.wait == 1:
        copy(delta, solver.last_delta)
    solver.defined_for += 1
    if solver.defined_for >= JACOBIAN_LIFE:
        solver.undefined = 0


def _adapt(solver: Solver) -> None:
    """Of this order and its neighbours, take the one that allows the longest step."""
    order, history, weights = solver.order, solver.history, solver.weights
    same, lower, higher = _growth(solver.error, order), 0.0, 0.0
    if order > 1:
        error = norm(history[order], weights) / SHAPES[order - 1, order - 1]
        lower = 0.9 * _growth(error, order - 1)
    if order < HIGHEST_ORDER:
        for i in range(len(weights)):
            solver.correction[i] = solver.delta[i] - solver.last_delta[i]
        higher = 0.9 * _growth(norm(solver.correction, weights) / (order + 2), order + 1)
    best = max(same, lower, higher)
    if 0.9 < best < _LEAST_GROWTH or (best > 1 and solver.step == solver.max_step):
        solver.wait = 2
        return
    if best != same and best == higher:
        for i in range(len(weights)):
            history[order + 1, i] = 0.0
            for j in range(order + 1):
                history[j + 1, i] += SHAPES[order, j] * solver.delta[i] / (order + 1)
        solver.order += 1
    elif best != same:
        _lower_order(solver)
    _resize(solver, solver.step * min(best, _MOST_GROWTH))


def _lower_order(solver: Solver) -> None:
    """Drop the highest power, and keep the polynomial's values at the latest steps."""
    history, order = solver.history, solver.order - 1
    for j in range(order):
        shape = SHAPES[order, j] / SHAPES[order, order]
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

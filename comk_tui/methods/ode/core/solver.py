"""What the solver knows between its steps. `bdf.py` has the method."""

import math
from dataclasses import dataclass

import numpy as np

from comk_tui.methods.ode.core.factors import Factors
from comk_tui.methods.ode.core.fields import Matrix, Vector, copy
from comk_tui.methods.ode.core.krylov import Krylov
from comk_tui.methods.ode.core.rates import Rates

JACOBIAN_LIFE = 20  # steps
HIGHEST_ORDER = 5
# Row q has the coefficients of Π_{i≤q} (1 + s/i).
SHAPES = np.zeros((HIGHEST_ORDER + 1, HIGHEST_ORDER + 1))
SHAPES[0, 0] = 1
for _order in range(1, HIGHEST_ORDER + 1):
    SHAPES[_order] = SHAPES[_order - 1] + np.roll(SHAPES[_order - 1], 1) / _order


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
    solver.order, solver.step, solver.gamma, solver.age = 0, 1.0, 0.0, JACOBIAN_LIFE


def norm(x: Vector, weights: Vector) -> float:
    """The largest weighted size, where NaN counts as infinite."""
    largest = 0.0
    for i in range(len(x)):
        size = abs(x[i]) * weights[i]
        if not size <= largest:
            largest = math.inf if math.isnan(size) else size
    return largest

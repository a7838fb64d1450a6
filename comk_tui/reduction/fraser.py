"""The slow manifold, by Fraser's iteration (J. Chem. Phys. 88:4732, 1988).

With dx/dt = f(x, q) for the kept variables and dq/dt = g(x, q) for the slaved ones, the surface
q = Q(x) is invariant when g(x, Q) = ∇Q · f(x, Q). The iteration starts from Q₀ = 0 and solves

    g(x, Qₙ₊₁) = ∇Qₙ · f(x, Qₙ₊₁)

for Qₙ₊₁, so Q₁ is the steady state of q. From Q₂ on, the equation is solved exactly if it is linear
in q. Otherwise it gets one Newton step from Qₙ, which has the same limit, gains one order in the
ratio of time scales just the same, and stays on the physical branch.
"""

from collections.abc import Sequence

from comk_tui.errors import InputError
from comk_tui.model.calculus import Calculus, without_slopes
from comk_tui.model.expression import ZERO, Expr, substitute
from comk_tui.reduction.steady_state import steady_state
from comk_tui.reduction.system import System


def slow_manifold(system: System, slaved: Sequence[str], order: int) -> dict[str, Expr]:
    """Q of this order for each slaved variable, in terms of the kept ones."""
    kept = [name for name in system.variables if name not in slaved]
    calculus = Calculus()
    manifold = steady_state(system, slaved)
    for _ in range(order - 1):
        defects = system.rates_of(slaved)
        for row, name in enumerate(slaved):
            for other, rate in zip(kept, system.rates_of(kept), strict=True):
                defects[row] -= calculus.slope(manifold[name], other) * rate
        matrix = [[calculus.derivative(defect, name) for name in slaved] for defect in defects]
        linear = all(entry.symbols.isdisjoint(slaved) for row in matrix for entry in row)
        origin = dict.fromkeys(slaved, ZERO) if linear else manifold
        rows = [substitute([*row, -d], origin) for row, d in zip(matrix, defects, strict=True)]
        steps = _solve_linear(rows, slaved)
        manifold = {name: origin[name] + step for name, step in zip(slaved, steps, strict=True)}
    return dict(zip(manifold, without_slopes(list(manifold.values())), strict=True))


def _solve_linear(rows: list[list[Expr]], names: Sequence[str]) -> list[Expr]:
    """Gauss-Jordan elimination of an augmented matrix, whose diagonal holds relaxation rates."""
    for column, name in enumerate(names):
        found = next((i for i in range(column, len(rows)) if rows[i][column] is not ZERO), None)
        if found is None:
            raise InputError(f"{name} has no unique slow manifold; keep it as a variable")
        rows[column], rows[found] = rows[found], rows[column]
        pivot = rows[column] = [entry / rows[column][column] for entry in rows[column]]
        for i, row in enumerate(rows):
            if i != column:
                rows[i] = [a - row[column] * b for a, b in zip(row, pivot, strict=True)]
    return [row[-1] for row in rows]

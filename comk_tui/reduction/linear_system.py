"""Linear systems whose coefficients are expressions."""

from collections.abc import Sequence

from comk_tui.errors import InputError
from comk_tui.model.expression import ZERO, Expr


def solve_linear(rows: list[list[Expr]], names: Sequence[str]) -> list[list[Expr]]:
    """Gauss-Jordan elimination of an augmented matrix. Returns each unknown's right-hand sides.

    Pivots cannot be chosen by size. The diagonal serves, since here it holds relaxation rates.
    """
    rows = list(rows)
    for column, name in enumerate(names):
        found = next((i for i in range(column, len(rows)) if rows[i][column] is not ZERO), None)
        if found is None:
            raise InputError(f"{name} does not relax to a unique value; keep it as a variable")
        rows[column], rows[found] = rows[found], rows[column]
        pivot = rows[column] = [entry / rows[column][column] for entry in rows[column]]
        for i, row in enumerate(rows):
            if i != column:
                rows[i] = [a - row[column] * b for a, b in zip(row, pivot, strict=True)]
    return [row[len(names) :] for row in rows]

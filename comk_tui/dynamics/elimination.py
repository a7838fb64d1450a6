"""Gaussian elimination on sparse rows, in exact arithmetic.

Many runs need this, and importing sympy for it would double the time of a small one.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction

from comk_tui import limits
from comk_tui.errors import InputError

Exact = int | Fraction  # whole numbers stay ints, which are far quicker
Row = dict[int, Exact]  # by column, without its zeros


def exact_row(weights: Mapping[str, float], columns: Mapping[str, int]) -> Row:
    """The weights as the decimals that they are written as, in the columns of their names."""
    return {
        columns[name]: int(weight) if weight % 1 == 0 else Fraction(str(weight))
        for name, weight in weights.items()
        if weight
    }


def quotient(a: Exact, b: Exact) -> Exact:
    """a/b, exactly."""
    return Fraction(a, b) if a % b else a // b


def whole(row: Row) -> dict[int, int]:
    """The least positive multiple of the row that has only whole numbers."""
    scale = math.lcm(*(value.denominator for value in row.values()))
    values = [int(value * scale) for value in row.values()]
    divisor = math.gcd(*values)
    return {column: value // divisor for column, value in zip(row, values, strict=True)}


def subtract(row: Row, factor: Exact, other: Row) -> None:
    """Take factor × other from the row."""
    for column, value in other.items():
        if left := row.get(column, 0) - factor * value:
            row[column] = left
        else:
            del row[column]


class _Work:
    """Counts the entries that are changed, since rows can fill up, and their numbers grow."""

    def __init__(self) -> None:
        self.steps = 0

    def subtract(self, row: Row, factor: Exact, other: Row) -> None:
        self.steps += len(other)
        if self.steps > limits.ELIMINATION_STEPS:
            raise InputError(
                "the species are so entangled that working out the conservation laws takes more "
                f"than the limit of {limits.ELIMINATION_STEPS:,} steps",
                "model",
            )
        subtract(row, factor, other)


class Echelon:
    """Independent rows. Each has a 1 in its last column, its pivot, and no two share a pivot."""

    def __init__(self, rows: Iterable[Row] = ()) -> None:
        self.rows: dict[int, Row] = {}  # by pivot
        self._work = _Work()
        for row in rows:
            self.add(row)

    def add(self, row: Row) -> bool:
        """Take in a row, unless it follows from the others. Returns whether it was new."""
        row, waiting = dict(row), sorted(-column for column in row)  # a heap, last column first
        while waiting:
            column = -heapq.heappop(waiting)
            if column not in row:
                continue
            if column not in self.rows:
                self.rows[column] = {k: quotient(value, row[column]) for k, value in row.items()}
                return True
            for other in self.rows[column]:
                if other not in row:
                    heapq.heappush(waiting, -other)
            self._work.subtract(row, row[column], self.rows[column])
        return False

    def reduced(self) -> list[Row]:
        """The rows in order of pivot, each 0 at the others' pivots. That form is unique."""
        pivots = sorted(self.rows)
        for pivot in pivots:
            row = self.rows[pivot]
            for column in [k for k in row if k != pivot and k in self.rows]:
                self._work.subtract(row, row[column], self.rows[column])
        return [self.rows[pivot] for pivot in pivots]


def null_space(rows: Iterable[Row], size: int) -> list[Row]:
    """The vectors of this size that every row is orthogonal to, as a reduced `Echelon` basis.

    It starts from the unit vectors. For each row, the shortest vector that is not orthogonal to it
    is used up to make the others so. Short rows go first. Both choices keep the vectors sparse.
    """
    basis: dict[int, Row] = {column: {column: 1} for column in range(size)}
    holders = [{column} for column in range(size)]  # the vectors that are not 0 in each column
    work = _Work()
    for row in sorted(rows, key=len):
        products: dict[int, Exact] = defaultdict(int)
        for column, value in row.items():
            for index in holders[column]:
                products[index] += value * basis[index][column]
        if not (skew := [index for index, product in products.items() if product]):
            continue
        shortest = min(skew, key=lambda index: len(basis[index]))
        spent = basis.pop(shortest)
        skew.remove(shortest)
        for index in skew:
            factor = quotient(products[index], products[shortest])
            if factor.denominator == 1:
                work.subtract(basis[index], factor, spent)
            else:  # scaled so that it stays whole
                scaled = {k: value * factor.denominator for k, value in basis[index].items()}
                work.subtract(scaled, factor.numerator, spent)
                basis[index] = {**whole(scaled)}
        for column in spent:
            holders[column].difference_update([shortest, *skew])
            holders[column].update(index for index in skew if column in basis[index])
    return Echelon(sorted(basis.values(), key=len)).reduced()

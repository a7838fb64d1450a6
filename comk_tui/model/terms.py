"""Sums of products, the form in which like terms and common factors can be seen."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from comk_tui.model.expression import ONE, ZERO, Expr, apply, number

_ROUNDING = 1e-14  # what is left, relatively, when numbers such as 0.1 + 0.2 and 0.3 cancel


@dataclass(frozen=True)
class Product:
    """A number times whole powers of factors, which keep the order that they were written in."""

    coefficient: float = 1.0
    powers: dict[Expr, int] = field(default_factory=dict)

    @cached_property
    def shape(self) -> frozenset[tuple[Expr, int]]:
        """What like terms have in common."""
        return frozenset(self.powers.items())

    def __mul__(self, other: "Product") -> "Product":
        powers = dict(self.powers)
        for factor, power in other.powers.items():
            powers[factor] = powers.get(factor, 0) + power
        coefficient = self.coefficient * other.coefficient
        if 1 not in (abs(self.coefficient), abs(other.coefficient)):
            coefficient = _rounded(coefficient)
        return Product(coefficient, {factor: power for factor, power in powers.items() if power})

    def __neg__(self) -> "Product":
        return Product(-self.coefficient, self.powers)

    def inverse(self) -> "Product":
        """1 over it. Its number becomes a factor, so that x/3 is not shown as 0.333… x."""
        size = abs(self.coefficient)
        inverse = Product(
            math.copysign(1, self.coefficient), {number(size): -1} if size != 1 else {}
        )
        for factor, power in self.powers.items():
            is_number = factor.op == "number" and power == -1
            inverse *= Product(factor.value) if is_number else Product(1, {factor: -power})
        return inverse

    def written(self) -> Expr:
        """As one fraction, without its sign."""
        size, above, below = abs(self.coefficient), [], ONE
        for factor, power in self.powers.items():
            if factor.op == "number" and power == -1 and factor.value and not size % factor.value:
                size /= factor.value
            elif power > 0:
                above.append(factor**power)
            else:
                below = below * factor**-power
        top = number(size)
        for factor in above:
            top = top * factor
        return top / below


def collected(terms: Iterable[Product]) -> list[Product]:
    """With like terms added up, and those that come to 0 left out."""
    found: dict[frozenset[tuple[Expr, int]], Product] = {}
    for term in terms:
        if (like := found.get(term.shape)) is None:
            found[term.shape] = term
            continue
        total = like.coefficient + term.coefficient
        total = 0.0 if abs(total) < _ROUNDING * abs(term.coefficient) else _rounded(total)
        found[term.shape] = Product(total, like.powers)
    return [term for term in found.values() if term.coefficient]


def written_sum(terms: Iterable[Product]) -> Expr:
    """The terms in their order, but starting with a gain if there is one."""
    terms = list(terms)
    first = next((index for index, term in enumerate(terms) if term.coefficient > 0), 0)
    total = ZERO
    for term in [*terms[first : first + 1], *terms[:first], *terms[first + 1 :]]:
        total = apply("+" if term.coefficient > 0 else "-", total, term.written())
    return total


def _rounded(value: float) -> float:
    return float(f"{value:.15g}")

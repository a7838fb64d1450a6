"""Tidying derived expressions for reading. Solvers use them as they were derived.

Like terms are added up, also where brackets hide them. Common factors cancel, a fraction of
fractions becomes one fraction, and minus signs cancel in pairs. Otherwise the brackets and the
order stay as the model has them, which a general simplifier such as sympy's would not keep.
"""

import math
from collections.abc import Iterable

from comk_tui.model.expression import Expr, apply, walk
from comk_tui.model.terms import Product, collected, written_sum

_MOST_TERMS = 48  # a bracket is not multiplied out into more than this, in search of like terms
_Sum = list[Product]


def tidied(roots: Iterable[Expr]) -> list[Expr]:
    """Expressions that equal these wherever these are defined."""
    roots, tidier = list(roots), _Tidier()
    for node in walk(roots):
        tidier.read(node)
    return [tidier.written(root) for root in roots]


class _Tidier:
    def __init__(self) -> None:
        self._sums: dict[Expr, _Sum] = {}  # of each node that has been read
        self._products: dict[Expr, Product] = {}  # the same, as a factor of something else
        self._brackets: dict[frozenset[object], Expr] = {}  # so that a + b is also b + a
        self._inside: dict[Expr, _Sum] = {}  # each bracket's terms
        self._opened: dict[Expr, _Sum] = {}  # and those terms multiplied out

    def read(self, node: Expr) -> None:
        """Take in a node whose arguments have been read."""
        self._sums[node] = collected(self._terms(node))

    def written(self, node: Expr) -> Expr:
        """The tidy form of a node that has been read."""
        product = self._product(node)
        flippable = [
            factor
            for factor, power in product.powers.items()
            if power % 2 and any(term.coefficient < 0 for term in self._inside.get(factor, ()))
        ]
        if product.coefficient < 0 and flippable:  # −(a − b)/c reads better as (b − a)/c
            old = flippable[0]
            new = written_sum(-term for term in self._inside[old])
            if new not in product.powers:
                powers = {new if f is old else f: power for f, power in product.powers.items()}
                product = Product(-product.coefficient, powers)
        return written_sum(self._unbracketed(product))

    def _terms(self, node: Expr) -> _Sum:
        if not node.args:
            is_plain = node.op == "number" and math.isfinite(node.value)
            return [Product(node.value) if is_plain else Product(1, {node: 1})]
        first, last = node.args[0], node.args[-1]
        if node.op == "+":
            return self._sums[first] + self._sums[last]
        if node.op in ("-", "neg"):
            return [*(self._sums[first] if node.op == "-" else ()), *(-t for t in self._sums[last])]
        if node.op == "*":
            return self._unbracketed(self._product(first) * self._product(last))
        if node.op == "/" and self._product(last).coefficient:
            return self._unbracketed(self._product(first) * self._product(last).inverse())
        if node.op == "^" and last.op == "number" and last.value.is_integer():
            base, power = self._product(first), int(last.value)
            if abs(base.coefficient) == 1 and list(base.powers.values()) == [1]:
                return [Product(base.coefficient ** (power % 2), dict.fromkeys(base.powers, power))]
        whole = apply(node.op, *map(self.written, node.args))
        return [Product(1, {whole: 1})] if whole.op != "number" else self._terms(whole)

    def _unbracketed(self, product: Product) -> _Sum:
        """A bracket that is all that is left of a product joins the sum around it."""
        if abs(product.coefficient) == 1 and list(product.powers.values()) == [1]:
            inside = self._inside.get(next(iter(product.powers)))
            return [Product(product.coefficient) * t for t in inside] if inside else [product]
        return [product]

    def _product(self, node: Expr) -> Product:
        if node not in self._products:
            terms = self._cancelled(self._sums[node])
            self._products[node] = self._as_product(self._grouped(terms))
        return self._products[node]

    def _as_product(self, terms: _Sum) -> Product:
        if len(terms) < 2:
            return terms[0] if terms else Product(0)
        sign = -1 if all(term.coefficient < 0 for term in terms) else 1
        terms = [Product(sign) * term for term in terms]
        key = _identity(terms)
        if key not in self._brackets:
            bracket = self._brackets[key] = written_sum(terms)
            self._inside[bracket] = terms
            self._opened[bracket] = collected(p for t in terms for p in self._multiplied_out(t))
        return Product(sign, {self._brackets[key]: 1})

    def _multiplied_out(self, term: Product) -> _Sum:
        parts = [Product(term.coefficient)]
        for factor, power in term.powers.items():
            opened = self._opened.get(factor, [])
            if factor.op == "number" and power == -1 and factor.value:
                opened, power = [Product(1 / factor.value)], 1
            elif not (
                opened and power in (1, 2) and len(parts) * len(opened) ** power <= _MOST_TERMS
            ):
                opened, power = [Product(1, {factor: power})], 1
            for _ in range(power):
                parts = [part * other for part in parts for other in opened]
        return collected(parts)

    def _cancelled(self, terms: _Sum) -> _Sum:
        """Multiply out those terms that cancel in part, as in k (a + b) − k b, if it is shorter."""
        if len(terms) < 2:
            return terms
        opened = [self._multiplied_out(term) for term in terms]
        signs = {(part.shape, part.coefficient > 0) for parts in opened for part in parts}
        cancels = [any((p.shape, p.coefficient < 0) in signs for p in parts) for parts in opened]
        if not any(cancels):
            return terms
        left = collected(p for parts, c in zip(opened, cancels, strict=True) if c for p in parts)
        shorter = [term for term, c in zip(terms, cancels, strict=True) if not c]
        place = cancels.index(True)
        shorter[place:place] = self._unbracketed(self._factored(left))
        return collected(shorter) if _length(shorter) <= _length(terms) else terms

    def _factored(self, terms: _Sum) -> Product:
        """With the factors that all the terms have taken out."""
        common = Product(1, terms[0].powers if terms else {})
        for term in terms:
            common = Product(1, {f: p for f, p in common.powers.items() if (f, p) in term.shape})
        return common * self._as_product([term * common.inverse() for term in terms])

    def _grouped(self, terms: _Sum) -> _Sum:
        """With each group of terms that reads better as one product written so."""
        while group := self._group(terms):
            rest = [term for term in terms if term is group[0] or term not in group]
            terms = collected(self._factored(group) if t is group[0] else t for t in rest)
        return terms

    def _group(self, terms: _Sum) -> _Sum:
        """Terms that share a bracket, or that are a name times a bracket which occurs elsewhere."""
        users: dict[tuple[Expr, int], _Sum] = {}
        for term in terms:
            for factor, power in term.powers.items():
                if power > 0:
                    users.setdefault((factor, power), []).append(term)
        for (factor, power), group in sorted(users.items(), key=lambda item: -len(item[1])):
            if len(group) > 1 and factor in self._inside:
                return group
            plain = [term for term in group if self._inside.keys().isdisjoint(term.powers)]
            if len(plain) > 1:
                rest = [term * Product(1, {factor: -power}) for term in plain]
                if _identity(rest) in self._brackets:
                    return plain
        return []


def _identity(terms: _Sum) -> frozenset[object]:
    """What sums have in common that differ only in their order."""
    return frozenset((term.shape, term.coefficient) for term in terms)


def _length(terms: _Sum) -> int:
    """The names and numbers in it, with a part that it repeats counted once."""
    return sum(not arg.args for node in walk([written_sum(terms)]) for arg in node.args)

"""The algebra of net rates: a law as forward − backward, and which species a term needs."""

import operator
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from functools import reduce
from typing import NamedTuple

from comk_tui.model.expression import ONE, ZERO, Expr, apply, walk

_ZERO_AT_ZERO = ("neg", "sqrt", "abs", "floor", "ceil", "sin", "tan", "sinh", "tanh", "atan")
# Rules that build on each other can make a short law a vast tree, so the search has bounds.
_DEEPEST, _MOST_PARTS = 60, 5000
_Powers = dict[Expr, int]


class Directions(NamedTuple):
    """A law as forward − backward."""

    forward: Expr
    backward: Expr
    difference: tuple[Expr, ...] = ()  # the terms of the sum that was parted, less common factors


def needs(law: Expr, names: Collection[str]) -> bool:
    """Whether one of these names makes the law 0 by being 0, whatever the others are."""
    bits = {name: 1 << i for i, name in enumerate(law.symbols) if name in names}
    if not bits:
        return False
    # For each node, the names that make it 0 and those that make it infinite, as sets of bits.
    zero: dict[Expr, int] = {}
    infinite: dict[Expr, int] = {}
    for node in walk([law]):
        if node.args:
            zeros, poles = [zero[arg] for arg in node.args], [infinite[arg] for arg in node.args]
            vanishes, diverges = _zeros_and_poles(node, zeros, poles)
        elif node is ZERO:
            vanishes, diverges = sum(bits.values()), 0
        else:
            vanishes, diverges = bits.get(node.value, 0), 0
        zero[node], infinite[node] = vanishes & ~diverges, diverges & ~vanishes
    return zero[law] != 0


def _zeros_and_poles(node: Expr, zeros: list[int], poles: list[int]) -> tuple[int, int]:
    """The names that make an operation 0, and infinite, given those of each argument."""
    op = node.op
    if op in ("*", "min"):
        return zeros[0] | zeros[1], poles[0] | poles[1] if op == "*" else 0
    if op in ("+", "-", "max"):
        return zeros[0] & zeros[1], poles[0] | poles[1]
    if op == "/":
        return zeros[0] | poles[1], poles[0] | zeros[1]
    if op == "^" and is_negative(node.args[1]):
        return poles[0], zeros[0]
    if op == "^" or op in _ZERO_AT_ZERO:
        return zeros[0], poles[0] if op in ("^", "sqrt") else 0
    return zeros[1] & zeros[2] if op == "where" else 0, 0


def is_negative(node: Expr) -> bool:
    """Whether it is written with a minus in front."""
    return node.op == "neg" or (node.op == "number" and node.value < 0)


def subtracts(node: Expr) -> bool:
    """Whether it is a difference, or has a minus in front."""
    return node.op == "-" or is_negative(node)


def directions(
    law: Expr, runs_backward: Callable[[Expr, Expr], bool], reactants: Collection[str]
) -> Directions:
    """Move to the backward direction each subtracted term that `runs_backward` accepts.

    That is given the term as it is written, and the term with the factors around it. A product has
    at most one factor parted, so in A (N − C) − C, the number of free sites N − C can stay whole.
    So does 1 − G in a (1 − G) − b G: beside a backward term, another is parted only if what is
    left of it needs the `reactants`.
    """
    with_minus: set[Expr] = set()
    for node in walk([law]):
        if subtracts(node) or not with_minus.isdisjoint(node.args):
            with_minus.add(node)
    visits = 0

    def part(node: Expr, negative: bool, around: Expr, depth: int) -> Directions:
        nonlocal visits
        visits += 1
        if is_negative(node):
            node, negative = -node, not negative
        whole = Directions(-node if negative else node, ZERO)
        if depth > _DEEPEST or visits > _MOST_PARTS:
            return whole
        if node.op in ("+", "-"):
            terms = list(_terms(node, negative))
            parts = [part(term, minus, around, depth + 1) for term, minus in terms]
            if any(found.forward is ZERO for found in parts):
                parts = [
                    found
                    if found.forward is ZERO or needs(around * found.forward, reactants)
                    else Directions(-term if minus else term, ZERO)
                    for found, (term, minus) in zip(parts, terms, strict=True)
                ]
            found = _sum(parts, tuple(term for term, _ in terms))
            return whole if found.backward is ZERO else found
        if negative and runs_backward(node, _cancelled(around * node)):
            return Directions(ZERO, node)
        if node not in with_minus:
            return whole
        if node.op == "where":
            a, b = (part(branch, negative, around, depth + 1) for branch in node.args[1:])
            forward = apply("where", node.args[0], a.forward, b.forward)
            backward = apply("where", node.args[0], a.backward, b.backward)
            return Directions(forward, backward, a.difference + b.difference)
        for factor, other in _factorings(node):
            flip = is_negative(other)
            other = -other if flip else other
            found = part(factor, negative != flip, apply(node.op, around, other), depth + 1)
            if found.backward is not ZERO:
                forward, backward = (apply(node.op, side, other) for side in found[:2])
                return Directions(forward, backward, found.difference)
        return whole

    forward, backward, difference = part(law, False, ONE, 0)
    return Directions(_cancelled(forward), _cancelled(backward), difference)


def _factorings(node: Expr) -> list[tuple[Expr, Expr]]:
    """Each factor that could be parted, with the one that multiplies or divides it."""
    if node.op not in ("*", "/"):
        return []
    a, b = node.args
    return [(b, a), (a, b)] if node.op == "*" else [(a, b)]


def _terms(total: Expr, negative: bool) -> Iterator[tuple[Expr, bool]]:
    """The terms of a chain such as a − b + c, and whether each is subtracted."""
    later = []
    while total.op in ("+", "-"):
        later.append((total.args[1], negative != (total.op == "-")))
        total = total.args[0]
    yield total, negative
    yield from reversed(later)


def _sum(parts: list[Directions], terms: tuple[Expr, ...]) -> Directions:
    forward = backward = ZERO
    for part in parts:
        forward, backward = forward + part.forward, backward + part.backward
    inner = tuple(term for part in parts for term in part.difference)
    return Directions(forward, backward, inner or _without_common_factors(terms))


def _without_common_factors(terms: tuple[Expr, ...]) -> tuple[Expr, ...]:
    """k N and k X become N and X."""
    factors = [_factors(term) for term in terms]
    top, bottom = (reduce(operator.and_, sides) for sides in zip(*factors, strict=True))
    return tuple(_product(above - top, below - bottom) for above, below in factors)


def _cancelled(product: Expr) -> Expr:
    """Without names that both multiply and divide: S × P/(S K) is P/K, even where S is 0."""
    if product.op not in ("*", "/", "^"):
        return product
    top, bottom = _factors(product)
    if not any(factor.symbols for factor in top & bottom):
        return product
    return _product(top - bottom, bottom - top)


def _factors(product: Expr) -> tuple[Counter[Expr], Counter[Expr]]:
    """The power of each factor of its numerator, and of its denominator."""

    def is_factor(node: Expr) -> bool:
        return node.op not in ("*", "/") and not (node.op == "^" and node.args[1].op == "number")

    # Plain dicts, since a Counter takes ten times as long to make.
    sides: dict[Expr, tuple[_Powers, _Powers]] = {}
    for node in walk([product], is_factor):
        if is_factor(node):
            sides[node] = {node: 1}, {}
            continue
        a, b = node.args
        above, below = sides[a]
        if node.op == "^":
            up, down = ({f: p * abs(b.value) for f, p in side.items()} for side in (above, below))
            sides[node] = (up, down) if b.value > 0 else (down, up)
        else:
            up, down = sides[b] if node.op == "*" else sides[b][::-1]
            sides[node] = _merged(above, up), _merged(below, down)
    return Counter(sides[product][0]), Counter(sides[product][1])


def _merged(first: _Powers, second: _Powers) -> _Powers:
    return first | {f: first.get(f, 0) + power for f, power in second.items()} if second else first


def _product(top: Counter[Expr], bottom: Counter[Expr]) -> Expr:
    result = ONE
    for op, side in (("*", top), ("/", bottom)):
        for factor, power in side.items():
            result = apply(op, result, factor**power)
    return result

"""Expressions as programs: lists of instructions on numbered registers, which `machine` runs."""

from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from comk_tui.arrays import Floats
from comk_tui.model.evaluation import evaluate
from comk_tui.model.expression import Expr, symbol, walk


class Op(IntEnum):
    """The operations, in groups by how their bounds are found."""

    ADD, MIN, MAX, EXP, LOG, SQRT, FLOOR, CEIL = range(8)  # these never fall as an argument rises,
    ASIN, ATAN, SINH, ASINH, ACOSH, ATANH, TANH = range(8, 15)  # and nor do these
    SUBTRACT, MULTIPLY, DIVIDE, POWER, NEG, LESS, AT_MOST, ACOS = range(15, 23)  # at the corners
    EQUAL, WHERE, ABS = range(23, 26)  # each in its own way
    FACTORIAL, SIN, COS, TAN, COSH = range(26, 31)  # only for a point


OPERATIONS = {op.name.lower(): op for op in Op} | {
    **{"+": Op.ADD, "-": Op.SUBTRACT, "*": Op.MULTIPLY, "/": Op.DIVIDE, "^": Op.POWER},
    **{"<": Op.LESS, "<=": Op.AT_MOST, "==": Op.EQUAL},
}
WORDS = 5  # of an instruction: the operation, the register to set, and those of three arguments


class Programs(NamedTuple):
    """The registers hold the variables, then the constants, and then intermediate values."""

    code: list[list[int]]  # of each expression, `WORDS` at a time
    results: list[int]  # the register in which each expression's value ends up
    constants: Floats
    registers: int


def can_translate(exprs: Sequence[Expr]) -> bool:
    """Whether there is an instruction for each operation. The root of a polynomial has none."""
    return all(node.op in OPERATIONS for node in walk(exprs) if node.args)


def translate(
    exprs: Sequence[Expr], variables: Sequence[str], values: Mapping[str, float]
) -> Programs:
    """A program for each expression, which can be run alone. `values` are those of constants."""
    changing = frozenset(variables)

    def is_constant(node: Expr) -> bool:
        return node.symbols.isdisjoint(changing)

    constants = [node for node in walk(exprs, is_constant) if is_constant(node)]
    fixed = {node: index for index, node in enumerate([*map(symbol, variables), *constants])}
    code, results, most = [], [], 0
    for expr in exprs:
        steps = [node for node in walk([expr], fixed.__contains__) if node not in fixed]
        own = {node: index for index, node in enumerate(steps, len(fixed))}
        words: list[int] = []
        for node in steps:
            arguments = [own[arg] if arg in own else fixed[arg] for arg in node.args]
            words += [OPERATIONS[node.op], own[node], *(arguments * 3)[:3]]
        code.append(words)
        results.append(own[expr] if steps else fixed[expr])
        most = max(most, len(steps))
    return Programs(code, results, evaluate(constants, values), len(fixed) + most)

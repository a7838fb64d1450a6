"""Reducing rational equations to a chain of polynomials in one unknown each, with sympy.

sympy sees only the unknowns: every part that is free of them is one opaque symbol. That keeps its
work small, and makes the result the same for all parameter values, so it is cached.
"""

import contextlib
import functools
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from comk_tui.cache import digest, make_cache_folder
from comk_tui.errors import InputError
from comk_tui.files import write_whole
from comk_tui.model.expression import ZERO, Expr, apply, number, symbol, walk

_LARGEST_DEGREE = 12
_LARGEST_EQUATION = 2000  # in operations; sympy would take minutes on more


def triangularise(equations: Mapping[str, Expr]) -> list[tuple[str, list[Expr]]]:
    """Given the equation 0 = f of each unknown, a polynomial for each, in the order to solve them.

    A polynomial is its coefficients from the constant up, which hold only earlier unknowns.
    """
    unknowns = list(equations)
    leaves = [symbol(name) for name in unknowns]
    program: list[list[Any]] = []
    position: dict[Expr, int] = {}

    def opaque(node: Expr) -> bool:
        return node.symbols.isdisjoint(unknowns)

    for node in walk(equations.values(), opaque):
        position[node] = len(program)
        if node.op == "number" and node.value.is_integer():
            program.append(["integer", int(node.value)])
        elif opaque(node) or node.op == "symbol":
            leaves += [] if node in leaves else [node]
            program.append(["leaf", leaves.index(node)])
        elif node.op in ("+", "-", "*", "/", "neg") or _is_whole_power(node):
            program.append([node.op, *(position[arg] for arg in node.args)])
        else:
            name = next(name for name in unknowns if name in node.symbols)
            raise InputError(
                f"the steady state of {name} has no closed form, because {name} is inside a "
                f"function or a power that is not a whole number up to {_LARGEST_DEGREE}; "
                "keep it as a variable"
            )
    chain = _cached(json.dumps([program, [position[expr] for expr in equations.values()]]))
    if isinstance(chain, dict):
        raise InputError(chain["error"].format(", ".join(unknowns[i] for i in chain["unknowns"])))
    return [(unknowns[i], [_from_tree(c, leaves) for c in trees]) for i, trees in reversed(chain)]


def _is_whole_power(node: Expr) -> bool:
    if node.op != "^" or node.args[1].op != "number":
        return False
    return bool(node.args[1].value.is_integer() and abs(node.args[1].value) <= _LARGEST_DEGREE)


@functools.lru_cache(maxsize=64)
def _cached(problem: str) -> Any:
    folder = make_cache_folder("derivations")
    path = folder and folder / f"{digest(problem, Path(__file__).read_bytes())}.json"
    if path:
        with contextlib.suppress(OSError, ValueError):
            return json.loads(path.read_bytes())
    chain = _eliminate(*json.loads(problem))
    if path:
        with contextlib.suppress(OSError):
            write_whole(path, json.dumps(chain))
    return chain


def _eliminate(program: list[list[Any]], outputs: list[int]) -> Any:
    import sympy

    operations = {
        "+": sympy.Add,
        "-": lambda a, b: a - b,
        "*": sympy.Mul,
        "/": lambda a, b: a / b,
        "^": sympy.Pow,
        "neg": lambda a: -a,
    }
    values: list[Any] = []
    for op, *args in program:
        if op in operations:
            values.append(operations[op](*(values[arg] for arg in args)))
        else:
            values.append(sympy.Symbol(f"x{args[0]}") if op == "leaf" else sympy.Integer(args[0]))
    unknowns = {index: sympy.Symbol(f"x{index}") for index in range(len(outputs))}
    equations = [values[output] for output in outputs]
    chain = []
    while unknowns:
        options = []
        if sum(map(sympy.count_ops, equations)) < _LARGEST_EQUATION * len(equations):
            equations = [sympy.numer(sympy.cancel(equation)) for equation in equations]
            for row, equation in enumerate(equations):
                present = [index for index, x in unknowns.items() if equation.has(x)]
                for index in present:
                    poly = sympy.Poly(equation, unknowns[index])
                    # Dividing by another unknown would lose the solutions where that is zero.
                    risky = poly.LC().has(*unknowns.values())
                    if poly.degree() == 1 or len(present) == 1:
                        options.append((risky, poly.degree(), len(present), index, row, poly))
            if loose := [i for i, x in unknowns.items() if not sympy.Tuple(*equations).has(x)]:
                reason = "{} has no unique steady state: the equations do not fix its value"
                return {"error": reason, "unknowns": loose[:1]}
        if not options:
            reason = "the steady states of {} are coupled beyond a closed form; keep one of them"
            return {"error": reason, "unknowns": list(unknowns)}
        _, degree, _, index, row, poly = min(options, key=lambda option: option[:5])
        x, coefficients = unknowns.pop(index), poly.all_coeffs()[::-1]
        del equations[row]
        if degree == 1:
            equations = [e.subs(x, -coefficients[0] / coefficients[1]) for e in equations]
        if coefficients[-1].could_extract_minus_sign():
            coefficients = [-coefficient for coefficient in coefficients]
        chain.append((degree > 1, [index, [_to_tree(sympy.factor_terms(c)) for c in coefficients]]))
    # Solved from the end: linear steps need the unknowns eliminated after them, and the others
    # need only the nonlinear steps before them.
    linear = [step for nonlinear, step in chain if not nonlinear]
    return linear + [step for nonlinear, step in reversed(chain) if nonlinear]


def _to_tree(expr: Any) -> Any:
    if expr.is_Symbol:
        return ["leaf", int(expr.name[1:])]
    if expr.is_Number:
        return ["number", float(expr)]
    if expr.could_extract_minus_sign():
        return ["neg", _to_tree(-expr)]
    if expr.is_Add:
        terms = sorted(expr.as_ordered_terms(), key=lambda term: term.could_extract_minus_sign())
        return ["+", *map(_to_tree, terms)]
    return ["*" if expr.is_Mul else "^", *map(_to_tree, expr.args)]


def _from_tree(tree: Any, leaves: list[Expr]) -> Expr:
    op, *args = tree
    if op in ("leaf", "number"):
        return leaves[args[0]] if op == "leaf" else number(args[0])
    operands = [_from_tree(arg, leaves) for arg in args]
    if op == "neg":
        return ZERO - operands[0]
    return functools.reduce(functools.partial(apply, op), operands)

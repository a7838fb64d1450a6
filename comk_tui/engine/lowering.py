"""Rewriting expressions in the operations that a kernel is quick at."""

from collections import Counter
from collections.abc import Mapping, Sequence

from comk_tui.model.expression import COMPARISONS, ONE, Expr, apply, walk


def lower(
    exprs: Sequence[Expr], constants: Mapping[str, float], *, exact_zeros: bool = False
) -> list[Expr]:
    """The same expressions, in operations that are quick in a vector.

    Fused operations, reciprocals and the vector exp differ from the plain forms in the last bit or
    two. That is harmless, unless they are then rounded. With `exact_zeros`, which is for counts, a
    subtraction or comparison is such a danger too: the propensity 1 − X/N must be 0 at X = N.
    """
    fragile = {"floor", "ceil", "factorial", *(("-", "neg", *COMPARISONS) if exact_zeros else ())}
    guarded = set(walk(arg for node in walk(exprs) if node.op in fragile for arg in node.args))
    divisors = Counter(node.args[1] for node in walk(exprs) if node.op == "/")
    uses = Counter([*exprs, *(arg for node in walk(exprs) for arg in node.args)])
    new: dict[Expr, Expr] = {}

    def fusable(arg: Expr) -> bool:
        return new[arg].op == "*" and uses[arg] == 1 and not arg.symbols <= constants.keys()

    for node in walk(exprs):
        args = [new[arg] for arg in node.args]
        if not args or node.symbols <= constants.keys():
            new[node] = node
        elif node.op == "^" and args[1].op == "number" and args[1].value in range(-32, 33):
            new[node] = _whole_power(args[0], int(args[1].value))
        elif node in guarded:
            new[node] = apply(node.op, *args)
        elif node.op == "/" and (args[1].symbols <= constants.keys() or divisors[node.args[1]] > 1):
            new[node] = args[0] * (ONE / args[1])
        elif (
            node.op in ("+", "-")
            and not (exact_zeros and node.op == "-")
            and any(map(fusable, node.args))
        ):
            a, b = args
            if fusable(node.args[1]):
                new[node] = apply("fma", b.args[0] if node.op == "+" else -b.args[0], b.args[1], a)
            else:
                new[node] = apply("fma", *a.args, b if node.op == "+" else -b)
        else:
            new[node] = apply(
                {"^": "vector_power", "exp": "vector_exp"}.get(node.op, node.op), *args
            )
    return [new[expr] for expr in exprs]


def _whole_power(base: Expr, exponent: int) -> Expr:
    if exponent <= 0:
        return ONE / _whole_power(base, -exponent) if exponent else ONE
    half = _whole_power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half

"""libSBML's syntax trees as text in the model file's notation."""

import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any

import libsbml

from comk_tui import limits
from comk_tui.errors import InputError

_AVOGADRO = 6.02214179e23  # as SBML defines it
_INFIX = {
    "PLUS": ("+", "0"),
    "TIMES": ("*", "1"),
    "LOGICAL_AND": ("&&", "1"),
    "LOGICAL_OR": ("||", "0"),
}
_NUMBERS = ("INTEGER", "REAL", "REAL_E", "RATIONAL")
_RELATIONS = {"EQ": "==", "NEQ": "!=", "LT": "<", "LEQ": "<=", "GT": ">", "GEQ": ">="}
_QUOTIENT = "piecewise(floor({0}/{1}), {0}/{1} >= 0, ceil({0}/{1}))"
_TEMPLATES = {
    "CONSTANT_E": repr(math.e),
    "CONSTANT_PI": repr(math.pi),
    "CONSTANT_TRUE": "1",
    "CONSTANT_FALSE": "0",
    "NAME_AVOGADRO": repr(_AVOGADRO),
    "NAME_TIME": "time()",
    "DIVIDE": "({0}/{1})",
    "POWER": "({0}^{1})",
    "LOGICAL_NOT": "(!{0})",
    "LOGICAL_IMPLIES": "(!{0} || {1})",
    **{
        f"FUNCTION_{name}": template
        for name, template in {
            **{name.upper(): name + "({0})" for name in ("abs", "exp", "floor", "ln", "factorial")},
            **{
                name.upper(): name + "({0})"
                for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
            },
            **{
                f"ARC{name.upper()}": f"a{name}({{0}})"
                for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
            },
            **{
                key: template
                for name, inverse in {"SEC": "cos", "CSC": "sin", "COT": "tan"}.items()
                for suffix in ("", "h")
                for key, template in {
                    f"{name}{suffix.upper()}": f"(1/{inverse}{suffix}({{0}}))",
                    f"ARC{name}{suffix.upper()}": f"a{inverse}{suffix}(1/{{0}})",
                }.items()
            },
            "CEILING": "ceil({0})",
            "POWER": "({0}^{1})",
            "ROOT": "({1}^(1/{0}))",
            "LOG": "(ln({1})/ln({0}))",
            "QUOTIENT": _QUOTIENT,
            "REM": "({0} - {1}*" + _QUOTIENT + ")",
        }.items()
    },
}
_TYPES = {
    getattr(libsbml, name): name.removeprefix("AST_")
    for name in dir(libsbml)
    if name.startswith("AST_")
}


def literal(value: float) -> str:
    """A number as text that can stand anywhere in a formula, even if it is not finite."""
    if math.isfinite(value):
        return repr(value).removesuffix(".0") if value >= 0 else f"({value!r})"
    return "(0/0)" if math.isnan(value) else "(1/0)" if value > 0 else "(-1/0)"


def to_text(
    node: Any, lookup: Callable[[str], str], functions: Mapping[str, Any], depth: int = 0
) -> str:
    """Every operation is in brackets. `lookup` gives a name's text. Calls are written out."""
    if node is None:
        raise InputError("has no formula")
    if depth > 2 * limits.EXPRESSION_DEPTH:
        raise InputError("has a formula that is nested too deeply")
    kind = _kind(node)
    if kind == "NAME":
        return lookup(node.getName())
    if kind in _NUMBERS:
        return literal(node.getValue())
    args = [to_text(child, lookup, functions, depth + 1) for child in _operands(node, kind)]
    if kind == "FUNCTION" and (definition := functions.get(node.getName())):
        names = (definition.getArgument(i).getName() for i in range(definition.getNumArguments()))
        bound = dict(zip(names, args, strict=True))
        text = to_text(definition.getBody(), bound.__getitem__, functions, depth + 1)
    else:
        text = _operation(kind, args, node)
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise InputError(f"has a formula of over {limits.EXPRESSION_CHARACTERS:,} characters")
    return text


def _kind(node: Any) -> str:
    return _TYPES.get(node.getType(), "unknown")


def _operands(node: Any, kind: str) -> list[Any]:
    """libSBML keeps a long sum as a deep chain of pairs, which is flattened here."""
    rest: list[Any] = []
    while True:
        children = [node.getChild(index) for index in range(node.getNumChildren())]
        if not (kind in _INFIX and children and _kind(children[0]) == kind):
            return children + rest
        node, rest = children[0], children[1:] + rest


def _operation(kind: str, args: list[str], node: Any) -> str:
    short = kind.partition("_")[2]
    if kind in _INFIX:
        op, neutral = _INFIX[kind]
        return f"({f' {op} '.join(args or [neutral])})"
    if kind == "MINUS":
        return f"({' - '.join(args)})" if len(args) > 1 else f"(-{args[0]})"
    if kind.startswith("RELATIONAL"):
        pairs = [f"{a} {_RELATIONS[short]} {b}" for a, b in itertools.pairwise(args)]
        return f"({' && '.join(pairs) or 1})"
    if kind == "LOGICAL_XOR":
        odd = "0"
        for arg in args:
            odd = f"(!{odd} != !{arg})"
        return odd
    if kind in ("FUNCTION_PIECEWISE", "FUNCTION_MAX", "FUNCTION_MIN") and args:
        return f"{short.lower()}({', '.join(args)})" if len(args) > 1 else args[0]
    if kind not in _TEMPLATES:
        what = {"FUNCTION_DELAY": "a delay", "FUNCTION_RATE_OF": "rateOf"}.get(kind)
        raise InputError(f"uses {what or repr(node.getName())}, which is not supported")
    return _TEMPLATES[kind].format(*args)

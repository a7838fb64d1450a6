"""Expressions as text: for people, and as the statements of generated code."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from comk_tui.model.expression import COMPARISONS, ONE, ZERO, Expr, walk

_COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(5)
_Text = tuple[str, int]  # with how tightly its outermost operation binds
_CODE_NAMES = {"^": "power", "min": "minimum", "max": "maximum", "abs": "fabs"}
_LONGEST = 100_000  # rules that build on each other can make a short model a vast tree
_LINE = 60  # generated code names a subexpression that is longer than this


def _operand(text: _Text, binding: int) -> str:
    return text[0] if text[1] >= binding else f"({text[0]})"


def _render(op: str, args: Sequence[_Text], space: str) -> _Text:
    if op in COMPARISONS:
        return f"{_operand(args[0], _SUM)} {op} {_operand(args[1], _SUM)}", _COMPARISON
    if op in ("+", "-"):
        return f"{_operand(args[0], _SUM)} {op} {_operand(args[1], _PRODUCT)}", _SUM
    if op in ("*", "/"):
        left, right = _operand(args[0], _PRODUCT), _operand(args[1], _POWER)
        return f"{left}{space}{op}{space}{right}", _PRODUCT
    if op == "^":
        return f"{_operand(args[0], _ATOM)}^{_operand(args[1], _ATOM)}", _POWER
    if op == "neg":
        return f"-{_operand(args[0], _PRODUCT)}", _SUM
    return f"{op}({', '.join(text for text, _ in args)})", _ATOM


def format_expression(expr: Expr) -> str:
    """Text in the model file's notation."""
    texts: dict[Expr, _Text] = {}
    for node in walk([expr]):
        if node.op == "symbol":
            texts[node] = node.value, _ATOM
        elif node.op == "number":
            texts[node] = repr(node.value).removesuffix(".0"), _SUM if node.value < 0 else _ATOM
        elif node.op == "where":
            condition, then, other = (texts[arg] for arg in node.args)
            is_plain = node.args[1:] == (ONE, ZERO)
            texts[node] = (
                condition if is_plain else _render("piecewise", [then, condition, other], "")
            )
        else:
            texts[node] = _render(node.op, [texts[arg] for arg in node.args], "")
        if len(texts[node][0]) > _LONGEST:
            texts[node] = "(too long to show)", _ATOM
    return texts[expr][0]


def statements(
    outputs: Sequence[tuple[str, Expr]], leaf: Callable[[Expr], str | None], prefix: str = "t"
) -> list[str]:
    """Python statements that assign each output to its target, computing shared parts once.

    `leaf` gives the variable that already holds a node, if one does. It must do so for every
    symbol, so that no name from a user's file ever reaches generated code.
    """
    roots = [expr for _, expr in outputs]
    nodes = list(walk(roots, lambda node: leaf(node) is not None))
    uses = Counter([*roots, *(arg for node in nodes if leaf(node) is None for arg in node.args)])
    lines: list[str] = []
    texts: dict[Expr, _Text] = {}
    for node in nodes:
        if (held := leaf(node)) is not None:
            texts[node] = held, _ATOM
        elif node.op == "number":
            texts[node] = repr(node.value), _SUM if node.value < 0 else _ATOM
        else:
            texts[node] = _code(node, texts)
            if uses[node] > 1 or len(texts[node][0]) > _LINE:
                name = f"{prefix}{len(lines)}"
                lines.append(f"{name} = {texts[node][0]}")
                texts[node] = name, _ATOM
    return lines + [f"{target} = {texts[expr][0]}" for target, expr in outputs]


def _code(node: Expr, texts: Mapping[Expr, _Text]) -> _Text:
    if node.op == "symbol":
        raise KeyError(node.value)
    args = [texts[arg] for arg in node.args]
    if node.op == "root":
        return f"positive_root(({', '.join(text for text, _ in args)}))", _ATOM
    return _render(_CODE_NAMES.get(node.op, node.op), args, " ")

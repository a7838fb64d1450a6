"""A level's equations, written out for people."""

from collections import Counter

from comk_tui.model.expression import Expr, apply, symbol, walk, weighted_sum
from comk_tui.model.network import Model
from comk_tui.model.printing import format_expression
from comk_tui.reduction.conservation import format_sum
from comk_tui.reduction.levels import derive

_LONG = 12  # nodes in a repeated part, from which on it gets a name


def equations(model: Model, level: str) -> list[str]:
    """The rates of the variables, in terms of species, and then what the other species are."""
    system = derive(model, level)
    fluxes = [reaction.flux for reaction in model.reactions]
    lines = [
        f"d{name}/dt = {format_expression(weighted_sum(row, fluxes))}"
        for name, row in zip(system.variables, system.stoichiometry, strict=True)
    ]
    if level == "full" or model.reduction is None:
        return lines
    lines += [f"{n} = {format_sum(weights)}" for n, weights in model.reduction.define.items()]
    qssa = derive(model, "qssa")
    others = {name: expr for name, expr in qssa.species.items() if name not in qssa.variables}
    lines += _definitions(others)
    if level != "qssa":
        lines += _definitions({name: system.quantity(name) for name in model.reduction.slaved}, "v")
    return lines


def _definitions(exprs: dict[str, Expr], prefix: str = "u") -> list[str]:
    """name = expression for each, followed by the long parts that they repeat, as u[1] = ...."""
    nodes = list(walk(exprs.values()))
    uses = Counter(arg for node in nodes for arg in node.args)
    names = {expr: name for name, expr in exprs.items() if expr.args}
    short: dict[Expr, Expr] = {}
    sizes: dict[Expr, int] = {}
    written: dict[str, Expr] = {}
    for node in nodes:
        short[node] = apply(node.op, *(short[arg] for arg in node.args)) if node.args else node
        sizes[node] = 1 + sum(sizes[arg] for arg in node.args)
        if node in names or (uses[node] > 1 and sizes[node] >= _LONG):
            name = names.get(node) or f"{prefix}[{len(written.keys() - exprs.keys()) + 1}]"
            written[name], short[node], sizes[node] = short[node], symbol(name), 1
    ordered = {name: written.get(name, short[expr]) for name, expr in exprs.items()} | written
    return [f"{name} = {format_expression(expr)}" for name, expr in ordered.items()]

"""Laws that are 0/0 where a reactant has run out, such as S I/(S + I)."""

from comk_tui.model.directions import subtracts
from comk_tui.model.evaluation import evaluate
from comk_tui.model.expression import ZERO, Expr, apply, symbol, walk, where_less
from comk_tui.model.network import Model, Reaction


def zero_without_reactants(propensity: Expr, reaction: Reaction, model: Model) -> Expr:
    """The propensity, but 0 where it is undefined and the reaction lacks a reactant.

    A propensity that is above 0 there is left alone: that is a fault of the model, to be reported.
    """
    if reaction.mass_action or not reaction.reactants or not _may_be_undefined(propensity, model):
        return propensity
    undefined = propensity
    for name, count in reaction.reactants.items():
        if name not in model.signed:
            undefined = where_less(symbol(name), (count - 0.5) / model.system_size, ZERO, undefined)
    return apply("where", apply("==", propensity, propensity), propensity, undefined)


def _may_be_undefined(law: Expr, model: Model) -> bool:
    """Whether it divides by what may be 0, or takes its logarithm. K + S, with K > 0, may not."""
    delicate = [node.args[-1] for node in walk([law]) if node.op in ("/", "log")]
    delicate += [n.args[0] for n in walk([law]) if n.op == "^" and subtracts(n.args[1])]
    delicate = [part for part in delicate if not model.species.keys().isdisjoint(part.symbols)]
    if not delicate:
        return False
    names = frozenset().union(*(part.symbols for part in delicate))
    if any(map(subtracts, walk(delicate))) or not names.isdisjoint(model.switched):
        return True
    empty = {name: model.parameters.get(name, 0.0) for name in names}  # and at time 0
    return not (evaluate(delicate, empty) > 0).all()

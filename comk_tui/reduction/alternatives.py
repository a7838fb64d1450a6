"""Reductions that eliminate less than a given one, to try when that one fails."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from comk_tui.dynamics.conservation import conservation_laws, format_sum
from comk_tui.dynamics.exchanges import exchanges
from comk_tui.dynamics.system import System
from comk_tui.model.network import Model, Reduction

_MOST_KEPT_IN_TURN = 6  # each needs its steady states solved afresh


class Alternative(NamedTuple):
    """A model with another reduction, at a level, and how to ask for it."""

    model: Model
    level: str
    advice: str


def alternatives(system: System) -> Iterator[Alternative]:
    """First totals in place of what fast reactions bind, and then one more variable at a time."""
    model, old = system.model, system.model.reduction
    if old is None:
        return
    if totals := _totals(system, old):
        yield totals
    if system.level != "qssa" and old.fast:
        yield Alternative(model, "qssa", 'use level = "qssa"')
    for name in old.fast[:_MOST_KEPT_IN_TURN] if len(old.fast) > 1 else ():
        fast = tuple(other for other in old.fast if other != name)
        new = replace(old, fast=fast, keep=(*old.keep, name))
        advice = f"move {name} from fast to keep in [reduction]"
        level = "" if system.level == "qssa" else ', at level "qssa"'
        yield Alternative(replace(model, reduction=new), "qssa", advice + level)


def _totals(system: System, old: Reduction) -> Alternative | None:
    """Keep the sums that binding and release conserve, in place of the free species."""
    model, found = system.model, exchanges(system, list(system.solved))
    pairs = [model.reactions[way[0]] for exchange in found for way in exchange]
    sums: dict[str, dict[str, float]] = {}
    keep = list(old.keep)
    for law in conservation_laws(replace(model, reactions=tuple(pairs))) if pairs else ():
        free = [name for name in keep if name in law]
        if len(law) > 1 and len(free) == 1:
            name = f"{free[0]}_total"
            while name in model.observables:
                name += "_"
            sums[name] = {n: float(law[n]) for n in dict.fromkeys([*free, *law])}
            keep[keep.index(free[0])] = name
    if not sums:
        return None
    defined = ", ".join(f'{name} = "{format_sum(weights)}"' for name, weights in sums.items())
    kept = ", ".join(f'"{name}"' for name in keep)
    return Alternative(
        replace(model, reduction=replace(old, define=old.define | sums, keep=tuple(keep))),
        system.level,
        f"keep the total that the fast pair {' and '.join(r.equation for r in pairs)} conserves "
        f"(define = {{ {defined} }} and keep = [{kept}] in [reduction])",
    )

"""How many molecules a model's unit of amount is, where its file declares a unit in moles."""

import numpy as np

from comk_tui.model.evaluation import evaluate
from comk_tui.model.expression import TIME
from comk_tui.model.network import Model

AVOGADRO = 6.02214076e23
_MOST_IN_A_CELL = 1e12  # molecules of one species


def typical_amount(model: Model) -> float:
    """The largest initial amount that reactions change; or if none, what a unit of time makes."""
    changed = {name for r in model.reactions for name in r.taken | r.made}
    if largest := max((abs(model.species[name]) for name in changed), default=0.0):
        return largest
    start = model.parameters | model.species | {TIME: 0.0}
    fluxes = np.abs(evaluate([reaction.flux for reaction in model.reactions], start))
    return float(fluxes[np.isfinite(fluxes)].max(initial=0))


def declared_size(model: Model) -> float | None:
    """The system size that the declared unit gives, unless no cell could hold that much.

    Many published models declare moles, but have a nominal compartment of one litre.
    """
    if model.moles_per_unit is None:
        return None
    size = model.moles_per_unit * AVOGADRO
    return size if typical_amount(model) * size <= _MOST_IN_A_CELL else None

"""Amounts that multiply while they are too small for the solver to follow.

Below atol an amount is mostly error, which does no harm while it decays or is made by others. But
prey after a crash, or an infection from a tiny inoculum, grows exponentially, and the error with
it. The sign of that is a positive eigenvalue in the Jacobian of the small amounts alone.
"""

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.methods.ode.core.fields import IndexLists
from comk_tui.methods.ode.core.logbook import Logbook
from comk_tui.methods.ode.core.rates import RateTables

_SMALL = 1e5  # times atol
_E_FOLDINGS = 2.0  # before the end, from which on growth matters
_MOST_COUPLED = 200  # of more small amounts than this, each is judged alone


def regrowing(logbook: Logbook, tables: RateTables, atol: Floats) -> Floats:
    """Whether each variable was seen to do that, at any of the logbook's glances."""
    found = np.zeros(len(atol), dtype=bool)
    sizes = np.abs(logbook.glanced_states[:, : len(atol)])
    are_small = (sizes > 0) & (sizes < _SMALL * atol)  # an exact 0 has no error
    for glance in np.flatnonzero(are_small.any(axis=1)):
        small, slopes = np.flatnonzero(are_small[glance]), logbook.glanced_slopes[glance]
        least = _E_FOLDINGS / (logbook.times[-1] - logbook.glanced_states[glance, -1])
        groups = [small] if len(small) <= _MOST_COUPLED else small[:, None]
        for group in groups:
            rates, modes = np.linalg.eig(_jacobian(tables, slopes, group))
            grows = rates.real > max(least, 1e-12 * np.abs(rates).max())
            found[group] |= (np.abs(modes[:, grows]) > 1e-9).any(axis=1)
    return found


def _jacobian(tables: RateTables, slopes: Floats, variables: Floats) -> Floats:
    """Its rows and columns for these variables, which are in rising order."""
    matrix, gradients = np.zeros((len(variables),) * 2), tables.gradients.pattern
    for row, variable in zip(matrix, variables, strict=True):
        own = slice(*tables.pattern.starts[variable : variable + 2])
        places, owners = _places(gradients, tables.pattern.items[own])
        columns = np.minimum(np.searchsorted(variables, gradients.items[places]), len(row) - 1)
        wanted = variables[columns] == gradients.items[places]
        terms = tables.stoichiometry[own][owners] * slopes[places]
        np.add.at(row, columns[wanted], terms[wanted])
    return np.nan_to_num(matrix, posinf=0, neginf=0)


def _places(lists: IndexLists, chosen: Floats) -> tuple[Floats, Floats]:
    """The places of the chosen lists' items, and for each, which of the chosen it is in."""
    firsts = lists.starts[chosen]
    counts = lists.starts[chosen + 1] - firsts
    owners = np.repeat(np.arange(len(chosen)), counts)
    return np.arange(len(owners)) + (firsts - counts.cumsum() + counts)[owners], owners

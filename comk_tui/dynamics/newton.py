"""Newton's method for the roots of the drift, from many starts at once."""

from typing import NamedTuple

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.dynamics.system import System
from comk_tui.model.expression import apply, weighted_sum

_SETTLED = 1e-11  # a step as small as this, relative to the state, is the last
_ROUNDING = 1e-15  # of a sum, as a share of its terms
_TINY = 1e-9  # of the floor: an amount that is falling through this is tried at 0


class Root(NamedTuple):
    """A physical state at which the drift vanishes."""

    state: Floats
    margin: Floats  # a state as near as this is the same root
    is_degenerate: bool  # the Jacobian is singular, to within rounding


class Newton:
    """States are columns. `amounts` are the model's characteristic ones, in order."""

    def __init__(self, system: System, amounts: Floats) -> None:
        self._drift, self.jacobian = system.function(system.drift), system.jacobian()
        sizes = [apply("abs", flux) for flux in system.fluxes]
        turnovers = (weighted_sum(abs(row), sizes) for row in system.stoichiometry)
        self._turnover = system.function(turnovers)
        self._validity = system.function([system.unphysical, system.lowest])
        self.signed = np.array([[system.model.may_be_negative(n)] for n in system.variables])
        # An amount well below the floor is as good as 0.
        self._floor = np.where(self.signed, np.median(amounts), amounts[0]) / 100
        self._ceiling = 1e6 * amounts[-1]

    def roots(self, starts: Floats, iterations: int) -> list[Root]:
        """Those that these starts lead to, each once."""
        with np.errstate(all="ignore"):
            x = self._iterate(starts, iterations)
            x = x[:, np.isfinite(x).all(axis=0)]
            zeroed = np.where(np.abs(x) < _TINY * self._floor, 0, x)
            is_exact = self.signed | (self._drift(zeroed) == 0)
            return self._judge(np.where(is_exact, zeroed, x))

    def _matrices(self, x: Floats) -> tuple[Floats, Floats]:
        """Each state's Jacobian, and whether it is singular."""
        size = len(x)
        matrices = np.nan_to_num(self.jacobian(x).T.reshape(-1, size, size), posinf=0, neginf=0)
        return matrices, ~(np.linalg.slogdet(matrices)[0] != 0)

    def _iterate(self, starts: Floats, iterations: int) -> Floats:
        states, active = starts.copy(), np.arange(starts.shape[1])
        for _ in range(iterations):
            x = states[:, active]
            matrices, singular = self._matrices(x)
            matrices[singular] = np.eye(len(x))
            step = -np.linalg.solve(matrices, self._drift(x).T[..., None])[..., 0].T
            # At most a factor of five at a time, which also keeps amounts positive.
            reach = 4 * np.abs(x) + self._floor
            lowest = np.where(self.signed, x - reach, x / 5)
            moved = np.clip(x + np.where(singular, 0, step), lowest, x + reach)
            moved[np.abs(moved) < np.minimum(0.9 * np.abs(x), _TINY * self._floor)] = 0
            states[:, active] = moved
            active = active[(np.abs(moved - x) > _SETTLED * np.abs(x)).any(axis=0)]
            if not len(active):
                break
        return states

    def _judge(self, x: Floats) -> list[Root]:
        matrices, singular = self._matrices(x)
        drift, sizes = self._drift(x), np.abs(x) + self._floor
        # A net rate may be one flux, whose terms only its slope reveals.
        terms = self._turnover(x) + _times(np.abs(matrices), np.where(self.signed, sizes, abs(x)))
        matrices[singular] = np.eye(len(x))
        inverses = np.linalg.inv(matrices)
        blur = _times(np.abs(inverses), _ROUNDING * terms)
        degenerate = singular | ~(blur < 1e-3 * sizes).all(axis=0)
        margins = 1e-5 * np.abs(x) + _TINY * self._floor + np.where(degenerate, 0, 10 * blur)
        good = np.where(
            degenerate,
            # Far enough out, a rate that only tends to 0 is rounded to it.
            ((np.abs(drift) <= 100 * _ROUNDING * terms) & (sizes < self._ceiling)).all(axis=0),
            (np.abs(drift) <= 1e-8 * terms).all(axis=0)
            & (np.abs(_times(inverses, drift)) <= margins / 10).all(axis=0),
        )
        unphysical, lowest = self._validity(x)
        good &= (unphysical == 0) & (lowest >= -1e-9 * np.abs(x).max(axis=0))
        roots = []
        while good.any():
            first = good.argmax()
            roots.append(Root(x[:, first], margins[:, first], bool(degenerate[first])))
            good &= (np.abs(x - x[:, [first]]) > margins[:, [first]]).any(axis=0)
        return roots


def _times(matrices: Floats, columns: Floats) -> Floats:
    """Each matrix times its own column."""
    return np.einsum("kij,jk->ik", matrices, columns)

"""The Fokker-Planck equation ∂p/∂t = −Σ ∂(f p) + ½ Σ ∂²(v p) (Itô), with diagonal noise.

Finite volumes with the fluxes of Scharfetter and Gummel (IEEE Trans. Electron Devices 16:64, 1969)
turn it into a Markov chain between cells, so mass is conserved and never negative. Across a face,

    rate up = (D/h²) B(−b h/D),   rate down = (D/h²) B(b h/D),   B(z) = z/(eᶻ − 1),

where D = v/2 and b = f − ∂D. On a log axis, y = ln x, Itô's formula makes D = v/2x² and
b = f/x − D − ∂D. The scheme is second order where b h/D is small, and tends to first-order
upwinding where the drift dominates. The walls reflect.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.errors import RunError
from comk_tui.model.evaluation import Function
from comk_tui.solvers.faults import describe_state
from comk_tui.solvers.grid import Grid
from comk_tui.solvers.markov import TrapError, lattice


@dataclass(frozen=True, eq=False)
class Equation:
    """The drift is tabulated once, so that a fit, which changes only the noise, need not redo it."""

    grid: Grid
    drift: tuple[Floats, ...]  # along each axis, at the cells' upper faces
    variances: tuple[Function, ...]  # of the variables, and then of the noise's parameters

    @staticmethod
    def of(grid: Grid, drift: Function, variances: Sequence[Function]) -> "Equation":
        tables = tuple(drift(grid.points(axis))[axis] for axis in range(len(grid.axes)))
        for axis, table in enumerate(tables):
            _require(np.isfinite(table), grid, axis, axis, "drift", "is not finite")
        return Equation(grid, tables, tuple(variances))

    def stationary(self, noise: Sequence[float] = ()) -> Floats:
        """The probability mass in each cell."""
        rates, _ = self._rates(noise)
        chain = lattice(self.grid.shape)
        # The cell that is left most slowly is a fair guess at one that is often visited.
        likely = int(np.bincount(chain.sources, rates).argmin())
        return chain.stationary(rates, likely).reshape(self.grid.shape)

    def exit_time(self, start: Floats, axis: int, noise: Sequence[float] = ()) -> float:
        """The mean time from a state to the upper wall of an axis, which now absorbs."""
        rates, exits = self._rates(noise)
        exit_rates = np.zeros(self.grid.shape)
        np.moveaxis(exit_rates, axis, 0)[-1] = exits[axis]
        entry = self.grid.point_mass(start).ravel()
        try:
            return float(
                lattice(self.grid.shape).occupation(rates, entry, exit_rates.ravel()).sum()
            )
        except TrapError:
            return math.inf

    def _rates(self, noise: Sequence[float]) -> tuple[Floats, list[Floats]]:
        """The rates of the lattice's edges, and those through each upper wall if it absorbed."""
        rates, exits = [], []
        for index, axis in enumerate(self.grid.axes):
            h = axis.width
            centre, face = (
                np.moveaxis(self._diffusion(index, at, noise), index, 0) for at in (None, index)
            )
            velocity = np.moveaxis(self.drift[index], index, 0)
            if axis.log:
                velocity = (velocity.T / axis.upper_faces).T - face
            inner = velocity[:-1] - np.diff(centre, axis=0) / h
            for flow in _flows(inner, face[:-1], h):
                rates.append(np.moveaxis(flow / h, 0, index).ravel())
            outer = velocity[-1] - (face[-1] - centre[-1]) / (h / 2)
            exits.append(_flows(outer, face[-1], h / 2)[0] / h)
        return np.concatenate(rates), exits

    def _diffusion(self, index: int, faces_of: int | None, noise: Sequence[float]) -> Floats:
        points = self.grid.points(faces_of)
        (variance,) = self.variances[index].with_tail(noise)(points)
        fine = (variance >= 0) & (variance < np.inf)
        _require(fine, self.grid, index, faces_of, "noise variance", "is negative or not finite")
        return variance / (2 * points[index] ** 2 if self.grid.axes[index].log else 2)


def _flows(velocity: Floats, diffusion: Floats, distance: float) -> tuple[Floats, Floats]:
    """The flux up and down for unit density: upwinding, plus what is left of the diffusion."""
    with np.errstate(all="ignore"):
        speed = np.abs(velocity)
        peclet = speed * distance / diffusion
        both = np.where(peclet > 1e-12, speed / np.expm1(peclet), diffusion / distance)
    return both + np.maximum(velocity, 0), both + np.maximum(-velocity, 0)


def _require(
    fine: np.ndarray, grid: Grid, index: int, faces_of: int | None, what: str, fault: str
) -> None:
    if not fine.all():
        place = describe_state(grid.names, grid.points(faces_of)[:, ~fine][:, 0])
        raise RunError(
            f"the {what} of {grid.names[index]} {fault} at {place}; "
            "check the propensities there, or narrow [bins]"
        )

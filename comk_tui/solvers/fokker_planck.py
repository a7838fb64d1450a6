"""The Fokker-Planck equation ∂p/∂t = −Σ ∂(f p) + ½ Σ ∂²(v p) (Itô), with diagonal noise and jumps.

Finite volumes turn it into a Markov chain between cells, so mass is conserved and never negative.
`fluxes` has the rates of that chain. The walls reflect.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.errors import RunError
from comk_tui.model.evaluation import Function
from comk_tui.solvers import fluxes
from comk_tui.solvers.faults import describe_state
from comk_tui.solvers.grid import Grid
from comk_tui.solvers.markov import Lattice, TrapError, lattice
from comk_tui.solvers.survival import exit_distribution


@dataclass(frozen=True)
class Jumps:
    """Jumps up one axis, of exponential size."""

    axis: int
    size: float  # the mean
    flux: Function  # the rate of jumps × their mean size


@dataclass(frozen=True)
class Coefficients:
    drift: Function  # with the mean effect of the jumps
    variances: tuple[Function, ...]  # of the variables; the noise's parameters are their tail
    jumps: tuple[Jumps, ...] = ()
    molecule: float = 0.0  # the amount of one, if the variables stand for counts


@dataclass(frozen=True, eq=False)
class Equation:
    """The drift is tabulated once, since a fit changes only the noise."""

    grid: Grid
    coefficients: Coefficients
    drift: tuple[Floats, ...]  # along each axis, at the cells' upper faces

    @staticmethod
    def of(grid: Grid, coefficients: Coefficients) -> "Equation":
        tables = tuple(
            coefficients.drift(grid.points(axis))[axis] for axis in range(len(grid.axes))
        )
        for axis, table in enumerate(tables):
            _require(np.isfinite(table), grid, axis, axis, "drift", "is not finite")
        return Equation(grid, coefficients, tables)

    @property
    def _chain(self) -> Lattice:
        return lattice(self.grid.shape, tuple(jumps.axis for jumps in self.coefficients.jumps))

    def stationary(self, noise: Sequence[float] = ()) -> Floats:
        """The probability mass in each cell."""
        chain, (rates, _) = self._chain, self._rates(noise)
        # The cell that is left most slowly is a fair guess at one that is often visited.
        likely = int(np.bincount(chain.sources, rates)[: chain.cells].argmin())
        mass = chain.stationary(rates, likely)[: chain.cells]
        return mass.reshape(self.grid.shape) / mass.sum()

    def exit_time(self, start: Floats, axis: int, noise: Sequence[float] = ()) -> float:
        """The mean time from a state to the upper wall of an axis, which now absorbs.

        It is the solution of the backward equation at that state, found through its adjoint.
        """
        try:
            return float(
                self._chain.occupation(*self._escape(start, axis, noise))[: self._chain.cells].sum()
            )
        except TrapError:
            return math.inf

    def exit_distribution(
        self, start: Floats, axis: int, noise: Sequence[float], mean: float
    ) -> tuple[Floats, Floats]:
        """Times, and the cumulative hazard of that exit by each: −ln of the chance of no exit."""
        return exit_distribution(self._chain, *self._escape(start, axis, noise), mean)

    def _escape(
        self, start: Floats, axis: int, noise: Sequence[float]
    ) -> tuple[Floats, Floats, Floats]:
        rates, exits = self._rates(noise, absorbing=axis)
        entry = np.zeros(self._chain.size)
        entry[: self._chain.cells] = self.grid.point_mass(start).ravel()
        return rates, entry, exits

    def _rates(self, noise: Sequence[float], absorbing: int | None = None) -> tuple[Floats, Floats]:
        """The rates of the lattice's edges, in its order, and of the exit from each state."""
        jumps = self.coefficients.jumps
        steps: list[Floats] = []
        flights: dict[int, list[Floats]] = {}
        exits = np.zeros((1 + len(jumps), *self.grid.shape))
        for index, axis in enumerate(self.grid.axes):
            layers = {n: j for n, j in enumerate(jumps, 1) if j.axis == index}
            centre, face = (self._tables(index, at, noise, layers) for at in (None, index))
            drift = np.moveaxis(self.drift[index], index, 0)
            face_losses = fluxes.balancing_losses(drift, face[1:])
            up, down = fluxes.steps(
                axis, drift - sum(face[1:]) + sum(face_losses), centre[0], face[0]
            )
            if 0 <= axis.low < self.coefficients.molecule / 2:
                up[0] = self._births(index, layers) / (axis.centres[1] - axis.centres[0])
            if layers:
                at_centres = np.moveaxis(
                    self.coefficients.drift(self.grid.points())[index], index, 0
                )
                centre_losses = fluxes.balancing_losses(at_centres, centre[1:])
            for n, (layer, these) in enumerate(layers.items()):
                launch, onward, back = fluxes.flights(
                    axis,
                    face[1 + n],
                    centre_losses[n],
                    face_losses[n],
                    these.size,
                    absorbing == index,
                )
                down += back
                flights[layer] = [_edges(r, index) for r in (launch[:-1], 1 - onward, onward[:-1])]
                if absorbing == index:
                    np.moveaxis(exits[0], index, 0)[-1] += launch[-1]
                    np.moveaxis(exits[layer], index, 0)[-1] = onward[-1]
            steps += [_edges(up[:-1], index), _edges(down[:-1], index)]
            if absorbing == index:
                np.moveaxis(exits[0], index, 0)[-1] += up[-1]
        in_order = [rates for layer in sorted(flights) for rates in flights[layer]]
        return np.concatenate([*steps, *in_order]), exits.ravel()

    def _births(self, index: int, layers: dict[int, Jumps]) -> Floats:
        """The rate at which a count of zero gains single molecules.

        The lowest cell stands for that count, and is left at the rate that gives this mean. Plain
        reflection would make molecules from nothing, and so revive a species that has died out.
        """
        points = np.take(self.grid.points(), 0, axis=index + 1)
        points[index] = 0
        jumps = sum(these.flux(points)[0] for these in layers.values())
        return np.maximum(self.coefficients.drift(points)[index] - jumps, 0)

    def _tables(
        self, index: int, faces_of: int | None, noise: Sequence[float], layers: dict[int, Jumps]
    ) -> list[Floats]:
        """The variance, then the flux of each kind of jump, with this axis first."""
        points = self.grid.points(faces_of)
        functions = [
            self.coefficients.variances[index].with_tail(noise),
            *(j.flux for j in layers.values()),
        ]
        tables = [function(points)[0] for function in functions]
        for table in tables:
            fine = (table >= 0) & (table < np.inf)
            _require(
                fine, self.grid, index, faces_of, "noise variance", "is negative or not finite"
            )
        return [np.moveaxis(table, index, 0) for table in tables]


def _edges(rates: Floats, axis: int) -> Floats:
    return np.moveaxis(rates, 0, axis).ravel()


def _require(
    fine: np.ndarray, grid: Grid, index: int, faces_of: int | None, what: str, fault: str
) -> None:
    if not fine.all():
        place = describe_state(grid.names, grid.points(faces_of)[:, ~fine][:, 0])
        raise RunError(
            f"the {what} of {grid.names[index]} {fault} at {place}; "
            "check the propensities there, or narrow [bins]"
        )

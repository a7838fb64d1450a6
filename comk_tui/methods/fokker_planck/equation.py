"""The Fokker-Planck equation ∂p/∂t = −Σ ∂(f p) + ½ Σ ∂²(v p) (Itô), with diagonal noise and jumps.

Finite volumes turn it into a Markov chain between tiles, so mass is conserved and never negative.
`assembly` gives the rates of that chain. The walls reflect, unless one is said to absorb.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.engine.markov.lattice import Lattice, TrapError, lattice
from comk_tui.engine.markov.passages import Mask, wait_between
from comk_tui.engine.markov.survival import exit_distribution
from comk_tui.methods.fokker_planck.assembly import Coefficients, chain_rates, drift_at_faces
from comk_tui.methods.fokker_planck.grid import Grid


@dataclass(frozen=True, eq=False)
class Equation:
    """The equation on one grid. Each solve takes the values of the noise's parameters."""

    grid: Grid
    coefficients: Coefficients
    drift: tuple[Floats, ...]  # along each axis, at the tiles' upper faces

    @staticmethod
    def of(grid: Grid, coefficients: Coefficients) -> "Equation":
        """The drift is tabulated once, since a fit changes only the noise."""
        return Equation(grid, coefficients, drift_at_faces(grid, coefficients))

    @property
    def _chain(self) -> Lattice:
        return lattice(self.grid.shape, tuple(jumps.axis for jumps in self.coefficients.jumps))

    def stationary(self, noise: Sequence[float] = ()) -> Floats:
        """The probability mass in each tile, when ∂p/∂t = 0."""
        chain = self._chain
        rates = chain_rates(self.grid, self.coefficients, self.drift, noise).edges
        # The tile that is left most slowly is a fair guess at one that is often visited.
        likely = int(np.bincount(chain.sources, rates)[: chain.tiles].argmin())
        mass = chain.stationary(rates, likely)[: chain.tiles]
        return mass.reshape(self.grid.shape) / mass.sum()

    def occupation(
        self, start: Floats, axis: int, noise: Sequence[float] = ()
    ) -> tuple[Floats, Floats] | None:
        """From a state until the upper wall of an axis, which now absorbs: the mean time spent in
        each tile, and the chance of leaving from each. None if the chain can get stuck.
        """
        rates, entry, exits = self._escape(start, axis, noise)
        try:
            times = self._chain.occupation(rates, entry, exits)
        except TrapError:
            return None
        if not np.isfinite(times).all():
            return None
        by_layer = (-1, *self.grid.shape)
        return times.reshape(by_layer)[0], (times * exits).reshape(by_layer).sum(axis=0)

    def wait_from_reset(
        self, mass: Floats, below: Mask, above: Mask, noise: Sequence[float] = ()
    ) -> float:
        """The time outside episodes per episode begun, given the stationary mass."""
        rates = chain_rates(self.grid, self.coefficients, self.drift, noise).edges
        return wait_between(self._chain, rates, mass.ravel(), below.ravel(), above.ravel())

    def exit_distribution(
        self, start: Floats, axis: int, noise: Sequence[float], mean: float
    ) -> tuple[Floats, Floats]:
        """Times, and the cumulative hazard of that exit by each: −ln of the chance of no exit."""
        return exit_distribution(self._chain, *self._escape(start, axis, noise), mean)

    def _escape(
        self, start: Floats, axis: int, noise: Sequence[float]
    ) -> tuple[Floats, Floats, Floats]:
        """The rates of the edges, the distribution at the start, and the rates of exit."""
        rates = chain_rates(self.grid, self.coefficients, self.drift, noise, absorbing=axis)
        entry = np.zeros(self._chain.size)
        entry[: self._chain.tiles] = self.grid.point_mass(start).ravel()
        return rates.edges, entry, rates.exits

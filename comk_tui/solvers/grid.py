"""The cells on which a Fokker-Planck equation is solved: each bin, divided evenly."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from comk_tui import limits
from comk_tui.arrays import Floats
from comk_tui.errors import InputError
from comk_tui.model.tables import Bins

_CELLS_ON_AN_AXIS = {1: 8000, 2: 180}  # by dimension, unless the user says otherwise


@dataclass(frozen=True)
class Axis:
    """Cells of equal width in the coordinate y, which is x or ln x."""

    low: float
    high: float
    bins: int
    per_bin: int
    log: bool

    @property
    def cells(self) -> int:
        return self.bins * self.per_bin

    @property
    def width(self) -> float:
        return (self._coordinate(self.high) - self._coordinate(self.low)) / self.cells

    def _coordinate(self, x: float) -> float:
        return (math.log(x) if x > 0 else -math.inf) if self.log else x

    def position(self, x: float) -> float:
        """Where x lies, counted in cells from the low wall."""
        return (self._coordinate(x) - self._coordinate(self.low)) / self.width

    def _at(self, positions: Floats) -> Floats:
        y = self._coordinate(self.low) + positions * self.width
        return np.exp(y) if self.log else y

    @property
    def centres(self) -> Floats:
        return self._at(np.arange(self.cells) + 0.5)

    @property
    def upper_faces(self) -> Floats:
        return self._at(np.arange(self.cells) + 1.0)


@dataclass(frozen=True)
class Grid:
    names: tuple[str, ...]
    axes: tuple[Axis, ...]

    @staticmethod
    def of(bins: Mapping[str, Bins], per_bin: int | None = None) -> "Grid":
        def axis(spec: Bins) -> Axis:
            # Even, so that the check at half the resolution can use the same bins.
            default = 2 * math.ceil(_CELLS_ON_AN_AXIS[len(bins)] / spec.count / 2)
            return Axis(spec.min, spec.max, spec.count, per_bin or default, spec.scale == "log")

        grid = Grid(tuple(bins), tuple(map(axis, bins.values())))
        if not 4 <= (cells := math.prod(grid.shape)) <= limits.GRID_CELLS or min(grid.shape) < 2:
            raise InputError(
                f"the grid has {cells:,} cells, but needs 4 to {limits.GRID_CELLS:,}, and at least "
                "2 on each axis; change this or the number of bins",
                "grid.cells_per_bin",
            )
        return grid

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.cells for axis in self.axes)

    def up_to(self, axis: int, high: float) -> "Grid":
        """As many cells, with the upper wall of one axis moved."""
        axes = (replace(a, high=high) if i == axis else a for i, a in enumerate(self.axes))
        return replace(self, axes=tuple(axes))

    def points(self, faces_of: int | None = None) -> Floats:
        """The cells' centres, or the middles of their upper faces on one axis. A row a variable."""
        lines = [a.upper_faces if i == faces_of else a.centres for i, a in enumerate(self.axes)]
        return np.array(np.meshgrid(*lines, indexing="ij"))

    def binned(self, mass: Floats) -> Floats:
        split = [length for axis in self.axes for length in (axis.bins, axis.per_bin)]
        return mass.reshape(split).sum(axis=tuple(range(1, len(split), 2)))

    def point_mass(self, state: Floats) -> Floats:
        """Unit mass at a state, shared linearly between the cells around it."""
        mass = np.ones(())
        for axis, x in zip(self.axes, state, strict=True):
            place = np.clip(axis.position(x) - 0.5, 0, axis.cells - 1)
            mass = np.multiply.outer(mass, np.maximum(1 - np.abs(np.arange(axis.cells) - place), 0))
        return mass

"""The tiles on which a Fokker-Planck equation is solved: each bin, divided evenly.

The experiment file calls them grid cells. In the code, a cell is always a living one.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from comk_tui import limits
from comk_tui.arrays import Floats
from comk_tui.errors import InputError
from comk_tui.model.tables import Bins
from comk_tui.schema import Table, Whole

_TILES_ON_AN_AXIS = {1: 8000, 2: 180}  # by dimension, unless the user says otherwise


class GridTable(Table):
    """The table [grid]."""

    cells_per_bin: Annotated[Whole, Field(ge=1, le=limits.GRID_CELLS)] | None = None


@dataclass(frozen=True)
class GridAxis:
    """Tiles of equal width in the coordinate y, which is x or ln x."""

    low: float
    high: float
    bins: int
    per_bin: int
    log: bool

    @property
    def tiles(self) -> int:
        """How many there are."""
        return self.bins * self.per_bin

    @property
    def width(self) -> float:
        """Of a tile, in y."""
        return (self._coordinate(self.high) - self._coordinate(self.low)) / self.tiles

    def _coordinate(self, x: float) -> float:
        return (math.log(x) if x > 0 else -math.inf) if self.log else x

    def position(self, x: float) -> float:
        """Where x lies, counted in tiles from the low wall."""
        return (self._coordinate(x) - self._coordinate(self.low)) / self.width

    def _at(self, positions: Floats) -> Floats:
        y = self._coordinate(self.low) + positions * self.width
        return np.exp(y) if self.log else y

    @property
    def centres(self) -> Floats:
        """The x at the middle, in y, of each tile."""
        return self._at(np.arange(self.tiles) + 0.5)

    @property
    def upper_faces(self) -> Floats:
        """The x at which each tile ends."""
        return self._at(np.arange(self.tiles) + 1.0)


@dataclass(frozen=True)
class Grid:
    """An axis for each variable. Arrays on it have their axes in this order."""

    names: tuple[str, ...]
    axes: tuple[GridAxis, ...]

    @staticmethod
    def of(bins: Mapping[str, Bins], per_bin: int | None = None) -> "Grid":
        """`per_bin` tiles in each bin, or by default about `_TILES_ON_AN_AXIS` in all."""

        def axis(spec: Bins) -> GridAxis:
            # Even, so that the check at half the resolution can use the same bins.
            default = 2 * math.ceil(_TILES_ON_AN_AXIS[len(bins)] / spec.count / 2)
            return GridAxis(spec.min, spec.max, spec.count, per_bin or default, spec.scale == "log")

        grid = Grid(tuple(bins), tuple(map(axis, bins.values())))
        if not 4 <= (tiles := math.prod(grid.shape)) <= limits.GRID_CELLS or min(grid.shape) < 2:
            raise InputError(
                f"the grid has {tiles:,} cells, but needs 4 to {limits.GRID_CELLS:,}, and at least "
                "2 on each axis; change this or the number of bins",
                "grid.cells_per_bin",
            )
        return grid

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of tiles on each axis."""
        return tuple(axis.tiles for axis in self.axes)

    def coarser(self) -> "Grid":
        """Half the resolution, on the same bins. If a bin has one tile, it gets two."""
        return replace(self, axes=tuple(replace(a, per_bin=a.per_bin // 2 or 2) for a in self.axes))

    def up_to(self, axis: int, high: float) -> "Grid":
        """As many tiles, with the upper wall of one axis moved."""
        axes = (replace(a, high=high) if i == axis else a for i, a in enumerate(self.axes))
        return replace(self, axes=tuple(axes))

    def points(self, faces_of: int | None = None) -> Floats:
        """The tiles' centres, or the middles of their upper faces on one axis. A row a variable."""
        lines = [a.upper_faces if i == faces_of else a.centres for i, a in enumerate(self.axes)]
        return np.array(np.meshgrid(*lines, indexing="ij"))

    def binned(self, mass: Floats) -> Floats:
        """Mass by tile, as mass by bin."""
        split = [length for axis in self.axes for length in (axis.bins, axis.per_bin)]
        return mass.reshape(split).sum(axis=tuple(range(1, len(split), 2)))

    def point_mass(self, state: Floats) -> Floats:
        """Unit mass at a state, shared linearly between the tiles around it."""
        mass = np.ones(())
        for axis, x in zip(self.axes, state, strict=True):
            place = np.clip(axis.position(x) - 0.5, 0, axis.tiles - 1)
            mass = np.multiply.outer(mass, np.maximum(1 - np.abs(np.arange(axis.tiles) - place), 0))
        return mass

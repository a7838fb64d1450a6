"""The blocks of a simulation, put together."""

from collections.abc import Mapping

import numpy as np

from comk_tui.analysis.density import Density, bin_occupancy
from comk_tui.arrays import Arrays, Floats
from comk_tui.kernels import layout
from comk_tui.model.tables import Bins
from comk_tui.solvers.simulation import Simulation


class Ensemble:
    def __init__(self, simulation: Simulation) -> None:
        self.recording = recording = simulation.recording
        self.origins = simulation.kernel.origins
        self.events, self._ticks = 0, 0.0
        self._occupancy = np.zeros((simulation.groups, *recording.classes))
        self._sums = np.zeros((len(recording.times), len(recording.names), 2))
        self._cells: list[Floats] = []
        self._paths: list[Floats] = []

    def add(self, block: Arrays) -> None:
        """Blocks must come in order, for sums of floats to be the same every time."""
        first = len(self._cells) * len(block["occupancy"])
        for group, ticks in enumerate(block["occupancy"], first):
            self._occupancy[group % len(self._occupancy)] += ticks.reshape(self.recording.classes)
        self.events += int(block["counters"][layout.EVENTS])
        self._ticks += block["occupancy"].sum()
        self._sums += block["sums"]
        self._cells.append(block["cells"])
        self._paths.append(block["paths"])

    @property
    def cells(self) -> Floats:
        """A row of statistics for each cell, with the columns of `layout`."""
        return np.concatenate(self._cells)

    def paths(self, name: str) -> Floats:
        """The time courses of the first few cells, a row for each."""
        return np.concatenate(
            [paths[..., self.recording.names.index(name)] for paths in self._paths]
        )

    def moments(self, name: str) -> tuple[Floats, Floats]:
        """The mean and the sample standard deviation over cells, at each sample time."""
        index, cells = self.recording.names.index(name), len(self.cells)
        sums, squares = self._sums[:, index].T
        spread = np.maximum(squares - sums**2 / cells, 0) / (cells - 1 or np.nan)
        return self.origins[index] + sums / cells, np.sqrt(spread)

    def integrals(self, name: str) -> tuple[float, Floats, Floats]:
        """The origin, and each cell's time integrals of value − origin and of its square."""
        index = self.recording.names.index(name)
        column = layout.CELL_COLUMNS + 2 * index
        return float(self.origins[index]), self.cells[:, column], self.cells[:, column + 1]

    def density(self, bins: Mapping[str, Bins]) -> tuple[Density, float]:
        """The density, and the mass that lay beyond the bins."""
        mass, beyond = self._binned(self._occupancy.sum(axis=0), bins)
        return Density(bins, mass), beyond

    def histograms(self, bins: Mapping[str, Bins]) -> Floats:
        """Each group's part of the density. Even and odd groups are the even and the odd cells."""
        return np.array([self._binned(ticks, bins)[0] for ticks in self._occupancy if ticks.any()])

    def _binned(self, ticks: Floats, bins: Mapping[str, Bins]) -> tuple[Floats, float]:
        shares = ticks.sum(axis=tuple(range(len(bins), ticks.ndim))) / self._ticks
        return bin_occupancy(shares, self.recording.edges, bins)

"""The blocks of a simulation, put together."""

from collections.abc import Mapping

import numpy as np

from comk_tui.arrays import Arrays, Floats
from comk_tui.engine import layout
from comk_tui.engine.simulation import Simulation
from comk_tui.estimators.density import Density, bin_occupancy
from comk_tui.estimators.tallies import Integrals, Tallies
from comk_tui.model.tables import Bins


class Ensemble:
    """What the cells of a simulation did, by name. Nothing above the engine sees their rows."""

    def __init__(self, simulation: Simulation) -> None:
        self.recording = recording = simulation.recording
        self.origins = simulation.kernel.origins
        self.steps, self._ticks = 0, 0.0
        self._occupancy = np.zeros((simulation.groups, *recording.classes))
        self._sums = np.zeros((len(recording.times), len(recording.names), 2))
        self._cells: list[Floats] = []
        self._paths: list[Floats] = []

    def add(self, block: Arrays) -> None:
        """Blocks must come in order, for sums of floats to be the same every time."""
        first = len(self._cells) * len(block["occupancy"])
        for group, ticks in enumerate(block["occupancy"], first):
            self._occupancy[group % len(self._occupancy)] += ticks.reshape(self.recording.classes)
        self.steps += int(block["counters"][layout.BLOCK_STEPS])
        self._ticks += block["occupancy"].sum()
        self._sums += block["sums"]
        self._cells.append(block["cells"])
        self._paths.append(block["paths"])

    def pooled(self) -> Arrays:
        """The blocks that have been added, as if they were one. There must be some."""
        return {
            "occupancy": self._occupancy.reshape(len(self._occupancy), -1),
            "sums": self._sums,
            "cells": np.concatenate(self._cells),
            "paths": self._paths[0],
        }

    @property
    def cells(self) -> int:
        """How many have been added."""
        return sum(map(len, self._cells))

    @property
    def tallies(self) -> Tallies:
        """Each cell's times and counts."""
        column = np.concatenate(self._cells).T
        return Tallies(
            observed=column[layout.OBSERVED],
            above=column[layout.ABOVE],
            inside=column[layout.INSIDE],
            begun=column[layout.BEGUN],
            ended=column[layout.ENDED],
            durations=column[layout.DURATIONS],
            duration_squares=column[layout.DURATION_SQUARES],
            steps=column[layout.STEPS_TAKEN],
            steps_below_zero=column[layout.STEPS_NEGATIVE],
            steps_clamped=column[layout.STEPS_CLAMPED],
        )

    def paths(self, name: str) -> Floats:
        """The time courses of the first few cells, a row for each."""
        return np.concatenate(
            [paths[..., self.recording.names.index(name)] for paths in self._paths]
        )

    def moments(self, name: str) -> tuple[Floats, Floats]:
        """The mean and the sample standard deviation over cells, at each sample time."""
        index, cells = self.recording.names.index(name), self.cells
        sums, squares = self._sums[:, index].T
        spread = np.maximum(squares - sums**2 / cells, 0) / (cells - 1 or np.nan)
        return self.origins[index] + sums / cells, np.sqrt(spread)

    def integrals(self, name: str) -> Integrals:
        """Each cell's time integrals of a quantity, after the burn-in."""
        index = self.recording.names.index(name)
        column = layout.CELL_COLUMNS + 2 * index
        rows = np.concatenate(self._cells)
        return Integrals(float(self.origins[index]), rows[:, column], rows[:, column + 1])

    def density(self, bins: Mapping[str, Bins]) -> tuple[Density, float]:
        """The density, and the mass that lay beyond the bins."""
        mass, beyond = self._binned(self._occupancy.sum(axis=0), bins)
        return Density(bins, mass), beyond

    def share_above(self, name: str, edge: float) -> float:
        """The share of the time that a quantity spent at or above one of the recording's edges."""
        axis = self.recording.names.index(name)
        ticks = np.moveaxis(self._occupancy.sum(axis=0), axis, 0)
        first = np.searchsorted(self.recording.edges[axis], edge) + 1
        return float(ticks[first:].sum() / self._ticks)

    def histograms(self, bins: Mapping[str, Bins]) -> Floats:
        """Each group's part of the density. Even and odd groups are the even and the odd cells."""
        return np.array([self._binned(ticks, bins)[0] for ticks in self._occupancy if ticks.any()])

    def _binned(self, ticks: Floats, bins: Mapping[str, Bins]) -> tuple[Floats, float]:
        shares = ticks.sum(axis=tuple(range(len(bins), ticks.ndim))) / self._ticks
        return bin_occupancy(shares, self.recording.edges, bins)

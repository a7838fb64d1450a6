"""What the cells of a simulation have done so far, read from blocks that are still under way."""

import math
from collections.abc import Mapping

import numpy as np

from comk_tui.arrays import Arrays, Floats
from comk_tui.engine import layout
from comk_tui.engine.ensemble import Ensemble
from comk_tui.estimators.density import Density, bin_occupancy
from comk_tui.model.tables import Bins


class Glimpse:
    """For looking at only: cells that take few steps are further on, and so count for too much.

    `blocks` are the arrays, by index, of those that `ensemble` does not have yet. Neither changes.
    """

    def __init__(self, ensemble: Ensemble, blocks: Mapping[int, Arrays]) -> None:
        self._recording = recording = ensemble.recording
        self._origins = ensemble.origins
        self._ticks = np.zeros(math.prod(recording.classes))
        self._sums = np.zeros((len(recording.times), len(recording.names)))
        self._reached = np.zeros(len(recording.times))  # how many cells, for each sample time
        self._path = self._sums[:0]
        self._in_finished_blocks = 0
        self.begun = self.finished = 0  # cells
        for index, block in blocks.items():
            self._add(block, first=index == 0)
        if ensemble.cells:
            self._add(ensemble.pooled(), first=True)

    def _add(self, block: Arrays, *, first: bool) -> None:
        if "lanes" in block:
            lanes = block["lanes"][:, : block["counters"][layout.ACTIVE]]
            running = lanes[:, lanes[layout.CLOSING_PASS] == 0]
            begun = int(block["counters"][layout.NEXT_CELL])
        else:
            running, begun = np.zeros((layout.QUANTITIES, 0)), len(block["cells"])
            self._in_finished_blocks += begun
        taken, samples = running[layout.SAMPLE].astype(int), len(self._reached)
        self.begun += begun
        self.finished += begun - len(taken)
        self._reached += begun - np.bincount(taken, minlength=samples).cumsum()
        self._sums += block["sums"][..., 0]
        self._ticks += block["occupancy"].sum(axis=0)
        self._add_open_stays(running)
        if first and len(block["paths"]):
            self._path = block["paths"][0, : taken[running[layout.CELL] == 0].min(initial=samples)]

    def _add_open_stays(self, running: Floats) -> None:
        """The recorder counts a cell's time in a class only when it leaves."""
        start, end = self._recording.burn_in, self._recording.end
        share = np.clip((running[layout.SINCE] - start) / (end - start), 0, 1)
        ticks = np.maximum(share * layout.TICKS - running[layout.TICK], 0)
        np.add.at(self._ticks, running[layout.SLOT].astype(int), ticks)

    def path(self, name: str) -> Floats:
        """The first cell's time course, at the sample times that it has passed."""
        return self._path[:, self._recording.names.index(name)]

    def mean(self, name: str) -> Floats:
        """The mean of the cells that have passed each sample time, as far as enough have.

        That is half of them, or a whole block: the few in front are no fair sample.
        """
        index = self._recording.names.index(name)
        shown = self._reached >= max(min(self._in_finished_blocks or math.inf, self.begun / 2), 2)
        return self._origins[index] + self._sums[shown, index] / self._reached[shown]

    def density(self, bins: Mapping[str, Bins]) -> Density | None:
        """None until some cell has passed the burn-in."""
        if not self._ticks.any():
            return None
        ticks = self._ticks.reshape(self._recording.classes)
        shares = ticks.sum(axis=tuple(range(len(bins), ticks.ndim))) / ticks.sum()
        return Density(bins, bin_occupancy(shares, self._recording.edges, bins)[0])

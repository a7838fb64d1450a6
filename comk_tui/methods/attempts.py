"""Simulations that only check a run's results, and so must never stop it."""

import math
import time
from dataclasses import dataclass

import numpy as np

from comk_tui.arrays import Arrays
from comk_tui.engine.ensemble import Ensemble
from comk_tui.engine.simulation import Simulation
from comk_tui.errors import RunError
from comk_tui.estimators.episodes import episode_statistics
from comk_tui.estimators.estimates import Estimate, time_averages
from comk_tui.estimators.first_passage import simulated_waits
from comk_tui.tasks import Context, Slice, Stage

_LOOK_SECONDS = 0.1  # between looks at the steps taken
_FAILED = Slice({"failed": np.ones(1)})


@dataclass(frozen=True, eq=False)
class _Attempt:
    """A simulation whose failure is a result. Taking more than `most_steps` is a failure."""

    simulation: Simulation
    most_steps: float

    def __call__(self, index: int, state: Arrays | None, seconds: float) -> Slice:
        deadline = time.monotonic() + seconds
        while True:
            try:
                piece = self.simulation(index, state, min(seconds, _LOOK_SECONDS))
            except RunError:
                return _FAILED
            # A finished block is judged too, so that it does not matter when we looked.
            if self.simulation.effort(state := piece.arrays) > self.most_steps:
                return _FAILED
            if piece.finished or time.monotonic() >= deadline:
                return piece


def attempt(
    context: Context, title: str, task: Simulation, most_steps: float = math.inf
) -> Ensemble | None:
    """Run it as a stage. None if any cell fails, or if any block takes more than so many steps."""
    ensemble, failed = Ensemble(task), False
    stage = Stage(title, _Attempt(task, most_steps), task.blocks, task.cells, "cells")
    for block in context.map(stage):
        failed |= "failed" in block
        if not failed:
            ensemble.add(block)
    return None if failed else ensemble


def estimates(ensemble: Ensemble, within: float | None = None) -> dict[str, Estimate]:
    """The results that can be compared between ensembles of any size, by key.

    Cells that stop at their first episode give those of [initiation], with its `within`.
    """
    cells, found = ensemble.tallies, {}
    if ensemble.recording.stop:
        waits = simulated_waits(cells.observed, cells.begun > 0, within)._asdict()
        return {f"initiation.{k}": v for k, v in waits.items() if isinstance(v, Estimate)}
    for name in ensemble.recording.names:
        averages = time_averages(ensemble.integrals(name), cells.observed)
        found[f"mean.{name}"], found[f"sd.{name}"] = averages
    if ensemble.recording.episodic >= 0:
        found |= episode_statistics(cells)._asdict()
        del found["episodes"]
    return found

"""Integrating an experiment's rate equations, and reporting on the trajectory."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from comk_tui.arrays import Arrays
from comk_tui.estimators.episodes import episode_durations
from comk_tui.methods.ode import METHOD
from comk_tui.methods.ode.integration import Integration
from comk_tui.reduction.levels import derive
from comk_tui.results.result import Result
from comk_tui.schema import Number, Positive, Table
from comk_tui.settings import Experiment, Settings, Timing
from comk_tui.tasks import Context, Stage
from comk_tui.units import format_time


class Tolerances(Table):
    """The table [solver]: each step's error is kept below atol + rtol |x|."""

    rtol: Annotated[Number, Field(ge=1e-13, le=1e-2)] = 1e-9
    atol: Positive | None = None


class Trajectory:
    """The deterministic trajectory at one level."""

    def __init__(
        self,
        experiment: Experiment[Settings],
        level: str,
        time: Timing,
        solver: Tolerances,
        observe: Sequence[str] | None = None,
    ) -> None:
        METHOD.require(experiment.varied(level=level))
        self.episodes = experiment.settings.episodes
        self.system = derive(experiment.model, level)
        self.observe = list(observe or experiment.observed(self.system.variables))
        watched = [self.episodes.species] if self.episodes else []
        self._names = list(dict.fromkeys([*self.observe, *watched]))
        self.times = time.samples(len(self._names) + len(self.system.variables))
        self._task = Integration.of(
            self.system, self._names, self.times, self.episodes, solver.rtol, solver.atol
        )

    def run(self, context: Context, result: Result, prefix: str = "") -> Arrays:
        """Report the peaks and the episodes, and return the time course of each observed name."""
        (solution,) = context.map(Stage(f"Rate equations ({self.system.level})", self._task))
        self._warn(context, solution)
        if self.episodes:
            start = solution["values"][self._names.index(self.episodes.species), 0]
            durations = episode_durations(solution["crossings"], start > self.episodes.enter)
            first = durations[0] if durations else None
            result.put(f"{prefix}duration", first, time=True)
            result.put(f"{prefix}episodes", len(durations))
            if first is not None and math.isnan(first):
                context.warn(
                    f"at level {self.system.level}, {self.episodes.species} is still above "
                    f"{self.episodes.enter:g} at the end, so there is no duration; raise time.end"
                )
        headline = ["duration"] if self.episodes else [f"final.{name}" for name in self._names]
        result.headline += [prefix + key for key in headline]
        for row, name in enumerate(self._names):
            result.put(f"{prefix}peak.{name}", solution["peak"][row])
            result.put(f"{prefix}peak_time.{name}", solution["peak_time"][row], time=True)
            result.put(f"{prefix}final.{name}", solution["values"][row, -1])
        return dict(zip(self.observe, solution["values"], strict=False))

    def _warn(self, context: Context, solution: Arrays) -> None:
        model = self.system.model
        troubles = [
            "the slow manifold leaves its physical range, and is used as it is",
            *(f"{name} is negative" for name in model.species),
            *(f"the propensity of {reaction} is negative" for reaction in model.reactions),
        ]
        times = solution["first_trouble"]
        if np.isfinite(times).any():  # the later ones mostly follow from the first
            first = int(times.argmin())
            when = format_time(times[first], model.time_unit)
            context.warn(f"at level {self.system.level} and time {when}, {troubles[first]}")

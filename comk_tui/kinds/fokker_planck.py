"""The stationary density of a model in one or two variables."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from comk_tui.arrays import Arrays, Floats
from comk_tui.errors import InputError
from comk_tui.experiment import reference
from comk_tui.experiment.initiation import Initiation, report_solved, starting_state
from comk_tui.experiment.settings import CellSettings, Experiment, GridTable, Noise, Timing
from comk_tui.experiment.stationary import StationaryModel
from comk_tui.results.result import Result
from comk_tui.schema import complaint
from comk_tui.solvers.fokker_planck import Coefficients, Equation
from comk_tui.solvers.grid import Grid
from comk_tui.tasks import Context, Slice, Stage


class Settings(CellSettings):
    noise: Noise = Field(default_factory=Noise)
    grid: GridTable = Field(default_factory=GridTable)
    initiation: Initiation | None = None
    compare: bool = False  # with an exact simulation, which is what `cells` and `time` are for
    time: Timing | None = None  # type: ignore[assignment]

    @model_validator(mode="after")
    def _time_to_compare(self) -> Self:
        if self.compare and self.time is None:
            raise complaint("is missing: compare needs it for the exact simulation", "time")
        return self


@dataclass(frozen=True, eq=False)
class _Escape:
    grid: Grid
    coefficients: Coefficients
    noise: tuple[float, ...]
    start: Floats
    axis: int

    def __call__(self, index: int, state: Arrays | None, seconds: float) -> Slice:
        equation = Equation.of(self.grid, self.coefficients)
        if not math.isfinite(mean := equation.exit_time(self.start, self.axis, self.noise)):
            return Slice({})
        times, hazards = equation.exit_distribution(self.start, self.axis, self.noise, mean)
        return Slice({"mean": np.array(mean), "times": times, "hazards": hazards})


class Plan:
    def __init__(self, experiment: Experiment[Settings]) -> None:
        self.experiment = experiment
        self.settings = experiment.settings
        self.model = StationaryModel(experiment, self.settings.noise.form, self.settings.grid)
        self.noise = tuple(self.settings.noise.values_for(self.model.variables).values())
        self.escape = self.settings.initiation and self._escape(self.settings.initiation)
        self.reference = reference.ReferencePlan(experiment) if self.settings.compare else None

    def _escape(self, initiation: Initiation) -> _Escape:
        model, episodes = self.model, self.settings.episodes
        start = starting_state(model.free, self.settings, initiation)
        if episodes is None or episodes.species not in model.variables:
            raise InputError("must be one of this level's variables", "episodes.species")
        axis = model.variables.index(episodes.species)
        if episodes.enter <= model.grid.axes[axis].low:
            raise InputError("must lie above the lowest bin", "episodes.enter")
        return _Escape(
            model.grid.up_to(axis, episodes.enter), model.coefficients, self.noise, start, axis
        )

    def run(self, context: Context) -> Result:
        result = self.experiment.new_result()
        density = self.model.solve(context, result, self.noise)
        label = f"Fokker-Planck, {self.settings.noise.form} noise"
        reference.report_density(
            context, result, label, density, self.reference, self.model.overlays(result)
        )
        if self.escape and self.settings.initiation:
            (wait,) = context.map(Stage("Distribution of the wait", self.escape))
            if "times" in wait:
                report_solved(
                    result,
                    self.settings.initiation,
                    float(wait["mean"]),
                    wait["times"],
                    wait["hazards"],
                )
            else:
                context.warn(
                    "there is no [initiation]: the threshold is reached too rarely, or never"
                )
        return result

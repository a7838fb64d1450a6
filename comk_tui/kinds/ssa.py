"""Exact stochastic simulation of the full network."""

from typing import Annotated

from pydantic import Field

from comk_tui.errors import InputError
from comk_tui.experiment import cells, reference
from comk_tui.experiment.settings import CellSettings, Experiment
from comk_tui.results.result import Result
from comk_tui.schema import Whole
from comk_tui.tasks import Context


class Settings(CellSettings):
    trajectories: Annotated[Whole, Field(ge=0)] = cells.PATHS


class Plan:
    def __init__(self, experiment: Experiment[Settings]) -> None:
        self.experiment = experiment
        self.settings = experiment.settings
        if self.settings.level != "full":
            message = 'exact simulation needs "full"; for a reduced level, use kind = "langevin"'
            raise InputError(message, "level")
        self.observe = experiment.observed()
        self.task = cells.plan_exact(experiment, self.observe, self.settings.trajectories)

    def run(self, context: Context) -> Result:
        result = self.experiment.new_result()
        ensemble = cells.simulate(
            context, result, "Exact simulation", self.task, self.settings.bins
        )
        cells.report_statistics(context, result, ensemble, self.settings)
        result.put("events", ensemble.events)
        cells.report_courses(result, ensemble, self.observe, reference.LABEL)
        if self.settings.bins:
            density, _ = ensemble.density(self.settings.bins)
            reference.report_density(context, result, reference.LABEL, density)
        return result

"""Langevin simulation, at any level."""

from typing import Annotated

from pydantic import Field

from comk_tui.experiment import cells, reference
from comk_tui.experiment.diffusion import LangevinModel
from comk_tui.experiment.initiation import Initiation, report_simulated, waiting_cells
from comk_tui.experiment.settings import CellSettings, Experiment, Noise
from comk_tui.results.result import Result
from comk_tui.schema import Whole
from comk_tui.tasks import Context


class Settings(CellSettings):
    noise: Noise = Field(default_factory=Noise)
    trajectories: Annotated[Whole, Field(ge=1)] = cells.PATHS  # the step is checked along them
    initiation: Initiation | None = None
    compare: bool = False  # with an exact simulation of as many cells


class Plan:
    def __init__(self, experiment: Experiment[Settings]) -> None:
        self.experiment = experiment
        self.settings = experiment.settings
        self.model = LangevinModel(
            experiment, self.settings.noise, paths=self.settings.trajectories
        )
        self.task = self.model.task
        self.reference = reference.ReferencePlan(experiment) if self.settings.compare else None
        self.waiting = None
        if self.settings.initiation:
            part = waiting_cells(experiment, self.settings.initiation, counts=False)
            time = part.settings.time.model_copy(update={"step": self.model.step})
            self.waiting = LangevinModel(
                part.varied(time=time), self.settings.noise, stop=True
            ).task

    def run(self, context: Context) -> Result:
        result = self.experiment.new_result()
        ensemble = self.model.run(context, result)
        cells.report_statistics(context, result, ensemble, self.settings)
        cells.report_courses(result, ensemble, self.model.observe, self.model.label)
        if self.settings.bins:
            density, _ = ensemble.density(self.settings.bins)
            reference.report_density(context, result, self.model.label, density, self.reference)
        if self.waiting and self.settings.initiation:
            waits = cells.simulate(context, result, "Waits from the start", self.waiting)
            report_simulated(context, result, self.settings.initiation, waits)
        return result

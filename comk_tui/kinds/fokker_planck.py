"""The stationary density of a model in one or two variables."""

from typing import Self

from pydantic import Field, model_validator

from comk_tui.experiment import reference
from comk_tui.experiment.settings import CellSettings, Experiment, GridTable, Noise, Timing
from comk_tui.experiment.stationary import StationaryModel
from comk_tui.results.result import Result
from comk_tui.schema import complaint
from comk_tui.tasks import Context


class Settings(CellSettings):
    noise: Noise = Field(default_factory=Noise)
    grid: GridTable = Field(default_factory=GridTable)
    compare: bool = False  # with an exact simulation, which is what `cells` and `time` are for
    time: Timing | None = None  # type: ignore[assignment]

    @model_validator(mode="after")
    def _time_to_compare(self) -> Self:
        if self.compare and self.time is None:
            raise complaint("is missing: compare needs it for the exact simulation", "time")
        return self


class Plan:
    def __init__(self, experiment: Experiment[Settings]) -> None:
        self.experiment = experiment
        self.settings = experiment.settings
        self.model = StationaryModel(experiment, self.settings.noise.form, self.settings.grid)
        self.sigma = self.settings.noise.sigma_of(self.model.variables)
        self.reference = reference.ReferencePlan(experiment) if self.settings.compare else None

    def run(self, context: Context) -> Result:
        result = self.experiment.new_result()
        density = self.model.solve(context, result, self.sigma)
        label = f"Fokker-Planck, {self.settings.noise.form} noise"
        reference.report_density(context, result, label, density, self.reference)
        return result

"""Exact stochastic simulation of the full network, or of a reduced level as a jump process."""

from typing import Annotated

from pydantic import Field

from comk_tui.errors import InputError
from comk_tui.experiment import cells, reference
from comk_tui.experiment.initiation import Initiation, report_simulated, waiting_cells
from comk_tui.experiment.settings import CellSettings, Experiment, Noise
from comk_tui.reduction.levels import derive
from comk_tui.results.result import Result
from comk_tui.schema import Whole
from comk_tui.tasks import Context


class Settings(CellSettings):
    trajectories: Annotated[Whole, Field(ge=0)] = cells.PATHS
    noise: Noise | None = None
    initiation: Initiation | None = None
    compare: bool = False  # a reduced level with the full network


class Plan:
    def __init__(self, experiment: Experiment[Settings]) -> None:
        self.experiment = experiment
        self.settings = s = experiment.settings
        form = s.noise.form if s.noise else None
        if form not in ("burst", "poisson") and (form or s.level != "full"):
            raise InputError(
                'exact simulation needs level "full" and no [noise], or a reduced level with '
                'noise.form "burst" or "poisson"; other noise is for kind = "langevin"',
                "noise.form" if form else "level",
            )
        self.label = reference.LABEL if s.level == "full" else f"{form} model at level {s.level}"
        self.observe = experiment.observed(derive(experiment.model, s.level).variables)
        self.task = cells.plan_exact(experiment, self.observe, s.trajectories, form)
        self.reference = reference.ReferencePlan(experiment) if s.compare else None
        self.waiting = None
        if s.initiation:
            part = waiting_cells(experiment, s.initiation, counts=True)
            self.waiting = cells.plan_exact(part, [], 0, form, stop=True)

    def run(self, context: Context) -> Result:
        result = self.experiment.new_result()
        ensemble = cells.simulate(
            context, result, "Exact simulation", self.task, self.settings.bins
        )
        cells.report_statistics(context, result, ensemble, self.settings)
        result.put("steps", ensemble.events)
        cells.report_courses(result, ensemble, self.observe, self.label)
        if self.settings.bins:
            density, _ = ensemble.density(self.settings.bins)
            reference.report_density(context, result, self.label, density, self.reference)
        if self.waiting and self.settings.initiation:
            waits = cells.simulate(context, result, "Waits from the start", self.waiting)
            report_simulated(context, result, self.settings.initiation, waits)
        return result

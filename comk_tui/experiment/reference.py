"""The exact simulation against which reduced models are measured."""

import math
from collections.abc import Sequence

import numpy as np

from comk_tui.analysis.density import Density
from comk_tui.analysis.divergence import jensen_shannon
from comk_tui.analysis.estimates import Estimate
from comk_tui.arrays import Floats
from comk_tui.errors import InputError
from comk_tui.experiment import cells, charts
from comk_tui.experiment.settings import CellSettings, Experiment
from comk_tui.results.plot import Series
from comk_tui.results.result import Result
from comk_tui.tasks import Context

LABEL = "exact simulation"
_RESAMPLES = 200


class Reference:
    """An exact density, in groups of cells. Making one also reports it, under `exact.`."""

    def __init__(self, plan: "ReferencePlan", context: Context, result: Result) -> None:
        settings = plan.settings
        self.ensemble = cells.simulate(
            context, result, "Exact simulation", plan.task, settings.bins
        )
        self._groups = self.ensemble.histograms(settings.bins)
        self.density = self.ensemble.density(settings.bins)[0]
        cells.report_statistics(context, result, self.ensemble, settings, "exact.")
        result.tables["density_exact"] = charts.density_table(self.density)

    @property
    def sampling_floor(self) -> float:
        """The divergence between the even and the odd cells."""
        if len(self._groups) < 2:
            return math.nan
        return jensen_shannon(self._groups[::2].sum(axis=0), self._groups[1::2].sum(axis=0))

    def resampled(self) -> list[Floats]:
        """Bootstrap replicas of the density, or none if there are too few groups of cells."""
        count = len(self._groups)
        draws = np.random.default_rng(0).multinomial(count, [1 / count] * count, _RESAMPLES)
        return [np.einsum("g,g...", draw, self._groups) for draw in draws] if count >= 8 else []

    def divergence(self, mass: Floats) -> Estimate:
        """The divergence of a density from this one, with the error that is due to this one."""
        replicas = [jensen_shannon(replica, mass) for replica in self.resampled()]
        error = float(np.std(replicas, ddof=1)) if replicas else math.nan
        return Estimate(jensen_shannon(self.density.mass, mass), error)


class ReferencePlan:
    def __init__(self, experiment: Experiment[CellSettings]) -> None:
        self.settings = experiment.settings
        if not self.settings.bins:
            raise InputError("is missing: densities are compared on bins", "bins")
        self.task = cells.plan_exact(experiment, list(self.settings.bins))

    def run(self, context: Context, result: Result) -> Reference:
        return Reference(self, context, result)


def report_density(
    context: Context,
    result: Result,
    label: str,
    density: Density,
    plan: ReferencePlan | None = None,
    overlays: Sequence[Series] = (),
) -> None:
    """A density's table and plots, beside those of the exact one if there is a plan for that."""
    result.tables["density"] = charts.density_table(density)
    densities = {label: density}
    if plan:
        exact = plan.run(context, result)
        result.put("js_bits", *exact.divergence(density.mass))
        result.put("sampling_floor_bits", exact.sampling_floor)
        result.headline.insert(0, "js_bits")
        densities = {LABEL: exact.density} | densities
    result.plots += charts.density_plots(result, densities, overlays)

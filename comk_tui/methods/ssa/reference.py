"""The exact simulation against which reduced models are measured."""

from comk_tui.errors import InputError
from comk_tui.estimators.sampled_density import SampledDensity
from comk_tui.methods.cells import simulate
from comk_tui.methods.ssa.simulation import plan_exact
from comk_tui.reports.cells import report_statistics
from comk_tui.results.result import Result
from comk_tui.settings import CellSettings, Experiment
from comk_tui.tasks import Context


class ReferenceSimulation:
    """The full network on the experiment's bins. Making one checks it, and computes nothing."""

    def __init__(self, experiment: Experiment[CellSettings]) -> None:
        self.settings = experiment.settings
        if not self.settings.bins:
            raise InputError("is missing: densities are compared on bins", "bins")
        self.task = plan_exact(experiment, list(self.settings.bins))

    def run(self, context: Context, result: Result) -> SampledDensity:
        """Simulate, report the statistics under `exact.`, and return the density."""
        bins = self.settings.bins
        ensemble = simulate(context, result, "Exact simulation", self.task, bins)
        report_statistics(context, result, ensemble, self.settings, "exact.")
        result.put("exact.algorithm", self.task.kernel.algorithm)
        return SampledDensity(ensemble.density(bins)[0], ensemble.histograms(bins))

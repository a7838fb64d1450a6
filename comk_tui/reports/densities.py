"""A density's table and plots, alone or beside the exact one."""

from collections.abc import Sequence

from comk_tui.estimators.density import Density
from comk_tui.estimators.sampled_density import SampledDensity
from comk_tui.reports import charts
from comk_tui.results.plot import Series
from comk_tui.results.result import Result

EXACT = "exact simulation"  # its label in plots


def report_density(
    result: Result,
    label: str,
    density: Density,
    exact: SampledDensity | None = None,
    overlays: Sequence[Series] = (),
) -> None:
    """With `exact`, the plots show both, and their divergence leads the results."""
    result.tables["density"] = charts.density_table(density)
    densities = {label: density}
    if exact:
        result.tables["density_exact"] = charts.density_table(exact.density)
        result.put("js_bits", *exact.divergence(density.mass))
        result.put("sampling_floor_bits", exact.sampling_floor)
        result.headline.insert(0, "js_bits")
        densities = {EXACT: exact.density} | densities
    result.plots += charts.density_plots(result, densities, overlays)

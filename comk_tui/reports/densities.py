"""A density's table and plots, alone or beside the exact one."""

from collections.abc import Sequence

from comk_tui.estimators.density import Density
from comk_tui.estimators.sampled_density import SampledDensity
from comk_tui.reports import charts
from comk_tui.results.plot import Series
from comk_tui.results.result import Result
from comk_tui.tasks import Context

EXACT = "exact simulation"  # its label in plots
_MUCH_BEYOND = 0.05  # of the mass; some is normal, since a count of 0 is below any log axis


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


def check_mass_beyond(context: Context, beyond: float) -> None:
    """Warn if the edge bins hold much mass that lay beyond them."""
    if beyond > _MUCH_BEYOND:
        context.warn(f"{beyond:.1%} of the mass lies beyond [bins], and went to the edge bins")

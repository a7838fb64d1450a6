"""A stationary solution as results, and what is drawn over its map."""

from comk_tui.methods.fixed_points import find_fixed_points
from comk_tui.methods.fokker_planck import diagnostics
from comk_tui.methods.fokker_planck.problem import GridProblem
from comk_tui.methods.fokker_planck.stationary import Solution
from comk_tui.model.expression import ZERO
from comk_tui.reports import charts, plane
from comk_tui.reports.noise import report_correlation
from comk_tui.results.plot import Series
from comk_tui.results.result import Result
from comk_tui.tasks import Context

_NULLCLINE_POINTS, _NULLCLINE_COLOUR = 200, 3  # vermilion, which viridis does not have


def report_solution(
    context: Context, result: Result, problem: GridProblem, solution: Solution, prefix: str = ""
) -> None:
    """The solution's values and its diagnostics, under `prefix`."""
    mass = solution.mass
    for key, value in solution.values.items():
        result.put(prefix + key, value, time=key == "wait_mean")
    headline = ("fraction_above", "wait_mean") if problem.settings.episodes else solution.values
    result.headline += [prefix + key for key in headline]
    result.put(f"{prefix}grid_change", diagnostics.check_resolution(context, solution))
    result.put(f"{prefix}mass_at_walls", diagnostics.check_walls(context, problem, mass))
    if problem.noise.correlation is not ZERO:
        (sizes,) = problem.system.function([problem.noise.correlation])(problem.grid.points())
        report_correlation(context, result, prefix, sizes, mass)
    result.put(f"{prefix}mass_unphysical", diagnostics.check_physical(context, problem, mass))


def overlays(result: Result, problem: GridProblem) -> list[Series]:
    """The nullclines and the fixed points, to draw on a map of the density."""
    if len(problem.bins) != 2:
        return []
    axes = {name: charts.bins_axis(result, name, bins) for name, bins in problem.bins.items()}
    curves = plane.nullcline_curves(problem.free, axes, _NULLCLINE_POINTS, _NULLCLINE_COLOUR)
    points = find_fixed_points(problem.free, problem.settings)
    return curves + plane.fixed_point_marks(problem.free, list(axes), points)

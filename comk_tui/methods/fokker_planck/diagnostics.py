"""What makes a solution less than trustworthy. Each check returns its measure, and may warn."""

import math

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.dynamics.conservation import physical_range
from comk_tui.methods.fokker_planck.problem import GridProblem
from comk_tui.methods.fokker_planck.stationary import Solution
from comk_tui.tasks import Context

_WALL_LAYER = 0.02  # of an axis: the mass this near a wall counts as held by it
_REAL_MASS = 0.01
_UNRESOLVED = 0.05  # a relative change between two resolutions


def check_resolution(context: Context, solution: Solution) -> float:
    """The largest relative change of a result when the resolution is halved."""
    coarse = solution.coarse_values
    changes = {
        key: abs(coarse[key] / value - 1) if math.isfinite(coarse[key]) else math.inf
        for key, value in solution.values.items()
        if value and math.isfinite(value)
    }
    if moved := [key for key, change in changes.items() if change > _UNRESOLVED]:
        context.warn(
            f"the grid is too coarse for {', '.join(moved)}: a factor of 2 in resolution moves "
            f"it by over {_UNRESOLVED:.0%}; raise grid.cells_per_bin, or narrow [bins]"
        )
    return max(changes.values(), default=0.0)


def check_walls(context: Context, problem: GridProblem, mass: Floats) -> float:
    """The mass beside the walls. One at the end of a variable's physical range is no fault."""
    model, total = problem.system.model, 0.0
    for index, (name, axis) in enumerate(zip(problem.variables, problem.grid.axes, strict=True)):
        marginal = np.moveaxis(mass, index, 0).reshape(axis.tiles, -1).sum(axis=1)
        layer = math.ceil(_WALL_LAYER * axis.tiles)
        low, high = physical_range(model, model.combinations[name])
        walls = []
        if axis.low > low + problem.coefficients.molecule / 2:
            walls.append(("min", axis.low, marginal[:layer].sum()))
        if axis.high < high:
            walls.append(("max", axis.high, marginal[-layer:].sum()))
        for side, place, held in walls:
            total += held
            # Below a log axis there is little room, so that wall shifts its mass only a little.
            if held > (_REAL_MASS if axis.log and side == "min" else _REAL_MASS / 10):
                context.warn(
                    f"the wall at {name} = {place:g} holds {held:.2%} of the mass, which would "
                    f"otherwise spread beyond it; move bins.{name}.{side} outward"
                )
    return total


def check_physical(context: Context, problem: GridProblem, mass: Floats) -> float:
    """The mass at which a manifold is clamped, or a species would be negative."""
    system, points = problem.free, problem.grid.points()
    unphysical, lowest = system.function([system.unphysical, system.lowest])(points)
    outside = float(mass[(unphysical > 0) | (lowest < -1e-9 * np.abs(points).max(axis=0))].sum())
    if outside > _REAL_MASS:
        context.warn(
            f"{outside:.1%} of the mass lies where a species would be negative, and was held at "
            "the edge of its physical range"
        )
    return outside

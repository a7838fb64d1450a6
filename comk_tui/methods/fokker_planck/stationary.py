"""The stationary solution, and its statistics."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from comk_tui.arrays import Arrays, Floats
from comk_tui.errors import RunError
from comk_tui.methods.fokker_planck.assembly import Coefficients
from comk_tui.methods.fokker_planck.equation import Equation
from comk_tui.methods.fokker_planck.first_passage import Passage, passage_from_rest
from comk_tui.methods.fokker_planck.grid import Grid
from comk_tui.methods.fokker_planck.problem import GridProblem
from comk_tui.model.tables import Episodes
from comk_tui.tasks import Context, Slice, Stage


class Solution(NamedTuple):
    """The stationary mass in each tile, and the results that follow from it, by key."""

    mass: Floats
    values: dict[str, float]
    coarse_values: dict[str, float]  # at half the resolution; NaN if that solve failed


def solve(context: Context, problem: GridProblem, noise: tuple[float, ...]) -> Solution:
    """Solve on the problem's grid and on a coarser one, with these values of the noise."""
    grids = (problem.grid, problem.grid.coarser())
    task = _Solve(grids, problem.coefficients, noise, passage_from_rest(context, problem))
    fine, coarse = context.map(Stage("Fokker-Planck", task, 2, 2, "solves"))
    values = _statistics(problem, grids[0], fine)
    return Solution(fine["mass"], values, _statistics(problem, grids[1], coarse))


@dataclass(frozen=True, eq=False)
class _Solve:
    """One task for each grid: the stationary mass, and the wait if there is a state of rest."""

    grids: tuple[Grid, ...]
    coefficients: Coefficients
    noise: tuple[float, ...]
    passage: Passage | None

    def __call__(self, index: int, state: Arrays | None, seconds: float) -> Slice:
        grid, wait = self.grids[index], math.nan
        try:
            mass = Equation.of(grid, self.coefficients).stationary(self.noise)
        except RunError:
            if index == 0:
                raise
            mass = np.full(grid.shape, np.nan)  # the check of resolution fails, and says so
        if passage := self.passage:
            below = passage.equation(grid, self.coefficients)
            wait = below.exit_time(passage.start, passage.axis, self.noise)
        return Slice({"mass": mass, "wait": np.array(wait)})


def _statistics(problem: GridProblem, grid: Grid, solved: Arrays) -> dict[str, float]:
    """Each tile's mass is taken to lie at its centre."""
    mass, system, values = solved["mass"], problem.free, {}
    quantities = system.function(map(system.quantity, problem.observe))(grid.points())
    for name, quantity in zip(problem.observe, quantities, strict=True):
        mean = values[f"mean.{name}"] = float(np.sum(mass * quantity))
        values[f"sd.{name}"] = math.sqrt(np.sum(mass * (quantity - mean) ** 2))
    if episodes := problem.settings.episodes:
        values["fraction_above"] = _fraction_above(problem, grid, mass, episodes)
        values["wait_mean"] = float(solved["wait"])
    return values


def _fraction_above(problem: GridProblem, grid: Grid, mass: Floats, episodes: Episodes) -> float:
    """If the threshold is on an axis, the tile that it cuts counts in part."""
    if episodes.species not in problem.variables:
        (level,) = problem.free.function([problem.free.quantity(episodes.species)])(grid.points())
        return float((mass * (level > episodes.enter)).sum())
    index = problem.variables.index(episodes.species)
    axis = grid.axes[index]
    share = np.clip(np.arange(axis.tiles) + 1 - axis.position(episodes.enter), 0, 1)
    return float((np.moveaxis(mass, index, -1) * share).sum())

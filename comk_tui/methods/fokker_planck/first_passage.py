"""The wait until an episode begins: the grid ends at the threshold, and that wall absorbs."""

import math
from dataclasses import dataclass

import numpy as np

from comk_tui.arrays import Arrays, Floats
from comk_tui.errors import InputError
from comk_tui.estimators.first_passage import Waits, solved_waits
from comk_tui.methods.first_passage import starting_state
from comk_tui.methods.fixed_points import resting_state
from comk_tui.methods.fokker_planck.assembly import Coefficients
from comk_tui.methods.fokker_planck.equation import Equation
from comk_tui.methods.fokker_planck.grid import Grid
from comk_tui.methods.fokker_planck.problem import GridProblem
from comk_tui.settings import Initiation
from comk_tui.tasks import Context, Slice, Stage


@dataclass(frozen=True, eq=False)
class Passage:
    """From a state, until the variable of one axis reaches a threshold."""

    start: Floats
    axis: int
    threshold: float

    def equation(self, grid: Grid, coefficients: Coefficients) -> Equation:
        """The equation on as many tiles as `grid` has, all of them below the threshold."""
        return Equation.of(grid.up_to(self.axis, self.threshold), coefficients)


def passage_from_rest(context: Context, problem: GridProblem) -> Passage | None:
    """The passage whose mean is `wait_mean`. If there are episodes but no such passage, say why."""
    episodes = problem.settings.episodes
    if episodes is None:
        return None
    if episodes.species not in problem.variables:
        context.warn(f"there is no wait_mean, because {episodes.species} is not a variable")
        return None
    axis = problem.variables.index(episodes.species)
    rest = resting_state(problem.free, problem.settings)
    if rest is None or episodes.enter <= problem.grid.axes[axis].low:
        context.warn("there is no wait_mean, because no stable point lies below episodes.enter")
        return None
    return Passage(rest, axis, episodes.enter)


class WaitDistribution:
    """The wait of [initiation]. Making one checks it, and solves nothing."""

    def __init__(self, problem: GridProblem, noise: tuple[float, ...], table: Initiation) -> None:
        start, episodes = (
            starting_state(problem.free, problem.settings, table),
            problem.settings.episodes,
        )
        if episodes is None or episodes.species not in problem.variables:
            raise InputError("must be one of this level's variables", "episodes.species")
        axis = problem.variables.index(episodes.species)
        if episodes.enter <= problem.grid.axes[axis].low:
            raise InputError("must lie above the lowest bin", "episodes.enter")
        passage = Passage(start, axis, episodes.enter)
        self._task = _Escape(problem.grid, problem.coefficients, noise, passage)
        self._within = table.within

    def solve(self, context: Context) -> Waits | None:
        """None, with a warning, if the threshold is out of reach."""
        (wait,) = context.map(Stage("Distribution of the wait", self._task))
        if "times" not in wait:
            context.warn("there is no [initiation]: the threshold is reached too rarely, or never")
            return None
        return solved_waits(float(wait["mean"]), wait["times"], wait["hazards"], self._within)


@dataclass(frozen=True, eq=False)
class _Escape:
    """The task of the mean wait, and of its cumulative hazard if the mean is finite."""

    grid: Grid
    coefficients: Coefficients
    noise: tuple[float, ...]
    passage: Passage

    def __call__(self, index: int, state: Arrays | None, seconds: float) -> Slice:
        equation = self.passage.equation(self.grid, self.coefficients)
        start, axis = self.passage.start, self.passage.axis
        if not math.isfinite(mean := equation.exit_time(start, axis, self.noise)):
            return Slice({})
        times, hazards = equation.exit_distribution(start, axis, self.noise, mean)
        return Slice({"mean": np.array(mean), "times": times, "hazards": hazards})

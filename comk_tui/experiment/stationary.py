"""Setting up an experiment's Fokker-Planck equation, and reporting on its solution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from comk_tui.analysis.density import Density
from comk_tui.arrays import Arrays, Floats
from comk_tui.errors import InputError, RunError
from comk_tui.experiment import charts, plane
from comk_tui.experiment.diffusion import report_correlation
from comk_tui.experiment.initiation import resting_state
from comk_tui.experiment.settings import Experiment, GridTable, Settings
from comk_tui.model.evaluation import evaluate
from comk_tui.model.expression import ZERO
from comk_tui.reduction.bursts import Burst
from comk_tui.reduction.conservation import physical_range
from comk_tui.reduction.levels import derive_independent
from comk_tui.reduction.noise import NOISE_FORMS
from comk_tui.results.plot import Series
from comk_tui.results.result import Result
from comk_tui.solvers.fokker_planck import Coefficients, Equation, Jumps
from comk_tui.solvers.grid import Grid
from comk_tui.tasks import Context, Slice, Stage

_NULLCLINE_POINTS, _NULLCLINE_COLOUR = 200, 3  # vermilion, which viridis does not have
_WALL_LAYER = 0.02  # of an axis: the mass this near a wall counts as held by it
_REAL_MASS = 0.01
_UNRESOLVED = 0.05  # a relative change between two resolutions


@dataclass(frozen=True, eq=False)
class _Solve:
    """One task for each grid: the stationary mass, and the wait if there is a state of rest."""

    grids: tuple[Grid, ...]
    coefficients: Coefficients
    noise: tuple[float, ...]
    rest: Floats | None
    axis: int
    enter: float

    def __call__(self, index: int, state: Arrays | None, seconds: float) -> Slice:
        grid, wait = self.grids[index], math.nan
        try:
            mass = Equation.of(grid, self.coefficients).stationary(self.noise)
        except RunError:
            if index == 0:
                raise
            mass = np.full(grid.shape, np.nan)  # the check of resolution fails, and says so
        if self.rest is not None:
            below = Equation.of(grid.up_to(self.axis, self.enter), self.coefficients)
            wait = below.exit_time(self.rest, self.axis, self.noise)
        return Slice({"mass": mass, "wait": np.array(wait)})


class StationaryModel:
    """A level and a noise form on the experiment's bins, for any values of its parameters."""

    def __init__(self, experiment: Experiment[Settings], form: str, grid: GridTable) -> None:
        self.settings, model = experiment.settings, experiment.model
        level, self.bins = self.settings.level, self.settings.bins
        self.free = derive_independent(model, level, list(self.bins), clamp=True)
        self.system = system = self.free.truncated()
        self.variables = system.variables
        if len(self.variables) not in (1, 2):
            raise InputError(
                f"the Fokker-Planck solver needs 1 or 2 variables, but {level!r} has "
                f"{len(self.variables)} ({', '.join(self.variables)}); choose a reduced level",
                "level",
            )
        if set(self.bins) != set(self.variables):
            raise InputError(
                f"must have an axis for each variable at this level, and no other: "
                f"{', '.join(self.variables)}; for example {self.variables[0]} = "
                "{ min = 0, max = 100, count = 50 }",
                "bins",
            )
        self.grid = Grid.of({name: self.bins[name] for name in self.variables}, grid.cells_per_bin)
        self.observe = list(dict.fromkeys([*self.variables, *experiment.observed(self.variables)]))
        self._noise = NOISE_FORMS[form].derive(system)
        tail = NOISE_FORMS[form].keys(self.variables)
        variances = self._noise.variances(len(self.variables))
        self.coefficients = Coefficients(
            system.function(system.drift),
            tuple(system.function([variance], tail) for variance in variances),
            tuple(map(self._jumps, self._noise.bursts)),
            molecule=bool(self._noise.bursts) / model.system_size,
        )

    def _jumps(self, burst: Burst) -> Jumps:
        """At the same flux, exponential jumps of mean b + ½ have the geometric ones' variance."""
        (size,) = evaluate([burst.size], self.system.constants)
        return Jumps(
            burst.variable,
            (float(size) + 0.5) / self.system.model.system_size,
            self.system.function([burst.rate * burst.size]),
        )

    def overlays(self, result: Result) -> list[Series]:
        """The nullclines and the fixed points, to draw on a map of the density."""
        if len(self.bins) != 2:
            return []
        axes = {name: charts.bins_axis(result, name, bins) for name, bins in self.bins.items()}
        curves = plane.nullcline_curves(self.free, axes, _NULLCLINE_POINTS, _NULLCLINE_COLOUR)
        points = plane.find_fixed_points(self.free, self.settings)
        return curves + plane.fixed_point_marks(self.free, list(axes), points)

    def in_grid_order(self, density: Floats) -> Floats:
        """A density with its axes in the order of [bins], put in the order of the variables."""
        return Density(self.bins, density).marginal(*self.variables).mass

    def solve(
        self, context: Context, result: Result, noise: Sequence[float], prefix: str = ""
    ) -> Density:
        """Solve, report, and warn of whatever makes the numbers less than trustworthy."""
        halved = tuple(replace(a, per_bin=a.per_bin // 2 or 2) for a in self.grid.axes)
        grids = (self.grid, replace(self.grid, axes=halved))
        task = _Solve(grids, self.coefficients, tuple(noise), *self._rest(context))
        solutions = list(context.map(Stage("Fokker-Planck", task, 2, 2, "solves")))
        values, check = map(self._statistics, grids, solutions)
        for key, value in values.items():
            result.put(prefix + key, value, time=key == "wait_mean")
        headline = ("fraction_above", "wait_mean") if self.settings.episodes else values
        result.headline += [prefix + key for key in headline]
        result.put(f"{prefix}grid_change", self._check_resolution(context, values, check))
        mass = solutions[0]["mass"]
        result.put(f"{prefix}mass_at_walls", self._check_walls(context, mass))
        points = self.grid.points()
        if self._noise.correlation is not ZERO:
            sizes = self.system.function([self._noise.correlation])(points)[0]
            report_correlation(context, result, prefix, sizes, mass)
        unphysical, lowest = self.free.function([self.free.unphysical, self.free.lowest])(points)
        outside = (unphysical > 0) | (lowest < -1e-9 * np.abs(points).max(axis=0))
        result.put(f"{prefix}mass_unphysical", mass[outside].sum())
        if mass[outside].sum() > _REAL_MASS:
            context.warn(
                f"{mass[outside].sum():.1%} of the mass lies where a species would be negative, "
                "and was held at the edge of its physical range"
            )
        by_variable = {name: self.bins[name] for name in self.variables}
        return Density(by_variable, self.grid.binned(mass)).marginal(*self.bins)

    def _rest(self, context: Context) -> tuple[Floats | None, int, float]:
        """Where the wait starts, and the axis and the threshold at which it ends."""
        episodes = self.settings.episodes
        if episodes is None:
            return None, 0, 0.0
        if episodes.species not in self.variables:
            context.warn(f"there is no wait_mean, because {episodes.species} is not a variable")
            return None, 0, 0.0
        axis = self.variables.index(episodes.species)
        rest = resting_state(self.free, self.settings)
        if rest is None or episodes.enter <= self.grid.axes[axis].low:
            context.warn("there is no wait_mean, because no stable point lies below episodes.enter")
            return None, 0, 0.0
        return rest, axis, episodes.enter

    def _statistics(self, grid: Grid, solution: Arrays) -> dict[str, float]:
        mass, values = solution["mass"], {}
        quantities = self.free.function(map(self.free.quantity, self.observe))(grid.points())
        for name, quantity in zip(self.observe, quantities, strict=True):
            mean = values[f"mean.{name}"] = float(np.sum(mass * quantity))
            values[f"sd.{name}"] = math.sqrt(np.sum(mass * (quantity - mean) ** 2))
        if episodes := self.settings.episodes:
            if episodes.species in self.variables:
                index = self.variables.index(episodes.species)
                axis = grid.axes[index]
                share = np.clip(np.arange(axis.cells) + 1 - axis.position(episodes.enter), 0, 1)
                above = np.moveaxis(mass, index, -1) * share
            else:
                watched = self.free.function([self.free.quantity(episodes.species)])
                above = mass * (watched(grid.points())[0] > episodes.enter)
            values |= {"fraction_above": float(above.sum()), "wait_mean": float(solution["wait"])}
        return values

    def _check_resolution(
        self, context: Context, values: dict[str, float], check: dict[str, float]
    ) -> float:
        changes = {
            key: abs(check[key] / value - 1) if math.isfinite(check[key]) else math.inf
            for key, value in values.items()
            if value and math.isfinite(value)
        }
        if moved := [key for key, change in changes.items() if change > _UNRESOLVED]:
            context.warn(
                f"the grid is too coarse for {', '.join(moved)}: a factor of 2 in resolution moves "
                f"it by over {_UNRESOLVED:.0%}; raise grid.cells_per_bin, or narrow [bins]"
            )
        return max(changes.values(), default=0.0)

    def _check_walls(self, context: Context, mass: Floats) -> float:
        """The mass beside the walls. One at the end of a variable's physical range is no fault."""
        model, total = self.system.model, 0.0
        for index, (name, axis) in enumerate(zip(self.variables, self.grid.axes, strict=True)):
            marginal = np.moveaxis(mass, index, 0).reshape(axis.cells, -1).sum(axis=1)
            layer = math.ceil(_WALL_LAYER * axis.cells)
            low, high = physical_range(model, model.combinations[name])
            walls: Sequence[tuple[str, float, bool, float]] = (
                (
                    "min",
                    axis.low,
                    axis.low > low + self.coefficients.molecule / 2,
                    marginal[:layer].sum(),
                ),
                ("max", axis.high, axis.high < high, marginal[-layer:].sum()),
            )
            for side, place, artificial, held in walls:
                total += held * artificial
                # Below a log axis there is little room, so that wall shifts its mass only a little.
                harmless = _REAL_MASS if axis.log and side == "min" else _REAL_MASS / 10
                if artificial and held > harmless:
                    context.warn(
                        f"the wall at {name} = {place:g} holds {held:.2%} of the mass, which would "
                        f"otherwise spread beyond it; move bins.{name}.{side} outward"
                    )
        return total

"""Setting up an experiment's Fokker-Planck equation."""

from comk_tui.arrays import Floats
from comk_tui.dynamics.noise import Burst
from comk_tui.errors import InputError
from comk_tui.estimators.density import Density
from comk_tui.methods.fokker_planck import METHOD
from comk_tui.methods.fokker_planck.assembly import Coefficients, Jumps
from comk_tui.methods.fokker_planck.grid import Grid, GridTable
from comk_tui.model.evaluation import evaluate
from comk_tui.reduction.levels import derive_independent
from comk_tui.reduction.noise import NOISE_FORMS
from comk_tui.settings import Experiment, Settings


class GridProblem:
    """A level and a noise form on the experiment's bins, for any values of the noise's parameters.

    Making one checks it, and solves nothing. `free` is the level as it is, and `system` the same
    with every species held at zero or above.
    """

    def __init__(self, experiment: Experiment[Settings], form: str, grid: GridTable) -> None:
        METHOD.require(experiment, form)
        self.settings, model = experiment.settings, experiment.model
        self.bins = self.settings.bins
        self.free = derive_independent(model, self.settings.level, list(self.bins), clamp=True)
        self.system = system = self.free.truncated()
        self.variables = system.variables
        self._check_variables()
        self.grid = Grid.of({name: self.bins[name] for name in self.variables}, grid.cells_per_bin)
        self.observe = list(dict.fromkeys([*self.variables, *experiment.observed(self.variables)]))
        self.noise = NOISE_FORMS[form].derive(system)
        parameters = NOISE_FORMS[form].keys(self.variables)
        variances = self.noise.variances(len(self.variables))
        self.coefficients = Coefficients(
            system.function(system.drift),
            tuple(system.function([variance], parameters) for variance in variances),
            tuple(map(self._jumps, self.noise.bursts)),
            molecule=1 / model.system_size if self.noise.bursts else 0.0,
        )

    def _check_variables(self) -> None:
        names = ", ".join(self.variables)
        if not 1 <= len(self.variables) <= (METHOD.most_variables or 0):
            raise InputError(
                f"the Fokker-Planck solver needs 1 or 2 variables, but {self.settings.level!r} has "
                f"{len(self.variables)} ({names}); choose a reduced level",
                "level",
            )
        if set(self.bins) != set(self.variables):
            raise InputError(
                f"must have an axis for each variable at this level, and no other: {names}; for "
                f"example {self.variables[0]} = {{ min = 0, max = 100, count = 50 }}",
                "bins",
            )

    def _jumps(self, burst: Burst) -> Jumps:
        """At the same gain, exponential jumps of mean b + ½ have the geometric ones' variance."""
        (size,) = evaluate([burst.size], self.system.constants)
        return Jumps(
            burst.variable,
            (float(size) + 0.5) / self.system.model.system_size,
            self.system.function([burst.rate * burst.size]),
        )

    def in_grid_order(self, density: Floats) -> Floats:
        """A density with its axes in the order of [bins], put in the order of the variables."""
        return Density(self.bins, density).marginal(*self.variables).mass

    def density(self, mass: Floats) -> Density:
        """Mass by tile, as a density with its axes in the order of [bins]."""
        by_variable = {name: self.bins[name] for name in self.variables}
        return Density(by_variable, self.grid.binned(mass)).marginal(*self.bins)

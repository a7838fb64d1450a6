"""The branches of one level as a parameter changes, their special points, and the regimes."""

import itertools
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from comk_tui.arrays import Floats
from comk_tui.dynamics.conservation import conservation_laws
from comk_tui.errors import InputError, RunError, unknown
from comk_tui.methods.continuation import METHOD, arclength
from comk_tui.methods.fixed_points import find_fixed_points
from comk_tui.model.calculus import jacobian
from comk_tui.model.evaluation import Function
from comk_tui.model.network import Model
from comk_tui.reduction.levels import derive_independent
from comk_tui.schema import Name, Number, Table, complaint
from comk_tui.settings import Experiment, Settings
from comk_tui.tasks import Context, Stage

_SEEDINGS = 7  # values of the parameter at which fixed points are sought afresh
_TYPES = {arclength.FOLD: "fold", arclength.HOPF: "hopf", arclength.BRANCH: "branch"}


class BifurcationTable(Table):
    """The table [bifurcation]: a parameter, and its range."""

    parameter: Name
    min: Number
    max: Number

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max <= self.min:
            raise complaint(f"must be above min, which is {self.min:g}", "max")
        return self

    @property
    def log(self) -> bool:
        """Whether the range is wide enough for a log axis."""
        return self.max > 20 * self.min > 0

    def check(self, model: Model) -> None:
        """Raise an InputError unless the parameter can be varied alone, over the whole range."""
        key = "bifurcation.parameter"
        if self.parameter not in model.parameters:
            raise InputError(unknown("parameter", self.parameter, model.parameters), key)
        for name, formula in model.formulas.items():
            if self.parameter in formula.symbols and (
                name in model.parameters or any(name in law for law in conservation_laws(model))
            ):
                message = f"{name} is computed from it once, and would not follow"
                raise InputError(f"{message}; give {name} a value", key)
        for end in ("min", "max"):
            try:
                model.with_values({self.parameter: getattr(self, end)}, {})
            except InputError as error:
                raise InputError(error.message, f"bifurcation.{end}") from None


@dataclass(frozen=True, eq=False)
class Diagram:
    """The arrays have an entry for each fixed point, branch after branch."""

    table: BifurcationTable
    branch: Floats  # its number
    unstable: Floats  # how many eigenvalues have a positive real part
    value: Floats  # of the parameter
    amounts: Floats  # a row for each observed name
    points: list[dict[str, Any]]  # the special ones, as the results have them

    def regimes(self) -> list[dict[str, Any]]:
        """The stretches between special points, named by the fixed points in their middle."""
        values = [point["value"] for point in self.points]
        regimes: list[dict[str, Any]] = []
        for low, high in itertools.pairwise(np.unique([self.table.min, *values, self.table.max])):
            name = _regime(self._unstable_at((low + high) / 2))
            if regimes and regimes[-1]["type"] == name:
                regimes[-1]["to"] = high
            else:
                regimes.append({"type": name, "from": low, "to": high})
        return regimes

    def _unstable_at(self, value: float) -> Floats:
        """The number of unstable directions of each fixed point at one value of the parameter."""
        ends = np.flatnonzero(np.diff(self.value > value) & (np.diff(self.branch) == 0))
        # Of a chord's two ends, the nearer one cannot lie beyond a change of stability.
        later_is_nearer = np.abs(self.value[ends + 1] - value) < np.abs(self.value[ends] - value)
        return self.unstable[np.where(later_is_nearer, ends + 1, ends)]


def _regime(unstable: Floats) -> str:
    """From the number of unstable directions of each fixed point alone. Cycles are not followed."""
    stable = int((unstable == 0).sum())
    if stable == 1:
        return "excitable" if len(unstable) > 2 and 1 in unstable else "monostable"
    if stable == 0:
        return "oscillatory" if (unstable % 2 == 0).any() else "unbounded"
    return "bistable" if stable == 2 else "multistable"


class BranchSearch:
    """The continuation of the experiment's level. Making one checks it, and follows nothing."""

    def __init__(
        self, experiment: Experiment[Settings], table: BifurcationTable, names: list[str]
    ) -> None:
        METHOD.require(experiment)
        self._settings, self._table, self._names = experiment.settings, table, names
        self.level = experiment.settings.level
        self._system = derive_independent(experiment.model, self.level, names)
        if not self._system.variables:
            raise InputError("has no species that can change", "model")

    def run(self, context: Context) -> Diagram:
        """Follow every branch through the fixed points that are found at a few values."""
        table, system, seeds = self._table, self._system, self._seeds()
        extended = replace(system, variables=(*system.variables, table.parameter))
        slopes = [entry for row in jacobian(system.drift, extended.variables) for entry in row]
        task = arclength.Continuation(
            drift=extended.function(system.drift),
            jacobian=extended.function(slopes),
            validity=extended.function([system.unphysical, system.lowest]),
            seeds=seeds,
            scales=self._scales(seeds),
            low=table.min,
            high=table.max,
        )
        (arrays,) = context.map(Stage(f"Continuation ({self.level})", task))
        observe = extended.function(map(system.quantity, self._names))
        branch, unstable, *place = arrays["branches"].T
        points = self._special_points(context, arrays["special"], observe)
        return Diagram(table, branch, unstable, place[-1], observe(place), points)

    def _seeds(self) -> Floats:
        """A row for each fixed point found: its variables, then the parameter."""
        table, seeds = self._table, []
        values = (np.geomspace if table.log else np.linspace)(table.min, table.max, _SEEDINGS)
        # Off the round numbers, where a bifurcation often lies exactly.
        values += 0.0137 * np.append(np.diff(values), values[-2] - values[-1])
        for value in values:
            constants = self._system.constants | {table.parameter: value}
            points = find_fixed_points(replace(self._system, constants=constants), self._settings)
            seeds += [[*point.state, value] for point in points]
        if not seeds:
            raise RunError(f"at level {self.level}, no fixed point was found anywhere in the range")
        return np.array(seeds)

    def _scales(self, seeds: Floats) -> Floats:
        """For each variable and the parameter, the size below which steps stop shrinking."""
        table, sizes = self._table, np.abs(seeds[:, :-1])
        largest = np.where(sizes.any(axis=0), sizes.max(axis=0), 1)
        smallest = np.where(sizes > 0, sizes, largest).min(axis=0)
        of_parameter = table.min if table.log else (table.max - table.min) / 4
        return np.append(np.maximum(smallest, 1e-6 * largest), of_parameter)

    def _special_points(
        self, context: Context, special: Floats, observe: Function
    ) -> list[dict[str, Any]]:
        """In order of the parameter, and each once, though two branches may pass through it."""
        points: list[dict[str, Any]] = []
        for kind, *place in sorted(special.tolist(), key=lambda row: row[-1]):
            value, amounts = place[-1], observe(place).tolist()
            if kind == arclength.LOST:
                context.warn(
                    f"at level {self.level}, a branch was lost at "
                    f"{self._table.parameter} = {value:g}"
                )
                continue
            seen = ([point["value"], *point["at"].values()] for point in points)
            if not any(
                np.allclose(old, [value, *amounts], 1e-5, 1e-9 * abs(value)) for old in seen
            ):
                at = dict(zip(self._names, amounts, strict=True))
                points.append({"type": _TYPES[int(kind)], "value": value, "at": at})
        return points

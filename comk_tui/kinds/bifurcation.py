"""Fixed points as one parameter changes: stability, folds and Hopf points, and the regimes."""

import itertools
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from comk_tui.arrays import Arrays, Floats
from comk_tui.errors import InputError, RunError, unknown
from comk_tui.experiment import settings
from comk_tui.experiment.plane import find_fixed_points
from comk_tui.experiment.settings import Experiment, Level
from comk_tui.model.calculus import jacobian
from comk_tui.model.evaluation import Function
from comk_tui.reduction.conservation import conservation_laws
from comk_tui.reduction.levels import derive_independent
from comk_tui.results.plot import Axis, Marker, Plot, Series
from comk_tui.results.result import Result, columns, row_count, stack
from comk_tui.schema import Name, Number, Table, complaint
from comk_tui.solvers import continuation
from comk_tui.tasks import Context, Stage

_SEEDINGS = 7  # values of the parameter at which fixed points are sought afresh
_MARKS: dict[str, Marker] = {"fold": "open", "hopf": "square", "branch": "cross"}


class BifurcationTable(Table):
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
        return self.max > 20 * self.min > 0


class Settings(settings.Settings):
    bifurcation: BifurcationTable
    levels: Annotated[list[Level], Field(default_factory=list)]  # to set beside `level`


class _Diagram:
    """The branches of one level."""

    def __init__(self, experiment: Experiment[Settings], level: str, names: list[str]) -> None:
        self.settings, self.table = experiment.settings, experiment.settings.bifurcation
        self.system = derive_independent(experiment.model, level, names)
        self.level, self.names = level, names
        if not self.system.variables:
            raise InputError("has no species that can change", "model")

    def compute(self, context: Context) -> None:
        table, system = self.table, self.system
        values = (np.geomspace if table.log else np.linspace)(table.min, table.max, _SEEDINGS)
        # Off the round numbers, where a bifurcation often lies exactly.
        values += 0.0137 * np.append(np.diff(values), values[-2] - values[-1])
        seeds = np.array(
            [
                [*point.state, value]
                for value in values
                for point in find_fixed_points(
                    replace(system, constants=system.constants | {table.parameter: value}),
                    self.settings,
                )
            ]
        )
        if not len(seeds):
            raise RunError(f"at level {self.level}, no fixed point was found anywhere in the range")
        sizes = np.abs(seeds[:, :-1])
        largest = sizes.max(axis=0) + (sizes.max(axis=0) == 0)
        scales = np.maximum(np.where(sizes > 0, sizes, largest).min(axis=0), 1e-6 * largest)
        scale = table.min if table.log else (table.max - table.min) / 4
        extended = replace(system, variables=(*system.variables, table.parameter))
        slopes = [entry for row in jacobian(system.drift, extended.variables) for entry in row]
        functions = (system.drift, slopes, [system.unphysical, system.lowest])
        drift, matrix, validity = map(extended.function, functions)
        task = continuation.Continuation(
            drift, matrix, validity, seeds, np.append(scales, scale), table.min, table.max
        )
        (arrays,) = context.map(Stage(f"Continuation ({self.level})", task))
        self._read(context, arrays, extended.function(map(system.quantity, self.names)))

    def _read(self, context: Context, arrays: Arrays, observe: Function) -> None:
        rows = arrays["branches"].T
        self.branch, self.unstable, self.value = rows[0], rows[1], rows[-1]
        self.amounts = observe(rows[2:])
        self.points: list[dict[str, Any]] = []
        for kind, *place in sorted(arrays["special"].tolist(), key=lambda row: row[-1]):
            at = dict(zip(self.names, observe(place).tolist(), strict=True))
            if kind == continuation.LOST:
                context.warn(
                    f"at level {self.level}, a branch was lost at "
                    f"{self.table.parameter} = {place[-1]:g}"
                )
            elif not any(
                np.allclose(
                    [p["value"], *p["at"].values()],
                    [place[-1], *at.values()],
                    1e-5,
                    1e-9 * abs(place[-1]),
                )
                for p in self.points
            ):
                self.points.append({"type": list(_MARKS)[int(kind)], "value": place[-1], "at": at})

    def regimes(self) -> list[dict[str, Any]]:
        edges = np.unique(
            [self.table.min, *(point["value"] for point in self.points), self.table.max]
        )
        regimes: list[dict[str, Any]] = []
        for low, high in itertools.pairwise(edges):
            middle = (low + high) / 2
            crosses = (np.diff(self.value > middle)) & (np.diff(self.branch) == 0)
            # Of a chord's two ends, the nearer one cannot lie beyond a change of stability.
            ends = np.flatnonzero(crosses)
            ends += np.abs(self.value[ends + 1] - middle) < np.abs(self.value[ends] - middle)
            name = _regime(self.unstable[ends])
            if regimes and regimes[-1]["type"] == name:
                regimes[-1]["to"] = high
            else:
                regimes.append({"type": name, "from": low, "to": high})
        return regimes

    def plot(self, result: Result, name: str) -> Plot:
        x = Axis(self.table.parameter, self.table.log, (self.table.min, self.table.max))
        amounts = self.amounts[0]
        y = Axis(result.label(self.names[0]), bool(amounts.max() > 50 * amounts.min() > 0))
        regimes = " → ".join(regime["type"] for regime in self.regimes()[:6])
        return Plot(name, f"{self.level}: {regimes}", x, y, self._series())

    def _series(self) -> list[Series]:
        """A chord across a change of stability is drawn in the style of both its ends."""
        gaps = np.flatnonzero(np.diff(self.branch)) + 1
        lines = []
        for label, chosen in (("stable", self.unstable == 0), ("unstable", self.unstable > 0)):
            shown = chosen | np.append(False, chosen[:-1] & (np.diff(self.branch) == 0))
            x, y = (
                np.insert(np.where(shown, v, np.nan), gaps, np.nan)
                for v in (self.value, self.amounts[0])
            )
            if chosen.any():
                lines.append(Series(label, x, y, "solid" if label == "stable" else "dashed", 0))
        for kind, marker in _MARKS.items():
            if found := [
                (p["value"], p["at"][self.names[0]]) for p in self.points if p["type"] == kind
            ]:
                x, y = np.array(found).T
                lines.append(Series(kind.replace("hopf", "Hopf"), x, y, marker, -1))
        return lines


def _regime(unstable: Floats) -> str:
    """From the number of unstable directions of each fixed point alone. Cycles are not followed."""
    stable = int((unstable == 0).sum())
    if stable == 1:
        return "excitable" if len(unstable) > 2 and 1 in unstable else "monostable"
    if stable == 0:
        return "oscillatory" if (unstable % 2 == 0).any() else "unbounded"
    return "bistable" if stable == 2 else "multistable"


class Plan:
    def __init__(self, experiment: Experiment[Settings]) -> None:
        self.experiment, s, model = experiment, experiment.settings, experiment.model
        self.table = s.bifurcation
        if self.table.parameter not in model.parameters:
            raise InputError(
                unknown("parameter", self.table.parameter, model.parameters),
                "bifurcation.parameter",
            )
        for name, formula in model.formulas.items():
            if self.table.parameter in formula.symbols and (
                name in model.parameters or any(name in law for law in conservation_laws(model))
            ):
                message = (
                    f"{name} is computed from it once, and would not follow; give {name} a value"
                )
                raise InputError(message, "bifurcation.parameter")
        for end in ("min", "max"):
            try:
                model.with_values({self.table.parameter: getattr(self.table, end)}, {})
            except InputError as error:
                raise InputError(error.message, f"bifurcation.{end}") from None
        self.names = experiment.observed(model.reduction.keep if model.reduction else None)
        self.diagrams = [
            _Diagram(experiment, level, self.names) for level in dict.fromkeys([s.level, *s.levels])
        ]

    def run(self, context: Context) -> Result:
        result = self.experiment.new_result()
        tables: dict[str, list[Arrays]] = {"branches": [], "points": [], "regimes": []}
        for index, diagram in enumerate(self.diagrams):
            diagram.compute(context)
            prefix, regimes = f"levels.{diagram.level}." if index else "", diagram.regimes()
            result.put(f"{prefix}points", [p for p in diagram.points if p["type"] != "branch"])
            result.put(
                f"{prefix}branch_points", [p for p in diagram.points if p["type"] == "branch"]
            )
            result.put(f"{prefix}regimes", regimes)
            # The levels have the same branches, so on one plot each would hide the others.
            result.plots.append(
                diagram.plot(result, "bifurcation" + f"_{diagram.level}" * bool(index))
            )
            own = {"branch": diagram.branch.astype(int), "stable": diagram.unstable == 0}
            named = {self.table.parameter: diagram.value} | dict(
                zip(self.names, diagram.amounts, strict=True)
            )
            parts = {
                "branches": columns(own, named),
                "points": columns(
                    {key: [p[key] for p in diagram.points] for key in ("type", "value")}, {}
                ),
                "regimes": columns(
                    {key: [r[key] for r in regimes] for key in ("type", "from", "to")}, {}
                ),
            }
            for name, part in parts.items():
                tables[name].append(
                    columns({"level": np.full(row_count(part), diagram.level)}, part)
                )
        result.tables |= {name: stack(parts) for name, parts in tables.items()}
        result.shown_tables += ["points", "regimes"]
        result.tabulated += ["points", "branch_points", "regimes", "levels"]
        result.headline += [
            key for key in result.flat() if key.startswith("points") and key.endswith("value")
        ]
        return result

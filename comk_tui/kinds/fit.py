"""The noise that brings a Fokker-Planck density closest to the exact one: a grid, then a descent."""

import itertools
import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from comk_tui import limits
from comk_tui.analysis.divergence import jensen_shannon
from comk_tui.analysis.minimum import Minimum, descend
from comk_tui.arrays import Arrays, Floats
from comk_tui.errors import InputError, RunError, unknown
from comk_tui.experiment import charts, reference
from comk_tui.experiment.settings import CellSettings, Experiment, GridTable, Noise
from comk_tui.experiment.stationary import StationaryModel
from comk_tui.model.tables import Range
from comk_tui.reduction.noise import NOISE_FORMS
from comk_tui.results import plot
from comk_tui.results.result import Result
from comk_tui.schema import Table
from comk_tui.solvers.fokker_planck import Equation
from comk_tui.tasks import Context, Slice, Stage

_BATCH = 4  # solves in a task


class FitTable(Table):
    sigma: Annotated[dict[str, Range], Field(min_length=1)]
    refine: bool = True


class Settings(CellSettings):
    noise: Noise = Field(default_factory=lambda: Noise(form="linear"))
    grid: GridTable = Field(default_factory=GridTable)
    fit: FitTable


@dataclass(frozen=True, eq=False)
class _Solves:
    """The binned density at each σ, or with `exact` given, only its divergence from that."""

    equation: Equation
    sigmas: Floats
    batch: int = 1
    exact: Floats | None = None

    def __call__(self, index: int, state: Arrays | None, seconds: float) -> Slice:
        values: list[Floats | float] = []
        for sigma in self.sigmas[index * self.batch : (index + 1) * self.batch]:
            try:
                mass = self.equation.grid.binned(self.equation.stationary(sigma))
            except RunError:
                if self.exact is None:
                    raise
                values.append(math.nan)  # one point without a density must not end the search
            else:
                values.append(mass if self.exact is None else jensen_shannon(self.exact, mass))
        return Slice({"values": np.array(values)})


class Plan:
    def __init__(self, experiment: Experiment[Settings]) -> None:
        self.experiment = experiment
        self.settings = s = experiment.settings
        if not NOISE_FORMS[s.noise.form].has_sigma:
            raise InputError(
                f"{s.noise.form} noise has nothing to fit; to measure its divergence, use "
                'kind = "fokker_planck" with compare = true',
                "noise.form",
            )
        self.model = StationaryModel(experiment, s.noise.form, s.grid)
        variables = self.model.variables
        for name, span in s.fit.sigma.items():
            if name not in variables:
                raise InputError(unknown("variable", name, variables), f"fit.sigma.{name}")
            if span.min < 0:
                raise InputError("must not be negative", f"fit.sigma.{name}.min")
        if math.prod(span.count for span in s.fit.sigma.values()) > limits.FIT_POINTS:
            raise InputError(
                f"has more than the limit of {limits.FIT_POINTS:,} points", "fit.sigma"
            )
        # A variable that [fit] leaves out keeps the σ of [noise].
        fitted = {name: span.min for name, span in s.fit.sigma.items()}
        fixed = s.noise.model_copy(update={"sigma": s.noise.sigma | fitted}).sigma_of(variables)
        self.spans = {
            name: s.fit.sigma.get(name) or Range(min=value, max=value, count=1)
            for name, value in fixed.items()
        }
        self.reference = reference.ReferencePlan(experiment)

    def run(self, context: Context) -> Result:
        result = self.experiment.new_result()
        equation = Equation.of(self.model.grid, self.model.drift, self.model.variances)
        exact = self.reference.run(context, result)
        target = self.model.in_grid_order(exact.density.mass)

        points = np.array(list(itertools.product(*(s.values() for s in self.spans.values()))))
        scan = _Solves(equation, points, _BATCH, target)
        stage = Stage(
            "Divergence grid", scan, math.ceil(len(points) / _BATCH), len(points), "solves"
        )
        landscape = np.full(len(points), np.nan)
        for index, batch in enumerate(context.map(stage)):
            landscape[index * _BATCH : (index + 1) * _BATCH] = batch["values"]
            lowest = points[np.nan_to_num(landscape, nan=2).argmin()]
            context.preview(partial(self._landscape_plots, landscape, lowest))
        start = self._report_grid(context, result, points, landscape)

        def densities(sigmas: Floats) -> list[Floats]:
            task = replace(scan, sigmas=sigmas, batch=1, exact=None)
            stage = Stage("Refinement", task, len(sigmas), len(sigmas), "solves")
            return [batch["values"][0] for batch in context.map(stage)]

        best = Minimum(start, np.full(len(start), np.nan))
        if self.settings.fit.refine:
            replicas = [self.model.in_grid_order(replica) for replica in exact.resampled()]
            best = descend(densities, target, replicas, start, list(self.spans.values()))
        sigma = dict(zip(self.spans, best.point.tolist(), strict=True))
        for name, value, error in zip(self.spans, best.point, best.error, strict=True):
            result.put(f"best.sigma.{name}", value, error)
        density = self.model.solve(context, result, sigma, "fitted.")
        result.put("best.js_bits", *exact.divergence(density.mass))
        result.put("sampling_floor_bits", exact.sampling_floor)
        if result.values["best"]["js_bits"] < 3 * exact.sampling_floor:
            context.warn("the best divergence is near the sampling floor; simulate more cells")

        result.tables["density_fitted"] = charts.density_table(density)
        result.plots += self._landscape_plots(landscape, best.point)
        result.plots += charts.density_plots(
            result, {reference.LABEL: exact.density, "Fokker-Planck at the best σ": density}
        )
        result.headline = ["best.js_bits", *(f"best.sigma.{name}" for name in self.spans)]
        first = ("best", "grid_best", "on_grid_edge", "sampling_floor_bits")
        result.values = {key: result.values[key] for key in first} | result.values
        return result

    def _report_grid(
        self, context: Context, result: Result, points: Floats, landscape: Floats
    ) -> Floats:
        if (failed := np.isnan(landscape)).all():
            raise RunError("no σ in [fit] gives a unique stationary density; raise the noise")
        if failed.any():
            context.warn(f"{failed.sum()} points of the grid have no unique stationary density")
        names = [f"sigma.{name}" for name in self.spans]
        result.tables["landscape"] = {
            **dict(zip(names, points.T, strict=True)),
            "js_bits": landscape,
        }
        best, on_edge = points[np.nanargmin(landscape)], False
        for name, span, value in zip(names, self.spans.values(), best, strict=True):
            result.put(f"grid_best.{name}", value)
            if span.count > 1 and value in span.values()[[0, -1]]:
                on_edge = True
                context.warn(
                    f"the best point is on the grid's edge, at {name} = {value:g}, so the true "
                    f"minimum may lie outside; widen fit.{name}"
                )
        result.put("grid_best.js_bits", np.nanmin(landscape))
        result.put("on_grid_edge", on_edge)
        return best

    def _landscape_plots(self, landscape: Floats, best: Floats) -> list[plot.Plot]:
        varied = [(i, n, s) for i, (n, s) in enumerate(self.spans.items()) if s.count > 1]
        unit = self.experiment.model.time_unit
        per = f" (1/√{unit})" if unit else ""
        axes = [plot.Axis(f"σ for {name}{per}", span.scale == "log") for _, name, span in varied]
        title, bits = "Divergence from the exact density", plot.Axis("Jensen-Shannon (bits)")
        if len(varied) == 1:
            line = plot.Series("", varied[0][2].values(), landscape)
            return [plot.Plot("landscape", title, axes[0], bits, [line])]
        if len(varied) == 2:
            x, y = (charts.edges_around(span.values(), span.scale == "log") for *_, span in varied)
            field = plot.Field(x, y, landscape.reshape(len(x) - 1, -1), replace(bits, log=True))
            label = f"best: {best[0]:.3g}, {best[1]:.3g}"
            mark = plot.Series(label, best[:1], best[1:], "cross", colour=-1)
            return [plot.Plot("landscape", title, axes[0], axes[1], [mark], field)]
        return []

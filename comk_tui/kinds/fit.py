"""The noise that brings a Fokker-Planck density closest to the exact one."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from comk_tui.analysis.minimum import Minimum
from comk_tui.arrays import Floats
from comk_tui.experiment import charts, reference
from comk_tui.experiment.fitting import FitTable, NoiseFit
from comk_tui.experiment.settings import CellSettings, Experiment, GridTable, Noise
from comk_tui.experiment.stationary import StationaryModel
from comk_tui.results import plot
from comk_tui.results.result import Result
from comk_tui.tasks import Context


class Settings(CellSettings):
    noise: Noise = Field(default_factory=lambda: Noise(form="linear"))
    grid: GridTable = Field(default_factory=GridTable)
    fit: FitTable = Field(default_factory=FitTable)


class Plan:
    def __init__(self, experiment: Experiment[Settings]) -> None:
        self.experiment = experiment
        self.settings = s = experiment.settings
        self.model = StationaryModel(experiment, s.noise.form, s.grid)
        self.fit = NoiseFit(self.model, s.noise, s.fit)
        self.reference = reference.ReferencePlan(experiment)

    def run(self, context: Context) -> Result:
        result, keys = self.experiment.new_result(), self.fit.keys
        exact = self.reference.run(context, result)
        points = self.fit.grid_points(exact.density)

        def lowest(landscape: Floats) -> Floats:
            return points[np.nan_to_num(landscape, nan=2).argmin()]

        def so_far(landscape: Floats) -> None:
            context.preview(lambda: self._landscape_plots(landscape, lowest(landscape)))

        landscape = self.fit.scan(context, exact, points, so_far)
        result.tables["landscape"] = dict(zip(keys, points.T, strict=True)) | {"js_bits": landscape}
        start = lowest(landscape)
        low, high = self.fit.bounds(start)
        best = Minimum(
            start, np.full(len(keys), np.nan), (high > low) & np.isin(start, [low, high])
        )
        if self.settings.fit.refine:
            best = self.fit.refine(context, exact, start)
        for key, value, error, first in zip(keys, best.point, best.error, start, strict=True):
            result.put(f"best.{key}", value, error)
            result.put(f"grid_best.{key}", first)
        result.put("grid_best.js_bits", np.nanmin(landscape))
        result.put("on_grid_edge", best.at_bound.any())
        for index in np.flatnonzero(best.at_bound):
            context.warn(
                f"the best point is on the grid's edge, at {keys[index]} "
                f"= {best.point[index]:g}, so "
                f"the true minimum may lie outside; widen fit.{keys[index]}"
            )

        density = self.model.solve(context, result, best.point.tolist(), "fitted.")
        result.put("best.js_bits", *exact.divergence(density.mass))
        result.put("sampling_floor_bits", exact.sampling_floor)
        if result.values["best"]["js_bits"] < 3 * exact.sampling_floor:
            context.warn("the best divergence is near the sampling floor; simulate more cells")
        result.tables["density_fitted"] = charts.density_table(density)
        result.plots += self._landscape_plots(landscape, best.point)
        result.plots += charts.density_plots(
            result,
            {reference.LABEL: exact.density, "Fokker-Planck at the best fit": density},
            self.model.overlays(result),
        )
        result.headline = ["best.js_bits", *(f"best.{key}" for key in keys)]
        leading = ("best", "grid_best", "on_grid_edge", "sampling_floor_bits")
        result.values = {key: result.values[key] for key in leading} | result.values
        return result

    def _landscape_plots(self, landscape: Floats, best: Floats) -> list[plot.Plot]:
        """Of the first two parameters that have a grid, at the best of any others."""
        varied = {key: span for key, span in self.fit.gridded.items() if span.count != 1}
        spans, axes = list(varied.values())[:2], [self._axis(k, s.scale) for k, s in varied.items()]
        title, bits = "Divergence from the exact density", plot.Axis("Jensen-Shannon (bits)")
        values = np.fmin.reduce(
            landscape.reshape(*(len(span.values()) for span in spans), -1), axis=-1
        )
        if len(spans) < 2:
            lines = [plot.Series("", span.values(), values) for span in spans]
            return [plot.Plot("landscape", title, axes[0], bits, lines)] if lines else []
        x, y = (charts.edges_around(span.values(), span.scale == "log") for span in spans)
        at = best[[self.fit.keys.index(key) for key in varied]]
        mark = plot.Series(f"best: {at[0]:.3g}, {at[1]:.3g}", at[:1], at[1:2], "cross", colour=-1)
        field = plot.Field(x, y, values, replace(bits, log=True))
        return [plot.Plot("landscape", title, axes[0], axes[1], [mark], field)]

    def _axis(self, key: str, scale: str) -> plot.Axis:
        unit, label = (
            self.experiment.model.time_unit,
            key.replace("sigma.", "σ.", 1).replace(".", " for "),
        )
        has_unit = unit and self.settings.noise.form == "linear"
        return plot.Axis(f"{label} (1/√{unit})" if has_unit else label, scale == "log")

"""The Jacobian's eigenvalues along the average trajectory of exact simulations.

Where one eigenvalue is far more negative than the rest, a variable can be slaved to the others.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from comk_tui.arrays import Floats
from comk_tui.dynamics.linearisation import non_normality
from comk_tui.engine.ensemble import Ensemble
from comk_tui.errors import InputError, RunError
from comk_tui.estimators.estimates import jackknife
from comk_tui.estimators.spectrum import arcs, gap_statistics, mean_spectrum, sector_sums
from comk_tui.methods.cells import simulate
from comk_tui.methods.fixed_points import Axes, find_fixed_points, system_with_axes
from comk_tui.methods.ssa.simulation import plan_exact
from comk_tui.reports import names, plane
from comk_tui.reports.answers.steady_states import spectrum_answer
from comk_tui.results.plot import Axis, Plot, Series
from comk_tui.results.result import Result, columns
from comk_tui.schema import Positive, Whole
from comk_tui.settings import CellSettings, Experiment
from comk_tui.tasks import Context

_GROUPS = 8
_STATISTICS = ("positive_fraction", "gap.median", "gap.min", "gap.max")


class Settings(CellSettings):
    axes: Axes | None = None
    centre: dict[str, Positive] | None = None  # by default, the unstable point that paths circle
    angles: Annotated[Whole, Field(ge=4, le=3600)] = 72


class Plan:
    def __init__(self, experiment: Experiment[Settings]) -> None:
        self.experiment = experiment
        self.settings = experiment.settings
        self.system, self.axes = system_with_axes(experiment, self.settings.axes)
        self.rows = [self.system.variables.index(name) for name in self.axes]
        self.molecule = 1 / experiment.model.system_size
        self.jacobian = self.system.jacobian()
        self.points = find_fixed_points(self.system, self.settings)
        self.centre = self._centre()
        part = experiment.varied(bins={}, episodes=None)
        self.task = plan_exact(part, self.system.variables, self.settings.cells)

    def _centre(self) -> Floats:
        given = self.settings.centre
        circled = [p.state[self.rows] for p in self.points if p.type.startswith("unstable")]
        if given and set(given) == set(self.axes):
            return np.array([given[name] for name in self.axes])
        if given is None and len(circled) == 1 and (circled[0] > 0).all():
            return circled[0]
        example = ", ".join(f"{name} = 100" for name in self.axes)
        raise InputError(f"must give the point that paths circle, as {{ {example} }}", "centre")

    def result_names(self) -> list[str]:
        return [
            *names.with_errors(*_STATISTICS),
            *names.under("centre", self.axes),
            *names.under("positive_angles.*", ["from", "to"]),
            *names.under("non_normality", ["departure", "condition", "amplification"]),
        ]

    def run(self, context: Context) -> Result:
        result, count = self.experiment.new_result(), self.settings.angles
        groups = self._bin(simulate(context, result, "Exact simulation", self.task))
        angles, sums = (np.arange(count) + 0.5) * 360 / count, groups.sum(axis=0)
        states, values = mean_spectrum(sums, self.jacobian)
        if np.isnan(values).all():
            raise RunError("the Jacobian is not finite anywhere on the average trajectory")
        if empty := int((sums[0] == 0).sum()):
            context.warn(f"no sample fell in {empty} of the {count} angles; simulate for longer")

        result.put("centre", dict(zip(self.axes, self.centre, strict=True)))
        result.put("positive_angles", arcs(values[-1].real > 0))
        for key, estimate in zip(_STATISTICS, jackknife(self._statistics, groups), strict=True):
            result.put(key, *estimate)
        result.headline += ["gap.median", "positive_fraction"]
        if stable := [point for point in self.points if point.stable]:
            result.put("non_normality", non_normality(stable[0].jacobian))

        named = dict(zip(self.system.variables, states, strict=True))
        for number, row in enumerate(values, 1):
            named |= {f"eigenvalue{number}-real": row.real, f"eigenvalue{number}-imag": row.imag}
        result.tables["spectrum"] = columns({"angle": angles, "samples": sums[0]}, named)
        result.plots += [
            self._trajectory_plot(result, states, values),
            self._polar_plot(angles, values),
        ]
        return spectrum_answer(result, self.experiment)

    def _bin(self, ensemble: Ensemble) -> Floats:
        """By group of cells: the number of samples at each angle, then each variable's sum."""
        count, kept = self.settings.angles, ensemble.recording.times >= self.settings.time.burn_in
        paths = np.array([ensemble.paths(name)[:, kept] for name in self.system.variables])
        groups = np.array_split(paths, min(_GROUPS, self.settings.cells), axis=1)
        states = [group.reshape(len(paths), -1) for group in groups]
        return np.array(
            [sector_sums(part, self.rows, self.centre, count, self.molecule) for part in states]
        )

    def _statistics(self, sums: Floats) -> Floats:
        return gap_statistics(mean_spectrum(sums, self.jacobian)[1])

    def _trajectory_plot(self, result: Result, states: Floats, values: np.ndarray) -> Plot:
        x, y = states[self.rows]
        growing = values[-1].real > 0
        series = [
            Series("average trajectory", np.append(x, x[0]), np.append(y, y[0])),
            Series("an eigenvalue is positive", x[growing], y[growing], "dot", 3),
            *plane.fixed_point_marks(self.system, self.axes, self.points),
        ]
        if self.settings.centre:
            series.append(Series("centre", self.centre[:1], self.centre[1:], "cross", -1))
        axes = [Axis(result.label(name), log=True) for name in self.axes]
        title = "The average trajectory"
        caption = (
            "The mean state of the simulated cells at each angle about the centre. "
            "Where an eigenvalue is positive, a small disturbance grows."
        )
        return Plot("average_trajectory", title, axes[0], axes[1], series, caption=caption)

    def _polar_plot(self, angles: Floats, values: np.ndarray) -> Plot:
        with np.errstate(divide="ignore"):
            scales = 1 / np.abs(values)
        series = [
            Series(f"λ{number}", np.append(angles, angles[0] + 360), np.append(row, row[0]))
            for number, row in enumerate(scales, 1)
        ]
        growing = values.real > 0
        places = np.broadcast_to(angles, values.shape)[growing]
        series.append(Series("positive real part", places, scales[growing], "dot", -1))
        x = Axis("angle about the centre (°)", limits=(0, 360))
        unit = self.experiment.model.time_unit
        y = Axis(f"1/|λ| ({unit})" if unit else "1/|λ|", log=True)
        title = f"Time scales along the trajectory, at level {self.system.level}"
        caption = (
            "The time scale of each mode at each angle of the average trajectory, clockwise from "
            "straight up. A mode that is far quicker than the rest all the way round can be "
            "eliminated."
        )
        return Plot("spectrum", title, x, y, series, polar=True, caption=caption)

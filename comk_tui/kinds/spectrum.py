"""The Jacobian's eigenvalues along the average trajectory of exact simulations.

Samples are binned by their angle about a centre, in the plane of the logarithms of two variables,
clockwise from straight up. The average trajectory is the mean state in each bin. Where one
eigenvalue is far more negative than the rest, a variable can be slaved to the others.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from comk_tui.analysis.estimates import jackknife
from comk_tui.analysis.linear import non_normality
from comk_tui.arrays import Floats
from comk_tui.errors import InputError, RunError
from comk_tui.experiment import cells, plane
from comk_tui.experiment.settings import CellSettings, Experiment
from comk_tui.results.plot import Axis, Plot, Series
from comk_tui.results.result import Result, columns
from comk_tui.schema import Positive, Whole
from comk_tui.solvers.ensemble import Ensemble
from comk_tui.tasks import Context

_GROUPS = 8
_EMPTY = 0.5  # stands for a count of 0, which has no logarithm


class Settings(CellSettings):
    axes: plane.Axes | None = None
    centre: dict[str, Positive] | None = None  # by default, the unstable point that paths circle
    angles: Annotated[Whole, Field(ge=4, le=3600)] = 72


class Plan:
    def __init__(self, experiment: Experiment[Settings]) -> None:
        self.experiment = experiment
        self.settings = experiment.settings
        self.system, self.axes = plane.system_with_axes(experiment, self.settings.axes)
        self.rows = [self.system.variables.index(name) for name in self.axes]
        self.jacobian = self.system.jacobian()
        self.points = plane.find_fixed_points(self.system, self.settings)
        self.centre = self._centre()
        part = experiment.varied(bins={}, episodes=None)
        self.task = cells.plan_exact(part, self.system.variables, self.settings.cells)

    def _centre(self) -> Floats:
        given = self.settings.centre
        circled = [p.state[self.rows] for p in self.points if p.type.startswith("unstable")]
        if given and set(given) == set(self.axes):
            return np.array([given[name] for name in self.axes])
        if given is None and len(circled) == 1 and (circled[0] > 0).all():
            return circled[0]
        example = ", ".join(f"{name} = 100" for name in self.axes)
        raise InputError(f"must give the point that paths circle, as {{ {example} }}", "centre")

    def run(self, context: Context) -> Result:
        result, count = self.experiment.new_result(), self.settings.angles
        groups = self._bin(cells.simulate(context, result, "Exact simulation", self.task))
        angles, sums = (np.arange(count) + 0.5) * 360 / count, groups.sum(axis=0)
        states, values = self._spectrum(sums)
        if np.isnan(values).all():
            raise RunError("the Jacobian is not finite anywhere on the average trajectory")
        if empty := int((sums[0] == 0).sum()):
            context.warn(f"no sample fell in {empty} of the {count} angles; simulate for longer")

        result.put("centre", dict(zip(self.axes, self.centre, strict=True)))
        result.put("positive_angles", _arcs(values[-1].real > 0))
        keys = ("positive_fraction", "gap.median", "gap.min", "gap.max")
        for key, estimate in zip(keys, jackknife(self._statistics, groups), strict=True):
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
        return result

    def _bin(self, ensemble: Ensemble) -> Floats:
        """By group of cells: the number of samples at each angle, then each variable's sum."""
        count, kept = self.settings.angles, ensemble.recording.times >= self.settings.time.burn_in
        paths = np.array([ensemble.paths(name)[:, kept] for name in self.system.variables])
        groups = []
        for states in np.array_split(paths, min(_GROUPS, self.settings.cells), axis=1):
            states = states.reshape(len(paths), -1)
            x, y = np.log(np.maximum(states[self.rows], _EMPTY) / self.centre[:, None])
            sector = np.floor(np.arctan2(x, y) / (2 * np.pi) * count).astype(int) % count
            groups.append([np.bincount(sector, weights, count) for weights in (None, *states)])
        return np.array(groups, dtype=float)

    def _spectrum(self, sums: Floats) -> tuple[Floats, np.ndarray]:
        """The mean state at each angle, and its eigenvalues from the most negative up."""
        states = sums[1:] / np.where(sums[0] > 0, sums[0], np.nan)
        matrices = self.jacobian(states).T.reshape(-1, len(states), len(states))
        known = np.isfinite(matrices).all(axis=(1, 2)) & (sums[0] > 0)
        values = np.full(states.T.shape, np.nan, dtype=complex)
        values[known] = np.sort_complex(np.linalg.eigvals(matrices[known]))
        return states, values.T

    def _statistics(self, sums: Floats) -> Floats:
        """The gap is the fastest decay rate over the largest |Re λ| of the other modes."""
        rates = self._spectrum(sums)[1].real
        rates = rates[:, ~np.isnan(rates[0])]
        if not rates.size:
            return np.full(4, np.nan)
        with np.errstate(all="ignore"):
            gaps = -rates[0] / np.abs(rates[1:]).max(axis=0)
        return np.array([np.mean(rates[-1] > 0), np.median(gaps), gaps.min(), gaps.max()])

    def _trajectory_plot(self, result: Result, states: Floats, values: np.ndarray) -> Plot:
        x, y = np.maximum(states[self.rows], _EMPTY / 5)
        growing = values[-1].real > 0
        series = [
            Series("average trajectory", np.append(x, x[0]), np.append(y, y[0])),
            Series("an eigenvalue is positive", x[growing], y[growing], "dot", 3),
            *plane.fixed_point_marks(self.system, self.axes, self.points),
        ]
        if self.settings.centre:
            series.append(Series("centre", self.centre[:1], self.centre[1:], "cross", -1))
        axes = [Axis(result.label(name), log=True) for name in self.axes]
        return Plot("average_trajectory", "The average trajectory", axes[0], axes[1], series)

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
        title = f"Time scales along it, at level {self.system.level}"
        return Plot("spectrum", title, x, y, series, polar=True)


def _arcs(inside: np.ndarray) -> list[dict[str, float]]:
    """The runs of true sectors around the circle, in degrees. One may pass through 0."""
    if inside.all():
        return [{"from": 0.0, "to": 360.0}]
    starts = np.flatnonzero(inside & ~np.roll(inside, 1))
    ends = np.flatnonzero(inside & ~np.roll(inside, -1)) + 1
    if len(ends) and ends[0] <= starts[0]:
        ends = np.roll(ends, -1)
    width = 360 / len(inside)
    return [{"from": a * width, "to": b * width} for a, b in zip(starts, ends, strict=True)]

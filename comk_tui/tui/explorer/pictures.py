"""The explorer's plots of one solved model: in time, on a plane, and along its one variable."""

import re
from dataclasses import dataclass, replace

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.dynamics.fixed_points import FixedPoint
from comk_tui.dynamics.system import System
from comk_tui.errors import InputError
from comk_tui.reduction.nullclines import planar
from comk_tui.reports import charts, plane
from comk_tui.results.plot import Axis, Plot, Series
from comk_tui.results.result import Result

_RESOLUTION = 160  # of a nullcline or a rate, along an axis
_HEADROOM = 1.3  # a linear axis ends at this times the largest value
MOST_TO_FLATTEN = 8  # variables; solving for more of them can take minutes


@dataclass(frozen=True)
class Pictures:
    system: System  # in independent variables
    result: Result  # of its rate equations
    points: list[FixedPoint] | None  # None if it has no steady states to show
    remarks: list[str]  # to which a picture adds what it had to leave out

    def time_courses(self) -> Plot:
        return replace(self.result.plots[0], title="Time courses")

    def plane(self, names: list[str]) -> Plot:
        """The path in two quantities, with their nullclines if those can be had."""
        paths = [self.result.tables["trajectory"][name] for name in names]
        place = self.system.function(map(self.system.quantity, names))
        flat = [replace(point, state=place(point.state)) for point in self.points or ()]
        marks = plane.fixed_point_marks(replace(self.system, variables=tuple(names)), names, flat)
        axes = [
            self._axis(name, np.concatenate([path, [point.state[row] for point in flat]]))
            for row, (name, path) in enumerate(zip(names, paths, strict=True))
        ]
        path = Series("path", paths[0], paths[1], colour=0)
        start = Series("start", paths[0][:1], paths[1][:1], "cross", colour=0)
        curves = self._nullclines(dict(zip(names, axes, strict=True)))
        name = f"plane of {' and '.join(names)}"
        return Plot(name, "Phase plane", axes[0], axes[1], [path, start, *curves, *marks])

    def _axis(self, name: str, values: Floats) -> Axis:
        """That of the bins, which keeps still as parameters change, unless it would hide much."""
        model = self.system.model
        bins, values = model.bins.get(name), np.nan_to_num(values, posinf=0, neginf=0)
        if bins and not plane.has_negatives(values) and values.max() <= _HEADROOM * bins.max:
            return charts.bins_axis(self.result, name, bins)
        label, is_signed = self.result.label(name), model.may_be_negative(name)
        if is_signed or plane.has_negatives(values) or charts.amount_axis(label, [values]).log:
            return plane.axis_around(label, values, is_signed)
        return Axis(label, False, (0.0, _HEADROOM * float(values.max()) or 1.0))

    def _nullclines(self, axes: dict[str, Axis]) -> list[Series]:
        variables = self.system.variables
        if self.points is None:
            return []
        if not axes.keys() <= set(variables):
            reason = "these two are not independent variables at this level"
        elif len(variables) > MOST_TO_FLATTEN:
            reason = f"the model has more than {MOST_TO_FLATTEN} variables"
        else:
            try:
                return plane.nullcline_curves(planar(self.system, list(axes)), axes, _RESOLUTION)
            except InputError as error:
                reason = re.split("[:;]|, because", error.message)[
                    0
                ]  # the rest is about reductions
        self.remarks.append(f"No nullclines: {reason}.")
        return []

    def rate(self, name: str) -> Plot:
        """How fast the one variable changes at each of its values. It rests where that is 0."""
        points, model = self.points or [], self.system.model
        seen = np.concatenate([self.result.tables["trajectory"][name], *(p.state for p in points)])
        margin = np.ptp(seen) / 2 or np.abs(seen).max() / 2 or 1.0
        low = seen.min() - margin if model.may_be_negative(name) else 0.0
        x = np.linspace(low, seen.max() + margin, 2 * _RESOLUTION)
        on_zero = [replace(point, state=np.append(point.state, 0)) for point in points]
        both = (name, f"d{name}/dt")
        series = [
            Series(both[1], x, self.system.function(self.system.drift)(x[None])[0]),
            Series("no change", x[[0, -1]], np.zeros(2), "dotted", colour=-1),
            *plane.fixed_point_marks(replace(self.system, variables=both), both, on_zero),
        ]
        unit = f" (per {model.time_unit})" if model.time_unit else ""
        axes = Axis(self.result.label(name)), Axis(both[1] + unit)
        return Plot("rate", f"How fast {name} changes", *axes, series)

"""The plane of two variables on which several kinds draw."""

from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from comk_tui.analysis.fixed_points import FixedPoint, fixed_points
from comk_tui.analysis.nullclines import nullclines
from comk_tui.errors import InputError, unknown
from comk_tui.experiment.settings import Experiment, Settings
from comk_tui.reduction.levels import derive_independent
from comk_tui.reduction.system import System
from comk_tui.results.plot import Axis, Line, Marker, Series
from comk_tui.schema import Names

Axes = Annotated[Names, Field(min_length=2, max_length=2)]


def system_with_axes(
    experiment: Experiment[Settings], axes: Sequence[str] | None
) -> tuple[System, list[str]]:
    """The level in independent variables, and two of them: by default those with bins or kept."""
    settings, model = experiment.settings, experiment.model
    for name in axes or ():
        model.check_variable(name, "axes")
    preferred = list(axes or [*settings.bins, *(model.reduction.keep if model.reduction else ())])
    system = derive_independent(model, settings.level, preferred)
    for name in axes or ():
        if name not in system.variables:
            raise InputError(unknown("variable at this level", name, system.variables), "axes")
    chosen = [n for n in dict.fromkeys([*preferred, *system.variables]) if n in system.variables]
    if len(chosen) < 2 or (axes and axes[0] == axes[1]):
        raise InputError("a plane needs two independent variables", "axes" if axes else "level")
    return system, chosen[:2]


def find_fixed_points(system: System, settings: Settings) -> list[FixedPoint]:
    return fixed_points(system, {name: (b.min, b.max) for name, b in settings.bins.items()})


def fixed_point_marks(
    system: System, axes: Sequence[str], points: Sequence[FixedPoint]
) -> list[Series]:
    """Filled if stable, open for a saddle, and square otherwise, as in the paper."""
    rows, series = [system.variables.index(name) for name in axes], []
    for kind in dict.fromkeys(point.type for point in points):
        x, y = np.array([point.state[rows] for point in points if point.type == kind]).T
        marker: Marker = (
            "filled" if kind.startswith("stable") else "open" if kind == "saddle" else "square"
        )
        series.append(Series(kind, x, y, marker, colour=-1))
    return series


def nullcline_curves(
    system: System, axes: Mapping[str, Axis], points: int, colour: int = -1
) -> list[Series]:
    """Of a system in these two variables, over the limits of their axes."""
    lines = {}
    for name, axis in axes.items():
        low, high = axis.limits or (0, 1)
        lines[name] = (np.geomspace if axis.log else np.linspace)(low, high, points)
    styles: tuple[Line, Line] = ("dashed", "dotted")
    curves = zip(nullclines(system, lines).items(), styles, strict=True)
    return [Series(f"d{name}/dt = 0", x, y, style, colour) for (name, (x, y)), style in curves]

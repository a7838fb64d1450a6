"""Zero has no place on a log axis, yet a count is often 0. So such an axis gets a foot for it."""

from dataclasses import replace
from typing import Any

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.plots.scales import Scale
from comk_tui.results.plot import Foot, Plot

# Below the scale proper, as parts of its length: where zeros are drawn, and where the axis ends.
_ZEROS, _END = -0.11, -0.13
_ROUNDING = 1e-9


def with_zeros_shown(plot: Plot) -> Plot:
    """The plot with a foot on each log axis that has values of 0 or less.

    All that is below the scale is then drawn there, and the foot's label says what that is. A tile
    of a map that reaches to 0 begins there, and one wholly below 0 is left out.
    """
    return plot if plot.polar else _with_foot(_with_foot(plot, "x"), "y")


def _with_foot(plot: Plot, name: str) -> Plot:
    axis = getattr(plot, name)
    if not axis.log:
        return plot
    lines = [getattr(series, name) for series in plot.series]
    edges = [getattr(plot.field, f"{name}_edges")] if plot.field else []
    if not any((values <= 0).any() for values in lines + edges):
        return plot
    scale = Scale.fit(axis, edges or lines)
    low, at = scale.value(0) * (1 - _ROUNDING), scale.value(_ZEROS)
    is_tile_in_view = any(e[0] <= 0 and not ((e > 0) & (e < low)).any() for e in edges)
    if not is_tile_in_view and not any((values <= 0).any() for values in lines):
        return plot

    foot = Foot(_label(lines, low, scale.value(1)), at, scale.value(0))
    axis = replace(axis, limits=(scale.value(_END), scale.value(1)), foot=foot)
    series = [
        _changed(one, name, np.where(np.isfinite(values) & (values < low), at, values))
        for one, values in zip(plot.series, lines, strict=True)
    ]
    field = plot.field
    for values in edges:
        lowest = values.min(initial=at, where=values > 0)  # so that they keep their order
        field = _changed(field, f"{name}_edges", np.where(values <= 0, lowest, values))
    plot = _changed(plot, name, axis)
    return replace(plot, series=series, field=field)


def _label(lines: list[Floats], low: float, high: float) -> str:
    values = np.concatenate([[], *lines])
    if ((values > 0) & (values < low)).any():
        return f"<{low:.2g}"
    # A solver's error may leave an amount just below 0.
    return "≤0" if (values < -1e-6 * high).any() else "0"


def _changed(record: Any, name: str, value: Any) -> Any:
    return replace(record, **{name: value})

"""Zero has no place on a log axis, yet a count is often 0. So such an axis gets a foot for it."""

from dataclasses import replace

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.plots.scales import Scale
from comk_tui.results.plot import Axis, Foot, Plot

# Below the scale proper, as parts of its length: where zeros are drawn, and where the axis ends.
_ZEROS, _END = -0.11, -0.13


def with_zeros_shown(plot: Plot) -> Plot:
    """The plot with every zero or negative value moved to the foot of its log axis.

    A tile of a map that reaches to 0 or below begins there, and one wholly below is left out.
    """
    if plot.polar:
        return plot
    for name in "xy":
        axis, field = getattr(plot, name), plot.field
        lines = [getattr(series, name) for series in plot.series]
        edges = [getattr(field, f"{name}_edges")] if field else []
        if not axis.log:
            continue
        if not any((values <= 0).any() for values in lines) and not _has_zero_tile(axis, edges):
            continue
        axis, at = _with_foot(axis, lines, edges)
        series = [
            replace(one, **{name: _moved(values, at)})
            for one, values in zip(plot.series, lines, strict=True)
        ]
        if field:
            lowest = edges[0].min(initial=at, where=edges[0] > 0)  # so that they keep their order
            field = replace(field, **{f"{name}_edges": _moved(edges[0], lowest)})
        plot = replace(plot, series=series, field=field, **{name: axis})
    return plot


def _has_zero_tile(axis: Axis, edges: list[Floats]) -> bool:
    """Whether a map has a tile that reaches to 0, and is not out of view."""
    scale = Scale.fit(axis, edges)
    return any(e[0] <= 0 and not (scale.place(e) < -1e-9).any() for e in edges)


def _with_foot(axis: Axis, lines: list[Floats], edges: list[Floats]) -> tuple[Axis, float]:
    """The longer axis, and the place of the zeros on it."""
    scale = Scale.fit(axis, edges or lines)
    # A solver's error may leave an amount just below 0.
    is_negative = any((values < -1e-6 * scale.value(1)).any() for values in lines)
    foot = Foot("≤0" if is_negative else "0", scale.value(_ZEROS), scale.value(0))
    return replace(axis, limits=(scale.value(_END), scale.value(1)), foot=foot), foot.at


def _moved(values: Floats, to: float) -> Floats:
    return np.where((values <= 0) & np.isfinite(values), to, values)

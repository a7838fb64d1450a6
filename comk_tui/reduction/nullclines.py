"""Nullclines in a plane."""

from collections.abc import Sequence

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.dynamics.system import System
from comk_tui.reduction.steady_state import steady_state


def planar(system: System, axes: Sequence[str]) -> System:
    """The system in these two variables, with any others at their steady state."""
    others = [name for name in system.variables if name not in axes]
    return system.without(steady_state(system, others), system.level) if others else system


def nullclines(system: System, lines: dict[str, Floats]) -> dict[str, Floats]:
    """Where each variable's rate vanishes: rows of coordinates, with NaN between the branches.

    `lines` gives the grid, for each of the system's two variables in the order of the rows. Where a
    manifold is unphysical it has poles, across which rates change sign too, so that is left out.
    """
    import contourpy

    grids = dict(zip(lines, np.meshgrid(*lines.values()), strict=True))
    points = np.array([grids[name] for name in system.variables])
    *rates, unphysical = system.function([*system.rates_of(lines), system.unphysical])(points)
    curves, (x, y) = {}, grids.values()
    for name, rate in zip(lines, rates, strict=True):
        masked = np.ma.masked_where((unphysical > 0) | ~np.isfinite(rate), rate)
        generator = contourpy.contour_generator(x, y, masked, line_type="ChunkCombinedNan")
        (vertices,) = generator.lines(0.0)[0]
        curves[name] = np.empty((2, 0)) if vertices is None else np.asarray(vertices).T
    return curves

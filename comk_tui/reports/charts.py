"""Plots and tables that several kinds make."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from comk_tui.arrays import Arrays, Floats
from comk_tui.estimators.density import Density
from comk_tui.model.tables import Bins
from comk_tui.reports.glossary import PROBABILITY
from comk_tui.results.plot import Axis, Field, Plot, Series
from comk_tui.results.result import Result, columns
from comk_tui.units import readable_unit

_DECADES = 7  # of probability that a density plot shows


def time_axis(label: str, longest: float, unit: str | None) -> tuple[Axis, float]:
    """An axis in a readable unit, and the factor from the model's unit to it."""
    name, factor = readable_unit(longest, unit)
    return Axis(f"{label} ({name})" if name else label), factor


def amount_axis(label: str, courses: Iterable[Floats]) -> Axis:
    """Logarithmic if the amounts span decades for much of the time."""
    values = np.concatenate([np.ravel(course) for course in courses])
    positive = values[np.isfinite(values) & (values > 0)]
    if len(positive) < 0.7 * len(values) or (values < -1e-6 * positive.max(initial=0)).any():
        return Axis(label)
    top = float(positive.max())
    if top < 100 * np.partition(positive, quarter := len(positive) // 4)[quarter]:
        return Axis(label)
    return Axis(label, True, (max(float(positive.min()), 1e-6 * top), top))


def time_courses(
    result: Result, name: str, title: str, label: str, lines: Sequence[Series], caption: str = ""
) -> Plot:
    """`lines` have times in the model's unit."""
    axis, factor = time_axis("time", max(line.x[-1] for line in lines), result.time_unit)
    series = [replace(line, x=line.x * factor) for line in lines]
    if label == "amount" and any(line.label.startswith("[") for line in lines):
        label = "amount, or concentration where in brackets"  # they have no unit in common
    else:
        label = result.label(label)
    amounts = amount_axis(label, (line.y for line in lines))
    return Plot(name, title, axis, amounts, series, caption=caption)


def bins_axis(result: Result, name: str, bins: Bins) -> Axis:
    """A plot's axis with the range and the scale of these bins."""
    return Axis(result.label(name), bins.scale == "log", (bins.min, bins.max))


def density_table(density: Density) -> Arrays:
    """A row for each bin: its centre on each axis, and its mass."""
    centres = np.meshgrid(*(bins.centres() for bins in density.bins.values()), indexing="ij")
    named = {name: grid.ravel() for name, grid in zip(density.bins, centres, strict=True)}
    return columns({"mass": density.mass.ravel()}, named, last="mass")


def density_plots(
    result: Result, densities: Mapping[str, Density], overlays: Sequence[Series] = ()
) -> list[Plot]:
    """Labelled densities on the same bins: a map of each on one colour scale, then a marginal."""
    bins = next(iter(densities.values())).bins
    names = list(bins)[:2]
    axes = [bins_axis(result, name, bins[name]) for name in names]
    plots = []
    if len(names) == 2:
        masses = {label: density.marginal(*names).mass for label, density in densities.items()}
        scale = _mass_axis(masses.values())
        for index, (label, mass) in enumerate(masses.items()):
            field = Field(bins[names[0]].edges(), bins[names[1]].edges(), mass, scale)
            name = f"density_{index + 1}" if len(masses) > 1 else "density"
            caption = _map_caption(names, len(masses), overlays)
            title = f"Density: {label}"
            plots.append(Plot(name, title, axes[0], axes[1], overlays, field, caption=caption))
    return [*plots, _marginal_plot(result, densities, names[0])]


def _map_caption(names: Sequence[str], maps: int, overlays: Sequence[Series]) -> str:
    shared = ", on one colour scale for all these maps" if maps > 1 else ""
    caption = (
        f"The share of the time that a cell spends in each bin of {names[0]} and {names[1]}"
        f"{shared}. A blank bin has none, or less than the scale shows, and an edge bin also "
        "holds what lies beyond it."
    )
    lines = " On each line one variable stands still, and fixed points are where the lines cross."
    return caption + lines if overlays else caption


def _marginal_plot(result: Result, densities: Mapping[str, Density], name: str) -> Plot:
    bins = next(iter(densities.values())).bins[name]
    masses = {label: density.marginal(name).mass for label, density in densities.items()}
    series = [Series(label, bins.centres(), mass) for label, mass in masses.items()]
    axis = _mass_axis(masses.values()) if bins.scale == "log" else Axis(PROBABILITY)
    caption = (
        f"The share of the time that a cell spends in each bin of {name}. "
        "The first and the last bin also hold what lies beyond them"
        + (", such as an amount of 0." if bins.min > 0 else ".")
        + (" Where the curves part, the models disagree." if len(series) > 1 else "")
    )
    x = bins_axis(result, name, bins)
    return Plot("marginal", f"Density of {name}", x, axis, series, caption=caption)


def _mass_axis(masses: Iterable[Floats]) -> Axis:
    top = max(float(mass.max()) for mass in masses)
    return Axis(PROBABILITY, True, (top * 10.0**-_DECADES, top))


def edges_around(values: Floats, log: bool) -> Floats:
    """The edges of tiles that have these rising values at their centres."""
    y = np.log(values) if log else values
    edges = np.concatenate(
        [[1.5 * y[0] - y[1] / 2], (y[1:] + y[:-1]) / 2, [1.5 * y[-1] - y[-2] / 2]]
    )
    return np.exp(edges) if log else edges

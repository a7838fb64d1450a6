"""What the methods that simulate cells share: saying what to record, and running the blocks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from comk_tui.arrays import Arrays
from comk_tui.engine.ensemble import Ensemble
from comk_tui.engine.glimpse import Glimpse
from comk_tui.engine.simulation import Recording, Simulation
from comk_tui.model.tables import Bins
from comk_tui.reports import charts
from comk_tui.results.plot import Plot, Series
from comk_tui.results.result import Result
from comk_tui.settings import CellSettings, Experiment
from comk_tui.tasks import Context, Stage
from comk_tui.units import SECONDS

PATHS = 4  # cells whose time courses are kept, unless the file says otherwise


def plan_recording(
    experiment: Experiment[CellSettings],
    observe: Sequence[str],
    per_unit: Mapping[str, float],
    paths: int = PATHS,
) -> Recording:
    """Record `observe`, the bins and the episodes. `per_unit` is as in `Recording.of`."""
    settings = experiment.settings
    paths = min(paths, settings.cells)
    times = settings.time.samples(len({*observe, *settings.bins}) * (paths + 2))
    burn_in = settings.time.burn_in
    return Recording.of(observe, settings.bins, settings.episodes, per_unit, times, burn_in, paths)


def simulate(
    context: Context,
    result: Result,
    title: str,
    simulation: Simulation,
    bins: dict[str, Bins] | None = None,
) -> Ensemble:
    """Run it as a stage. Previews have the units of `result`, and a density on `bins`."""
    unit = None if simulation.recording.stop else result.time_unit  # stopped cells take no set time
    work = simulation.cells * (simulation.recording.end * SECONDS[unit] / 3600 if unit else 1)
    ensemble = Ensemble(simulation)
    under_way: Mapping[int, Arrays] = {}

    def so_far() -> list[Plot]:
        glimpse = Glimpse(ensemble, dict(under_way))
        return _previews(result, title.lower(), simulation, glimpse, bins)

    def watch(blocks: Mapping[int, Arrays]) -> None:
        nonlocal under_way
        under_way = blocks
        context.preview(so_far)

    work_unit = "cell-hours" if unit else "cells"
    for block in context.map(Stage(title, simulation, simulation.blocks, work, work_unit, watch)):
        ensemble.add(block)
        context.preview(so_far)
    return ensemble


def _previews(
    result: Result,
    method: str,
    simulation: Simulation,
    glimpse: Glimpse,
    bins: dict[str, Bins] | None,
) -> list[Plot]:
    """The density and the time courses, as far as there are any, marked as work in progress."""
    recording = simulation.recording
    density = glimpse.density(bins) if bins else None
    plots = charts.density_plots(result, {method: density}) if density else []
    for key, title, course in (
        ("trajectory", f"One cell: {method}", glimpse.path),
        ("means", f"Mean of {glimpse.begun:,} cells", glimpse.mean),
    ):
        courses = {name: course(name) for name in recording.names}
        lines = [Series(name, recording.times[: len(y)], y) for name, y in courses.items()]
        if lines and len(lines[0].x) > 1:
            plots.append(charts.time_courses(result, key, title, "amount", lines))
    caption = (
        f"Work in progress: {glimpse.finished:,} of {simulation.cells:,} cells have finished, and "
        f"{glimpse.begun - glimpse.finished:,} are part of the way. The result may differ."
    )
    return [replace(plot, title=f"{plot.title} (so far)", caption=caption) for plot in plots]

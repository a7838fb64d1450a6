"""What the methods that simulate cells share: saying what to record, and running the blocks."""

from collections.abc import Mapping, Sequence

from comk_tui.engine.ensemble import Ensemble
from comk_tui.engine.simulation import Recording, Simulation
from comk_tui.model.tables import Bins
from comk_tui.reports import charts
from comk_tui.reports.cells import course_plots
from comk_tui.results.plot import Plot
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
    stage = Stage(title, simulation, simulation.blocks, work, "cell-hours" if unit else "cells")
    ensemble = Ensemble(simulation)

    def so_far() -> list[Plot]:
        label = f"{title.lower()}, {ensemble.cells:,} of {simulation.cells:,} cells"
        plots = charts.density_plots(result, {label: ensemble.density(bins)[0]}) if bins else []
        return plots + course_plots(result, ensemble, simulation.recording.names, title.lower())

    for block in context.map(stage):
        ensemble.add(block)
        context.preview(so_far)
    return ensemble

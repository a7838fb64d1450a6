"""Simulating an experiment's cells, and reporting on them, whatever the method."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from comk_tui.analysis.estimates import Estimate, deviation, ratio
from comk_tui.experiment import charts
from comk_tui.experiment.settings import CellSettings, Experiment
from comk_tui.kernels import layout
from comk_tui.model.tables import Bins
from comk_tui.reduction.bursts import find_bursts
from comk_tui.reduction.levels import derive
from comk_tui.results.plot import Plot, Series
from comk_tui.results.result import Result, columns
from comk_tui.solvers.ensemble import Ensemble
from comk_tui.solvers.simulation import Recording, Simulation
from comk_tui.solvers.ssa import counted_quantities, exact_simulation
from comk_tui.tasks import Context, Stage
from comk_tui.units import SECONDS

PATHS = 4  # cells whose time courses are kept, unless the file says otherwise
_MUCH_BEYOND = 0.05  # of the mass; some is normal, since a count of 0 is below any log axis
_MANY_UNFINISHED = 0.1
_HEADLINE = ("fraction_above", "duration_mean")


def plan_recording(
    experiment: Experiment[CellSettings],
    observe: Sequence[str],
    per_unit: Mapping[str, float],
    paths: int = PATHS,
) -> Recording:
    settings = experiment.settings
    paths = min(paths, settings.cells)
    times = settings.time.samples(len({*observe, *settings.bins}) * (paths + 2))
    burn_in = settings.time.burn_in
    return Recording.of(observe, settings.bins, settings.episodes, per_unit, times, burn_in, paths)


def plan_exact(
    experiment: Experiment[CellSettings],
    observe: Sequence[str],
    paths: int = PATHS,
    reduced_noise: str | None = None,
    *,
    stop: bool = False,
) -> Simulation:
    """Of the full network, or with `reduced_noise` (poisson or burst), of the level."""
    s = experiment.settings
    system = derive(experiment.model, s.level if reduced_noise else "full", clamp=True)
    bursts = find_bursts(system) if reduced_noise == "burst" else []
    recording = replace(
        plan_recording(experiment, observe, counted_quantities(system), paths), stop=stop
    )
    simulation = exact_simulation(system, recording, s.cells, s.seed, s.max_count, bursts)
    return replace(simulation, tasks=s.tasks)


def simulate(
    context: Context,
    result: Result,
    title: str,
    simulation: Simulation,
    bins: dict[str, Bins] | None = None,
) -> Ensemble:
    """`bins` are for the preview."""
    unit = None if simulation.recording.stop else result.time_unit  # stopped cells take no set time
    work = simulation.cells * (simulation.recording.end * SECONDS[unit] / 3600 if unit else 1)
    stage = Stage(title, simulation, simulation.blocks, work, "cell-hours" if unit else "cells")
    ensemble = Ensemble(simulation)

    def so_far() -> list[Plot]:
        label = f"{title.lower()}, {len(ensemble.cells):,} of {simulation.cells:,} cells"
        plots = charts.density_plots(result, {label: ensemble.density(bins)[0]}) if bins else []
        return plots + _course_plots(result, ensemble, simulation.recording.names, title.lower())

    for block in context.map(stage):
        ensemble.add(block)
        context.preview(so_far)
    return ensemble


def report_statistics(
    context: Context, result: Result, ensemble: Ensemble, settings: CellSettings, prefix: str = ""
) -> None:
    """Averages over the cells and over the time after the burn-in."""
    observed = ensemble.cells[:, layout.OBSERVED]
    for name in ensemble.recording.names:
        origin, sums, squares = ensemble.integrals(name)
        shift = ratio(sums, observed)
        result.put(f"{prefix}mean.{name}", origin + shift.value, shift.error)
        result.put(f"{prefix}sd.{name}", *deviation(sums, squares, observed))
    headline = [f"mean.{name}" for name in ensemble.recording.names]
    result.headline += [prefix + key for key in (_HEADLINE if settings.episodes else headline)]
    if settings.episodes:
        _report_episodes(context, result, ensemble, prefix)
    if settings.bins:
        beyond = ensemble.density(settings.bins)[1]
        result.put(f"{prefix}mass_beyond_bins", beyond)
        if beyond > _MUCH_BEYOND:
            context.warn(f"{beyond:.1%} of the mass lies beyond [bins], and went to the edge bins")


def _report_episodes(context: Context, result: Result, ensemble: Ensemble, prefix: str) -> None:
    cells = ensemble.cells.T
    observed, begun, ended = cells[[layout.OBSERVED, layout.BEGUN, layout.ENDED]]
    durations, squares = cells[[layout.DURATIONS, layout.DURATION_SQUARES]]
    result.put(f"{prefix}fraction_above", *ratio(cells[layout.ABOVE], observed))
    per_cell = ratio(begun, np.ones(len(begun)))
    result.put(f"{prefix}episodes", int(begun.sum()), per_cell.error * len(begun))
    times: dict[str, Estimate] = {
        "duration_mean": ratio(durations, ended),
        "duration_sd": deviation(durations, squares, ended, sample=True),
        "interval_mean": ratio(observed, begun),
        "wait_mean": ratio(observed - cells[layout.INSIDE], begun),
    }
    for key, estimate in times.items():
        result.put(prefix + key, *estimate, time=True)
    unfinished = begun.sum() - ended.sum()
    if unfinished > max(_MANY_UNFINISHED * begun.sum(), 1) and not ensemble.recording.stop:
        context.warn(
            f"{unfinished:.0f} of {begun.sum():.0f} episodes had "
            "not ended, so the durations, which "
            "leave them out, are biased low; raise time.end"
        )


def report_courses(result: Result, ensemble: Ensemble, observe: Sequence[str], method: str) -> None:
    """The tables and plots of time courses."""
    times = ensemble.recording.times
    moments = {name: ensemble.moments(name) for name in observe}
    result.tables["moments"] = {"time": times} | {
        f"{name}-{statistic}": values
        for name, pair in moments.items()
        for statistic, values in zip(("mean", "sd"), pair, strict=True)
    }
    paths = {name: ensemble.paths(name) for name in observe}
    kept = len(paths[observe[0]])
    result.tables["trajectory"] = columns(
        {"cell": np.repeat(np.arange(kept), len(times)), "time": np.tile(times, kept)},
        {name: path.ravel() for name, path in paths.items()},
    )
    result.plots += _course_plots(result, ensemble, observe, method)


def _course_plots(
    result: Result, ensemble: Ensemble, names: Sequence[str], method: str
) -> list[Plot]:
    times, count, plots = ensemble.recording.times, len(ensemble.cells), []
    if ensemble.recording.paths:
        lines = [Series(name, times, ensemble.paths(name)[0]) for name in names]
        plots.append(
            charts.time_courses(result, "trajectory", f"One cell: {method}", "amount", lines)
        )
    if count > 1:
        lines = [Series(name, times, ensemble.moments(name)[0]) for name in names]
        plots.append(
            charts.time_courses(result, "means", f"Mean of {count:,} cells", "amount", lines)
        )
    return plots

"""First passage: the wait from rest until an episode begins, however it is computed."""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np

from comk_tui.analysis.estimates import jackknife
from comk_tui.arrays import Floats
from comk_tui.errors import InputError
from comk_tui.experiment import charts
from comk_tui.experiment.plane import find_fixed_points
from comk_tui.experiment.settings import CellSettings, Experiment, Settings, Span
from comk_tui.kernels import layout
from comk_tui.reduction.levels import derive_independent
from comk_tui.reduction.system import System
from comk_tui.results.plot import Axis, Plot, Series
from comk_tui.results.result import Result
from comk_tui.schema import Table, one_of
from comk_tui.solvers.ensemble import Ensemble
from comk_tui.tasks import Context

_TIMES = 400
_GROUPS = 32


class Initiation(Table):
    within: Span | None = None
    start: Annotated[str, one_of("start", "rest", "initial")] = "rest"


def resting_state(system: System, settings: Settings) -> Floats | None:
    """The stable point at which the episodes' species is lowest, if that is below the threshold."""
    if settings.episodes is None:
        return None
    level = system.function([system.quantity(settings.episodes.species)])
    states = [point.state for point in find_fixed_points(system, settings) if point.stable]
    lowest = min(states, key=lambda state: level(state)[0], default=None)
    return lowest if lowest is not None and level(lowest)[0] < settings.episodes.enter else None


def starting_state(system: System, settings: Settings, initiation: Initiation) -> Floats:
    if settings.episodes is None:
        raise InputError("is missing: [initiation] is the wait until an episode begins", "episodes")
    state = resting_state(system, settings) if initiation.start == "rest" else system.initial
    if state is None:
        message = 'no stable point lies below episodes.enter; use start = "initial"'
        raise InputError(message, "initiation.start")
    if (
        system.function([system.quantity(settings.episodes.species)])(state)[0]
        >= settings.episodes.enter
    ):
        raise InputError("the initial state is not below episodes.enter", "initiation.start")
    return state


def waiting_cells(
    experiment: Experiment[CellSettings], initiation: Initiation, *, counts: bool
) -> Experiment[CellSettings]:
    """The experiment whose cells each give one wait, if they are stopped at their first episode."""
    s, model = experiment.settings, experiment.model
    if initiation.within and initiation.within > s.time.end:
        raise InputError("must not be beyond time.end, when waits are cut off", "initiation.within")
    system = derive_independent(model, "full")
    state = starting_state(system, s, initiation)
    species, size = system.function(system.species.values()), model.system_size
    amounts = species(np.round(state * size) / size if counts else state)
    if counts and amounts.min() < -1e-9 / size:
        amounts = species(np.floor(state * size) / size)
    model = replace(
        model, species=dict(zip(model.species, np.maximum(amounts, 0).tolist(), strict=True))
    )
    time = s.time.model_copy(update={"burn_in": 0.0, "sample_every": None})
    return replace(experiment.varied(time=time, bins={}), model=model)


def report_solved(
    result: Result, initiation: Initiation, mean: float, times: Floats, hazards: Floats
) -> None:
    """From a cumulative hazard, whose last slope holds for ever."""
    tail = (hazards[-1] - hazards[-2]) / (times[-1] - times[-2])

    def chance(time: Floats | float) -> Floats:
        return -np.expm1(-np.interp(time, times, hazards) - tail * np.maximum(time - times[-1], 0))

    beyond = max(math.log(2) - hazards[-1], 0) / tail if tail else math.nan
    result.put("initiation.mean", mean, time=True)
    result.put("initiation.median", np.interp(math.log(2), hazards, times) + beyond, time=True)
    if initiation.within:
        result.put("initiation.probability", chance(initiation.within))
    shown = np.linspace(0, max(5 * mean, initiation.within or 0), _TIMES + 1)
    _report_distribution(result, shown, chance(shown))


def report_simulated(
    context: Context, result: Result, initiation: Initiation, ensemble: Ensemble
) -> None:
    """Waits that had not ended are censored at the end, which is the same for all cells."""
    cells, end = ensemble.cells, ensemble.recording.end
    waits, begun = cells[:, layout.OBSERVED], cells[:, layout.BEGUN] > 0
    # What is left of a censored wait is taken to be exponential, at the hazard of the later waits.
    late = np.median(waits[begun]) if begun.sum() > 1 else 0.0
    within = begun & (waits <= (initiation.within or end))
    tallies = np.array(
        [
            waits,
            np.ones(len(waits)),
            ~begun,
            np.maximum(waits - late, 0),
            begun & (waits > late),
            within,
        ]
    )
    groups = np.array(
        [part.sum(axis=1) for part in np.array_split(tallies, min(_GROUPS, len(waits)), axis=1)]
    )

    def statistics(sums: Floats) -> Floats:
        total, count, censored, exposure, events, early = sums
        remainder = 0.0 if not censored else censored * exposure / events if events else math.nan
        return np.array([(total + remainder) / count, early / count])

    mean, probability = jackknife(statistics, groups)
    result.put("initiation.mean", *mean, time=True)
    result.put("initiation.median", *_median(np.where(begun, waits, np.inf)), time=True)
    if initiation.within:
        result.put("initiation.probability", *probability)
    result.put("initiation.censored", int((~begun).sum()))
    if begun.mean() < 0.5:
        context.warn(
            f"{1 - begun.mean():.0%} of the waits had not ended, so initiation.mean is mostly "
            "extrapolation; raise time.end"
        )
    shown = np.linspace(0, waits.max(), _TIMES + 1)
    _report_distribution(
        result, shown, np.searchsorted(np.sort(waits[begun]), shown, "right") / len(waits)
    )


def _median(waits: Floats) -> tuple[float, float]:
    """Its error is half the distance between the ranks one binomial deviation either side."""
    spread = min(0.5 / math.sqrt(len(waits)), 0.5)
    low, middle, high = np.quantile(
        waits, [0.5 - spread, 0.5, 0.5 + spread], method="nearest"
    ).tolist()
    return middle, (high - low) / 2 if len(waits) > 1 else math.nan


def _report_distribution(result: Result, times: Floats, chances: Floats) -> None:
    result.tables["initiation"] = {"time": times, "probability": chances}
    result.headline += ["initiation.mean"]
    axis, factor = charts.time_axis("wait", times[-1], result.time_unit)
    curve, y = Series("", times * factor, chances), Axis("probability", limits=(0, 1))
    result.plots.append(
        Plot("initiation", "The chance that an episode has begun", axis, y, [curve])
    )

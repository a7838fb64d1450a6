"""Checks of a Langevin simulation's results, against cheap companion runs.

One companion has another step. The error is of first order in the step, so the difference between
the two, over (ratio of steps − 1), estimates the bias of the real run.

Another has the same paths as that one, and thresholds moved to where whole molecules put them. A
count is above 130 from 131 on: its time there is that of a continuous amount above 130.5, and it
gets there when the continuous amount reaches 130.5 and half a jump.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from comk_tui.arrays import Arrays
from comk_tui.engine.ensemble import Ensemble
from comk_tui.engine.simulation import Simulation
from comk_tui.errors import RunError
from comk_tui.estimators.density import just_above
from comk_tui.estimators.episodes import episode_statistics
from comk_tui.estimators.estimates import Estimate, time_averages
from comk_tui.estimators.first_passage import simulated_waits
from comk_tui.methods.langevin.simulation import LangevinModel
from comk_tui.methods.langevin.step import round_down
from comk_tui.methods.ssa.simulation import counted_quantities
from comk_tui.tasks import Context, Slice, Stage
from comk_tui.units import format_time

_MOST_CELLS = 1024
_COARSER, _FINER = 4.0, 0.5  # the companion's step, over the real one
_FEWEST_STEPS = 100  # of a coarser companion
_MOMENT_BIAS, _EPISODE_BIAS = 0.035, 0.1  # what the step may cost, beyond two standard errors
_MOLECULE_SHIFT = 0.15  # what whole molecules may change, beyond two and a half
_NEGLIGIBLE_JUMP = 0.01  # of the sd, and of the distance between the thresholds


def check_results(
    context: Context,
    model: LangevinModel,
    ensemble: Ensemble,
    within: float | None = None,
    *,
    wait_key: str | None = None,
) -> None:
    """Warn if the step, or taking molecules as continuous, has moved the results of `model`.

    `within` is that of [initiation], for a model whose cells stop at their first episode. If only
    their mean wait is reported, `wait_key` is its key.
    """
    if ensemble.cells < 2 or not model.step_is_stable(ensemble):
        return
    can_be_coarser = _COARSER * model.step * _FEWEST_STEPS <= ensemble.recording.end
    for factor in (_COARSER, _FINER) if can_be_coarser else (_FINER,):
        task = model.companion(factor * model.step, _MOST_CELLS)
        if companion := _attempt(context, "Check of the step", task):
            break
    else:
        return
    results, others = _estimates(ensemble, within), _estimates(companion, within)
    if not model.thresholds_are_apart(ensemble):  # which has its own warning
        results = {key: results[key] for key in results if key.startswith(("mean.", "sd."))}
    has_waits = "wait_mean" in results or "initiation.mean" in results
    shifts = _molecule_shifts(context, model, task, companion, within) if has_waits else {}
    if wait_key:
        results, others = ({wait_key: found["initiation.mean"]} for found in (results, others))
        shifts = {wait_key: shifts.get("initiation.mean", 1.0)}
    _check_step(context, model, results, others, factor)
    _check_molecules(context, results, shifts)


def _estimates(ensemble: Ensemble, within: float | None) -> dict[str, Estimate]:
    """The results that are checked, by key."""
    cells, found = ensemble.tallies, {}
    if ensemble.recording.stop:
        waits = simulated_waits(cells.observed, cells.begun > 0, within)._asdict()
        return {f"initiation.{k}": v for k, v in waits.items() if isinstance(v, Estimate)}
    for name in ensemble.recording.names:
        averages = time_averages(ensemble.integrals(name), cells.observed)
        found[f"mean.{name}"], found[f"sd.{name}"] = averages
    if ensemble.recording.episodic >= 0:
        found |= episode_statistics(cells)._asdict()
        del found["episodes"]  # a total, which depends on the number of cells
    return found


def _check_step(
    context: Context,
    model: LangevinModel,
    results: Mapping[str, Estimate],
    others: Mapping[str, Estimate],
    factor: float,
) -> None:
    faults = []
    for key, (value, error) in results.items():
        bias = (others[key].value - value) / (factor - 1)
        doubt = math.hypot(error, others[key].error) / abs(factor - 1)
        tolerance = _MOMENT_BIAS if key.startswith(("mean.", "sd.")) else _EPISODE_BIAS
        rounding = 1e-9 * abs(results[key.replace("sd.", "mean.", 1)].value)  # a constant's sd
        if value and abs(bias) > tolerance * abs(value) + max(2 * error, 3 * doubt) + rounding:
            faults.append((abs(bias / value) / tolerance, key, bias / value))
    if faults:
        excess, key, share = max(faults)
        unit = model.system.model.time_unit
        context.warn(
            f"the step of {format_time(model.step, unit)} biases {key} by about {share:+.0%}, "
            "judged from a run with another step; set time.step to "
            f"{format_time(round_down(model.step / (2 * excess)), unit)} or less"
        )


def _molecule_shifts(
    context: Context, model: LangevinModel, task: Simulation, plain: Ensemble, within: float | None
) -> dict[str, float]:
    """The factor by which whole molecules would change each result about episodes."""
    recording, system = task.recording, model.system
    name = recording.names[recording.episodic]
    size = counted_quantities(system).get(name)
    if not size or not model.noise_is_of_reactions:
        return {}
    weights = system.model.combinations.get(name, {})
    changes = np.array(list(weights.values())) @ system.model.changes_of(list(weights))
    jump = float(np.abs(changes).max(initial=1))
    sd = time_averages(plain.integrals(name), plain.tallies.observed)[1].value
    if jump / size < _NEGLIGIBLE_JUMP * min(sd, recording.enter - recording.reset):
        return {}
    above = just_above(recording.enter, size)
    enter = above + jump / 2 / size
    reset = -just_above(-recording.reset, size) - jump / 2 / size
    edges = list(recording.edges)
    edges[recording.episodic] = np.unique([max(reset, -1e300), above, np.nextafter(enter, np.inf)])
    moved = replace(recording, enter=enter, reset=reset, edges=tuple(edges))
    whole = _attempt(context, "Check of the thresholds", replace(task, recording=moved))
    if whole is None:
        return {}
    before, after = _estimates(plain, within), _estimates(whole, within)
    shifts = {key: after[key].value / old for key, (old, _) in before.items() if old}
    if shifts.get("fraction_above"):
        # The run measured the time above the moved `enter`, which is further out than `above`.
        longer = whole.share_above(name, above) / after["fraction_above"].value
        for key in ("fraction_above", "duration_mean"):
            shifts[key] = shifts.get(key, math.nan) * longer
    shifts.pop("duration_sd", None)
    return shifts


def _check_molecules(
    context: Context, results: Mapping[str, Estimate], shifts: Mapping[str, float]
) -> None:
    faults = []
    for key, shift in shifts.items():
        value, error = results[key]
        if abs(value * (shift - 1)) > _MOLECULE_SHIFT * abs(value * shift) + 2.5 * error:
            faults.append((abs(shift - 1), key, shift))
    if faults:
        _, key, shift = max(faults)
        context.warn(
            "single molecules matter at the thresholds of [episodes]: with whole molecules, "
            f'{key} would change by about {shift - 1:+.0%}; use kind = "ssa"'
        )


@dataclass(frozen=True, eq=False)
class _Attempt:
    """A simulation whose failure is a result, since a check must not stop the run."""

    simulation: Simulation

    def __call__(self, index: int, state: Arrays | None, seconds: float) -> Slice:
        try:
            return self.simulation(index, state, seconds)
        except RunError:
            return Slice({"failed": np.ones(1)})


def _attempt(context: Context, title: str, task: Simulation) -> Ensemble | None:
    ensemble, failed = Ensemble(task), False
    for block in context.map(Stage(title, _Attempt(task), task.blocks, task.cells, "cells")):
        failed |= "failed" in block
        if not failed:
            ensemble.add(block)
    return None if failed else ensemble

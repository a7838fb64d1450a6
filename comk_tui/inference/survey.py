"""Looking a model over: its time scales, and reductions that are checked against its trajectory."""

import contextlib
from dataclasses import dataclass, replace

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.dynamics.system import System
from comk_tui.errors import ComkError
from comk_tui.methods import continuation
from comk_tui.methods.ode.integration import Integration
from comk_tui.model.network import Model, Reduction
from comk_tui.reduction.advice import relaxation_times, suggested_reductions
from comk_tui.reduction.levels import derive

_SAMPLES = 400
_RELAXATIONS = 10  # the default length of the trajectory, in its slowest time scale at the start
_ACCEPTABLE = 0.1
_MOST_TRIALS, _MOST_TO_SLAVE = 3, 5


@dataclass(frozen=True)
class Suggestion:
    """A reduction, and how far its trajectory is from the full model's."""

    reduction: Reduction
    errors: dict[
        str, float
    ]  # by level: the mean miss of the worst kept variable, over its largest value


@dataclass(frozen=True)
class Survey:
    """What `comk model` says of the trajectory from time 0 to `end`."""

    end: float
    times: dict[str, Floats]  # each species' relaxation time at the 10th, 50th and 90th percentile
    suggestion: Suggestion | None


def survey(model: Model, end: float | None = None) -> Survey:
    """Integrate the full model, and suggest the boldest reduction that follows it within 10%."""
    model = replace(model, reduction=None)
    replace(continuation.METHOD, title="this survey").require_model(model)
    times = np.linspace(0, end or _natural_length(model), _SAMPLES + 1)
    states = _trajectory(System.of_species(model), list(model.species), times)
    spreads = {
        name: np.quantile(values, [0.1, 0.5, 0.9], method="nearest")
        for name, values in relaxation_times(model, states).items()
    }
    tried = [
        _check(model, r, "qssa", times, states)
        for r in suggested_reductions(model, states)[:_MOST_TRIALS]
    ]
    good = [
        suggestion
        for suggestion in tried
        if suggestion and suggestion.errors["qssa"] <= _ACCEPTABLE
    ]
    return Survey(times[-1], spreads, _slave_one(model, good[0], times, states) if good else None)


def _natural_length(model: Model) -> float:
    rates = 1 / np.concatenate(
        [[], *relaxation_times(model, System.of_species(model).initial[:, None]).values()]
    )
    slowest = rates[np.isfinite(rates) & (rates > 0)].min(initial=np.inf)
    return float(f"{_RELAXATIONS / slowest:.1g}") or 100.0


def _trajectory(system: System, names: list[str], times: Floats) -> Floats:
    return Integration.of(system, names, times, rtol=1e-6)().arrays["values"]


def _check(
    model: Model, reduction: Reduction, level: str, times: Floats, states: Floats
) -> Suggestion | None:
    reduced, kept = replace(model, reduction=reduction), list(reduction.keep)
    full = System.of_species(reduced)
    with contextlib.suppress(ComkError):
        if kept:
            truth = full.function(map(full.quantity, kept))(states)
            misses = np.abs(_trajectory(derive(reduced, level), kept, times) - truth).mean(axis=1)
            return Suggestion(
                reduction, {level: float(np.max(misses / (np.abs(truth).max(axis=1) + 1e-300)))}
            )
    return None


def _slave_one(model: Model, base: Suggestion, times: Floats, states: Floats) -> Suggestion:
    """With more than two variables left, try each on the slow manifold of the others."""
    keep, best = base.reduction.keep, base
    for name in keep if 2 < len(keep) <= _MOST_TO_SLAVE else ():
        reduction = replace(
            base.reduction, slaved=(name,), keep=tuple(k for k in keep if k != name)
        )
        trial = _check(model, reduction, "manifold-3", times, states)
        if trial and trial.errors["manifold-3"] <= best.errors.get("manifold-3", _ACCEPTABLE):
            best = Suggestion(reduction, base.errors | trial.errors)
    return best

"""Looking a model over: its time scales, and reductions that are checked against its trajectory."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from comk_tui import limits
from comk_tui.arrays import Floats
from comk_tui.dynamics.system import System
from comk_tui.errors import ComkError, InputError, shorten
from comk_tui.methods import continuation
from comk_tui.methods.ode.integration import Integration
from comk_tui.model.network import Model, Reduction
from comk_tui.reduction.advice import Relaxation, suggested_reductions
from comk_tui.reduction.levels import derive
from comk_tui.reduction.time_limit import TooSlowError, time_limit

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
    untried: tuple[str, ...] = ()  # each reduction that was left out, and why


def survey(model: Model, end: float | None = None) -> Survey:
    """Integrate the full model, and suggest the boldest reduction that follows it within 10%."""
    model = replace(model, reduction=None)
    if len(model.reactions) > limits.SURVEY_REACTIONS:
        raise InputError(
            f"this survey takes at most {limits.SURVEY_REACTIONS:,} reactions, and the model has "
            f"{len(model.reactions):,}"
        )
    replace(continuation.METHOD, title="this survey").require_model(model)
    full, relaxation = System.of_species(model), Relaxation(model)
    end = end or _natural_length(relaxation.times(full.initial[:, None]))
    times = np.linspace(0, end, _SAMPLES + 1)
    too_long = (
        f"the trajectory to time {end:g} takes more than the limit of "
        f"{limits.SURVEY_SECONDS} s; choose a shorter one, with comk model --end"
    )
    with time_limit(limits.SURVEY_SECONDS, too_long):
        states = _trajectory(full, list(model.species), times)
    relaxations = relaxation.times(states)
    spreads = {
        name: np.quantile(values, [0.1, 0.5, 0.9], method="nearest")
        for name, values in relaxations.items()
    }
    trials = _Trials(model, times, states)
    suggestion = trials.boldest(suggested_reductions(model, states, relaxations))
    return Survey(times[-1], spreads, suggestion, tuple(trials.untried))


def _natural_length(at_start: dict[str, Floats]) -> float:
    rates = 1 / np.concatenate([[], *at_start.values()])
    slowest = rates[np.isfinite(rates) & (rates > 0)].min(initial=np.inf)
    return float(f"{_RELAXATIONS / slowest:.1g}") or 100.0


def _trajectory(system: System, names: list[str], times: Floats) -> Floats:
    return Integration.of(system, names, times, rtol=1e-6)().arrays["values"]


class _Trials:
    """Reductions, each compared with the full model's `states` at these times."""

    def __init__(self, model: Model, times: Floats, states: Floats) -> None:
        self._model, self._times, self._states = model, times, states
        self.untried: list[str] = []

    def boldest(self, reductions: Iterable[Reduction]) -> Suggestion | None:
        """The first of these that is good enough, with a variable slaved too if one can be."""
        for reduction in itertools.islice(reductions, _MOST_TRIALS):
            if (error := self._error(reduction, "qssa")) <= _ACCEPTABLE:
                return self._slave_one(Suggestion(reduction, {"qssa": error}))
        return None

    def _slave_one(self, base: Suggestion) -> Suggestion:
        """With more than two variables left, try each on the slow manifold of the others."""
        keep, best = base.reduction.keep, base
        for name in keep if 2 < len(keep) <= _MOST_TO_SLAVE else ():
            others = tuple(other for other in keep if other != name)
            reduction = replace(base.reduction, slaved=(name,), keep=others)
            error = self._error(reduction, "manifold-3")
            if error <= best.errors.get("manifold-3", _ACCEPTABLE):
                best = Suggestion(reduction, base.errors | {"manifold-3": error})
        return best

    def _error(self, reduction: Reduction, level: str) -> float:
        """As a `Suggestion` has it. It is infinite if the reduction cannot be made or followed."""
        reduced, kept = replace(self._model, reduction=reduction), list(reduction.keep)
        if not kept:
            return np.inf
        too_long = f"takes more than the limit of {limits.SURVEY_SECONDS} s to derive and follow"
        try:
            with time_limit(limits.SURVEY_SECONDS, too_long):
                course = _trajectory(derive(reduced, level), kept, self._times)
        except TooSlowError as error:
            names = shorten(", ".join(reduction.slaved + reduction.fast), 60)
            self.untried.append(f"Not judged: {level} without {names}, which {error.message}.")
            return np.inf
        except ComkError:
            return np.inf
        full = System.of_species(reduced)
        truth = full.function(map(full.quantity, kept))(self._states)
        misses = np.abs(course - truth).mean(axis=1)
        return float(np.max(misses / (np.abs(truth).max(axis=1) + 1e-300)))

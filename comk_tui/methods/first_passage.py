"""Where the wait of [initiation] starts, under every method."""

from dataclasses import replace

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.dynamics.system import System
from comk_tui.errors import InputError
from comk_tui.methods import continuation
from comk_tui.methods.fixed_points import resting_state
from comk_tui.reduction.levels import derive_independent
from comk_tui.settings import CellSettings, Experiment, Initiation, Settings

# Rest is a fixed point, and the waits' clock starts afresh there.
_START = replace(continuation.METHOD, title="[initiation]")


def starting_state(system: System, settings: Settings, initiation: Initiation) -> Floats:
    """The system's variables at rest or at the initial state, which must be below the threshold."""
    if (episodes := settings.episodes) is None:
        raise InputError("is missing: [initiation] is the wait until an episode begins", "episodes")
    state = resting_state(system, settings) if initiation.start == "rest" else system.initial
    if state is None:
        message = 'no stable point lies below episodes.enter; use start = "initial"'
        raise InputError(message, "initiation.start")
    (level,) = system.function([system.quantity(episodes.species)])(state)
    if level >= episodes.enter:
        raise InputError("the initial state is not below episodes.enter", "initiation.start")
    return state


def from_the_start(
    experiment: Experiment[CellSettings], initiation: Initiation, *, counts: bool
) -> Experiment[CellSettings]:
    """Start every cell at `starting_state`, with no burn-in and no bins.

    Stopped at its first episode, each cell then gives one wait. With `counts`, the state is
    rounded to whole molecules in a way that keeps the conservation laws.
    """
    settings, model = experiment.settings, experiment.model
    if initiation.within and initiation.within > settings.time.end:
        raise InputError("must not be beyond time.end, when waits are cut off", "initiation.within")
    _START.require(experiment, advise=False)
    system = derive_independent(model, "full")
    state = starting_state(system, settings, initiation)
    amounts = _whole_molecules(system, state) if counts else _species(system, state)
    species = dict(zip(model.species, np.maximum(amounts, 0).tolist(), strict=True))
    time = settings.time.model_copy(update={"burn_in": 0.0, "sample_every": None})
    return replace(experiment.varied(time=time, bins={}), model=replace(model, species=species))


def _species(system: System, state: Floats) -> Floats:
    return system.function(system.species.values())(state)


def _whole_molecules(system: System, state: Floats) -> Floats:
    """Round the variables, or if that overdraws a conserved total, round them down."""
    size = system.model.system_size
    amounts = _species(system, np.round(state * size) / size)
    if amounts.min() < -1e-9 / size:
        return _species(system, np.floor(state * size) / size)
    return amounts

"""Exact stochastic simulation of the chemical master equation, by the direct method."""

from dataclasses import dataclass, replace

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.errors import InputError, RunError
from comk_tui.kernels import layout
from comk_tui.kernels.direct_method import direct_method
from comk_tui.model.evaluation import Function
from comk_tui.model.network import Model
from comk_tui.solvers.faults import describe_state
from comk_tui.solvers.simulation import Recording, Simulation
from comk_tui.units import format_time, nearest_whole

_LARGEST_COUNT = 2**50  # floats hold whole numbers up to 2^53


def exact_simulation(
    model: Model, recording: Recording, cells: int, seed: int, max_count: float | None = None
) -> Simulation:
    model = replace(model, species={name: _count(name, x) for name, x in model.species.items()})
    quantities = [model.quantity(name) for name in recording.names]
    guard = _Guard(
        species=tuple(model.species),
        reactions=tuple(map(str, model.reactions)),
        propensities=Function.of(
            [reaction.propensity for reaction in model.reactions],
            [*model.species],
            model.parameters,
        ),
        time_unit=model.time_unit,
        max_count=min(max_count or max(1e8, 10 * max(model.species.values())), _LARGEST_COUNT),
    )
    kernel = direct_method(model, quantities, len(recording.edges))
    return Simulation(kernel, recording, recording.times, guard, seed, cells)


def counted_quantities(model: Model) -> list[str]:
    """The quantities that are whole numbers in an exact simulation."""
    sums = model.combinations
    return [name for name in sums if all(weight.is_integer() for weight in sums[name].values())]


def _count(name: str, amount: float) -> float:
    whole = nearest_whole(amount)
    if whole is None or whole > _LARGEST_COUNT:
        raise InputError(
            f"is {amount!r}, but exact simulation needs a whole number of molecules, "
            f"up to {_LARGEST_COUNT:.0e}",
            f"initial.{name}",
        )
    return float(whole)


@dataclass(frozen=True)
class _Guard:
    species: tuple[str, ...]
    reactions: tuple[str, ...]
    propensities: Function
    time_unit: str | None
    max_count: float

    def explain(self, fault: int, state: Floats, since: float, until: float) -> str:
        if fault != layout.BAD_RATE:
            name = self.species[int(state.argmin())]
            return (
                f"at time {format_time(until, self.time_unit)}, {self.reactions[fault - 1]} would "
                f"make {name} negative; its propensity must be 0 when there is too little {name}"
            )
        values = self.propensities(state)
        culprit = int(np.where(np.isfinite(values), values, -np.inf).argmin())
        return (
            f"at time {format_time(since, self.time_unit)}, the propensity of "
            f"{self.reactions[culprit]} is {values[culprit]:g}, with "
            f"{describe_state(self.species, state)}; it must be finite and not negative"
        )

    def inspect(self, states: Floats, times: Floats) -> None:
        if states.max() > self.max_count:
            row, lane = np.unravel_index(states.argmax(), states.shape)
            raise RunError(
                f"the population explodes: {self.species[row]} passed {self.max_count:g} at time "
                f"{format_time(times[lane], self.time_unit)}; if that is meant, raise max_count"
            )

"""Exact stochastic simulation of the chemical master equation, by the direct method."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.errors import InputError, RunError
from comk_tui.kernels import layout
from comk_tui.kernels.direct_method import direct_method
from comk_tui.kernels.source import KernelWriter
from comk_tui.model.evaluation import Function
from comk_tui.reduction.bursts import Burst
from comk_tui.reduction.jumps import channels
from comk_tui.reduction.system import System
from comk_tui.solvers.faults import bad_propensity, describe_state
from comk_tui.solvers.simulation import Recording, Simulation
from comk_tui.units import format_time, nearest_whole

_LARGEST_COUNT = 2**50  # floats hold whole numbers up to 2^53


def exact_simulation(
    system: System,
    recording: Recording,
    cells: int,
    seed: int,
    max_count: float | None = None,
    bursts: Sequence[Burst] = (),
) -> Simulation:
    initial = {
        name: _count(name, x) for name, x in zip(system.variables, system.initial, strict=True)
    }
    jumps = channels(system, bursts)
    guard = _Guard(
        variables=system.variables,
        channels=tuple(channel.label for channel in jumps),
        propensities=system.function(channel.propensity for channel in jumps),
        time_unit=system.model.time_unit,
        max_count=min(max_count or max(1e8, 10 * max(initial.values())), _LARGEST_COUNT),
    )
    quantities = [system.quantity(name) for name in recording.names]
    writer = KernelWriter(initial, system.constants, quantities, len(recording.edges))
    direct_method(writer, jumps)
    return Simulation(
        writer.finish("the direct method"), recording, recording.times, guard, seed, cells
    )


def counted_quantities(system: System) -> list[str]:
    """The quantities that are whole numbers in an exact simulation."""
    sums = system.model.combinations
    names = sums if system.level == "full" else system.variables
    return [name for name in names if all(weight.is_integer() for weight in sums[name].values())]


def _count(name: str, amount: float) -> float:
    whole = nearest_whole(amount)
    if whole is None or whole > _LARGEST_COUNT:
        raise InputError(
            f"is {amount}, but exact simulation needs a whole number of molecules, "
            f"up to {_LARGEST_COUNT:.0e}",
            f"initial.{name}",
        )
    return float(whole)


@dataclass(frozen=True)
class _Guard:
    variables: tuple[str, ...]
    channels: tuple[str, ...]
    propensities: Function
    time_unit: str | None
    max_count: float

    def explain(self, fault: int, state: Floats, since: float, until: float) -> str:
        if fault != layout.BAD_RATE:
            name = self.variables[int(state.argmin())]
            return (
                f"at time {format_time(until, self.time_unit)}, {self.channels[fault - 1]} would "
                f"make {name} negative; its propensity must be 0 when there is too little {name}"
            )
        place = f"at time {format_time(since, self.time_unit)}"
        fault_text = bad_propensity(self.channels, self.propensities(state))
        return f"{place}, with {describe_state(self.variables, state)}, {fault_text}"

    def inspect(self, states: Floats, times: Floats) -> None:
        if states.max() > self.max_count:
            row, lane = np.unravel_index(states.argmax(), states.shape)
            raise RunError(
                f"the population explodes: {self.variables[row]} passed {self.max_count:g} at time "
                f"{format_time(times[lane], self.time_unit)}; if that is meant, raise max_count"
            )

"""Exact stochastic simulation of the chemical master equation, by the direct method."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.errors import RunError
from comk_tui.kernels import layout
from comk_tui.kernels.direct_method import direct_method
from comk_tui.kernels.source import KernelWriter
from comk_tui.model.evaluation import Function
from comk_tui.reduction.bursts import Burst
from comk_tui.reduction.jumps import LARGEST_COUNT, counted_variables, jump_process
from comk_tui.reduction.system import System
from comk_tui.solvers.faults import bad_propensity, describe_state
from comk_tui.solvers.simulation import Recording, Simulation
from comk_tui.units import format_time


def exact_simulation(
    system: System,
    recording: Recording,
    cells: int,
    seed: int,
    max_count: float | None = None,
    bursts: Sequence[Burst] = (),
) -> Simulation:
    process = jump_process(system, recording.names, bursts)
    propensities = [channel.propensity for channel in process.channels]
    largest = max((process.initial[name] for name in system.variables), default=0)
    guard = _Guard(
        variables=system.variables,
        channels=tuple(channel.label for channel in process.channels),
        events=tuple(map(str, system.model.events)),
        propensities=Function.of(propensities, list(process.initial), system.constants),
        time_unit=system.model.time_unit,
        max_count=min(max_count or max(1e8, 10 * largest), LARGEST_COUNT),
    )
    writer = KernelWriter(
        process.initial, system.constants, process.quantities, len(recording.edges)
    )
    direct_method(writer, process.channels, process.switching)
    return Simulation(
        writer.finish("the direct method"), recording, recording.times, guard, seed, cells
    )


def counted_quantities(system: System) -> dict[str, float]:
    """Those that are whole numbers of molecules, with the molecules in their unit."""
    model, counts = system.model, set(counted_variables(system))
    sums = model.combinations if system.level == "full" else {name: {name: 1.0} for name in counts}
    whole = [
        n
        for n, weights in sums.items()
        if all(s in counts and w.is_integer() for s, w in weights.items())
    ]
    volumes = {name: model.parameters[volume] for name, volume in model.volumes.items()}
    dense = {f"[{name}]": volumes.get(name, 1.0) * model.system_size for name in whole}
    return dict.fromkeys(whole, model.system_size) | dense


@dataclass(frozen=True)
class _Guard:
    variables: tuple[str, ...]
    channels: tuple[str, ...]
    events: tuple[str, ...]
    propensities: Function
    time_unit: str | None
    max_count: float

    def explain(self, fault: int, state: Floats, since: float, until: float) -> str:
        place = f"at time {format_time(since, self.time_unit)}"
        if fault < layout.BAD_RATE:
            return (
                f"{place}, {self.events[layout.BAD_RATE - fault - 1]} "
                "sets a count that is negative "
                "or not whole (use floor), or events set each other off without end"
            )
        counts = state[: len(self.variables)]
        if fault > 0:
            name = self.variables[int(counts.argmin())]
            return (
                f"at time {format_time(until, self.time_unit)}, {self.channels[fault - 1]} would "
                f"make {name} negative; its propensity must be 0 when there is too little {name}"
            )
        fault_text = bad_propensity(self.channels, self.propensities(state))
        return f"{place}, with {describe_state(self.variables, counts)}, {fault_text}"

    def inspect(self, states: Floats, times: Floats) -> None:
        states = states[: len(self.variables)]
        if states.max(initial=0) > self.max_count:
            row, lane = np.unravel_index(states.argmax(), states.shape)
            raise RunError(
                f"the population explodes: {self.variables[row]} passed {self.max_count:g} at time "
                f"{format_time(times[lane], self.time_unit)}; if that is meant, raise max_count"
            )

"""Setting up an experiment's exact simulation."""

from collections.abc import Sequence
from dataclasses import replace

from comk_tui.dynamics.jumps import LARGEST_COUNT, JumpProcess, counted_variables, jump_process
from comk_tui.dynamics.system import System
from comk_tui.engine.simulation import Simulation
from comk_tui.engine.source import KernelWriter
from comk_tui.methods.cells import PATHS, plan_recording
from comk_tui.methods.ssa import METHOD
from comk_tui.methods.ssa.diagnostics import CountGuard
from comk_tui.methods.ssa.kernel import direct_method
from comk_tui.model.evaluation import Function
from comk_tui.reduction.levels import derive
from comk_tui.reduction.noise import NOISE_FORMS
from comk_tui.settings import CellSettings, Experiment


def plan_exact(
    experiment: Experiment[CellSettings],
    observe: Sequence[str],
    paths: int = PATHS,
    reduced_noise: str | None = None,
    *,
    stop: bool = False,
) -> Simulation:
    """A simulation of the full network, or with `reduced_noise`, of the experiment's level.

    `paths` cells keep their time courses. With `stop`, each cell ends at its first episode.
    """
    if reduced_noise is None:
        experiment = experiment.varied(level="full")
    METHOD.require(experiment, reduced_noise)
    s = experiment.settings
    system = derive(experiment.model, s.level, clamp=True)
    find_bursts = NOISE_FORMS[reduced_noise].bursts if reduced_noise else None
    bursts = find_bursts(system) if find_bursts else []
    recording = plan_recording(experiment, observe, counted_quantities(system), paths)
    process = jump_process(system, recording.names, bursts)
    writer = KernelWriter(
        process.initial, system.constants, process.quantities, len(recording.edges)
    )
    direct_method(writer, process.channels, process.event_step)
    return Simulation(
        kernel=writer.finish("the direct method"),
        recording=replace(recording, stop=stop),
        due=recording.times,
        guard=_guard(system, process, s.max_count),
        seed=s.seed,
        cells=s.cells,
        tasks=s.tasks,
    )


def _guard(system: System, process: JumpProcess, max_count: float | None) -> CountGuard:
    propensities = [channel.propensity for channel in process.channels]
    largest = max((process.initial[name] for name in system.variables), default=0)
    return CountGuard(
        variables=system.variables,
        channels=tuple(channel.label for channel in process.channels),
        events=tuple(map(str, system.model.events)),
        propensities=Function.of(propensities, list(process.initial), system.constants),
        time_unit=system.model.time_unit,
        max_count=min(max_count or max(1e8, 10 * largest), LARGEST_COUNT),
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

"""Langevin equations (Itô), by Euler-Maruyama with a fixed step.

The rule at zero depends on the noise. Where each variable has a noise of its own, a step below zero
is reflected, as at the walls of the Fokker-Planck solver.

The chemical Langevin equation has full truncation (Lord, Koekkoek and van Dijk, Quant. Finance
10:177, 2010). A variable may step below zero, but counts as zero in the drift, the noise and the
records, until the drift brings it back. Unlike reflection, this creates no molecules, so
conservation laws hold and the means of linear networks are right.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.kernels.euler_maruyama import euler_maruyama
from comk_tui.model.evaluation import Function
from comk_tui.reduction.noise import NOISE_FORMS
from comk_tui.reduction.system import System
from comk_tui.solvers.faults import bad_propensity, describe_state
from comk_tui.solvers.simulation import Recording, Simulation
from comk_tui.units import format_time


def langevin_simulation(
    system: System,
    form: str,
    parameters: Mapping[str, float],
    step: float,
    recording: Recording,
    cells: int,
    seed: int,
) -> Simulation:
    system = replace(system, constants=system.constants | dict(parameters))
    truncated = system.truncated()
    sources = NOISE_FORMS[form].derive(truncated).sources
    kernel = euler_maruyama(
        system,
        sources,
        step,
        recording.names,
        len(recording.edges),
        reflect=NOISE_FORMS[form].diagonal,
    )
    # A sample shows the last step at or before its time, even if rounding puts that just after it.
    due = np.floor(recording.times / step * (1 + 1e-12)) * step
    reactions = tuple(map(str, system.model.reactions))
    fluxes = truncated.function(truncated.fluxes)
    guard = _Guard(system.variables, reactions, fluxes, system.model.time_unit)
    return Simulation(kernel, recording, due, guard, seed, cells)


def fastest_rates(system: System, states: Floats) -> Floats:
    """The largest |eigenvalue| of the drift's Jacobian at each state."""
    size = len(system.variables)
    matrices = np.nan_to_num(system.jacobian()(states), posinf=0, neginf=0)
    return np.abs(np.linalg.eigvals(matrices.T.reshape(-1, size, size))).max(axis=1)


def round_down(step: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    decade = math.floor(math.log10(step))
    return max(s for digit in (0.5, 1, 2, 5) if (s := float(f"{digit}e{decade}")) <= step)


@dataclass(frozen=True)
class _Guard:
    variables: tuple[str, ...]
    reactions: tuple[str, ...]
    fluxes: Function
    time_unit: str | None

    def explain(self, fault: int, state: Floats, since: float, until: float) -> str:
        where = f"at time {format_time(since, self.time_unit)}, with "
        where += describe_state(self.variables, state)
        values = self.fluxes(state)
        if ((values >= 0) & (values < np.inf)).all() or np.abs(state).max() > 1e30:
            return f"{where}, the solution blows up; if it should not, lower time.step"
        return f"{where}, {bad_propensity(self.reactions, values)}"

    def inspect(self, states: Floats, times: Floats) -> None:
        """Steps take the same time however large the amounts, so there is nothing to stop."""

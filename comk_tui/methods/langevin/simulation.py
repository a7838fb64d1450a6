"""Setting up an experiment's Langevin simulation, and running it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from comk_tui.engine.ensemble import Ensemble
from comk_tui.engine.simulation import Recording, Simulation
from comk_tui.errors import InputError
from comk_tui.methods.cells import PATHS, plan_recording, simulate
from comk_tui.methods.langevin import METHOD, diagnostics
from comk_tui.methods.langevin.kernel import euler_maruyama
from comk_tui.methods.langevin.step import default_step
from comk_tui.model.expression import ZERO
from comk_tui.reduction.levels import derive, derive_independent
from comk_tui.reduction.noise import NOISE_FORMS
from comk_tui.reports.noise import report_correlation
from comk_tui.results.result import Result
from comk_tui.settings import CellSettings, Experiment, Noise
from comk_tui.tasks import Context


class LangevinModel:
    """The Langevin equation of the experiment's level. Making one checks it, and picks the step.

    `paths` cells keep their time courses. With `stop`, each cell ends at its first episode.
    """

    def __init__(
        self,
        experiment: Experiment[CellSettings],
        noise: Noise,
        observe: Sequence[str] | None = None,
        paths: int = PATHS,
        *,
        stop: bool = False,
    ) -> None:
        METHOD.require(experiment, noise.form)
        self.settings = s = experiment.settings
        model, self._form = experiment.model, NOISE_FORMS[noise.form]
        if self._form.diagonal:  # independent noises would break a conservation law
            self.system = derive_independent(model, s.level, list(noise.sigma), clamp=True)
        else:
            self.system = derive(model, s.level, clamp=True)
        self.label = f"Langevin, {noise.form} noise"
        self.observe = list(observe or experiment.observed(self.system.variables))
        parameters = noise.values_for(self.system.variables)
        self._noise_rate = max(parameters.values()) ** 2 if noise.form == "linear" else 0.0
        self.step = s.time.step or default_step(self.system, s.time.end, self._noise_rate)
        if self.step > s.time.end or s.time.end / self.step > 2**50:
            raise InputError("must be less than time.end, and more than 1e-15 of it", "time.step")
        recording = plan_recording(experiment, [*self.observe, *self.system.variables], {}, paths)
        self.task = self._simulation(parameters, replace(recording, stop=stop))

    def _simulation(self, parameters: Mapping[str, float], recording: Recording) -> Simulation:
        system = replace(self.system, constants=self.system.constants | dict(parameters))
        truncated, model, step = system.truncated(), system.model, self.step
        kernel = euler_maruyama(
            system,
            self._form.derive(truncated).sources,
            step,
            recording.names,
            len(recording.edges),
            reflect=self._form.diagonal,
        )
        guard = diagnostics.BlowUpGuard(
            system.variables,
            tuple(map(str, model.reactions)),
            truncated.function(truncated.fluxes),
            model.time_unit,
        )
        # A sample shows the last step at or before its time, even if rounding puts that after it.
        due = np.floor(recording.times / step * (1 + 1e-12)) * step
        s = self.settings
        return Simulation(kernel, recording, due, guard, s.seed, s.cells, s.tasks)

    def run(
        self, context: Context, result: Result, prefix: str = "", *, warn: bool = True
    ) -> Ensemble:
        """Simulate, and report the method's own diagnostics under `prefix`.

        `warn` is about steps below zero, which some analyses set out to show.
        """
        system, title = self.system, f"Langevin simulation ({self.system.level})"
        ensemble = simulate(context, result, title, self.task, self.settings.bins)
        result.put(f"{prefix}step", self.step, time=True)
        diagnostics.report_below_zero(context, result, prefix, ensemble.tallies, warn=warn)
        if system.level.startswith("manifold"):
            diagnostics.report_clamping(context, result, prefix, ensemble.tallies, self.step)
        states = diagnostics.visited_states(system, ensemble)
        correlation = self._form.derive(system.truncated()).correlation
        if self._form.diagonal and correlation is not ZERO:
            (sizes,) = system.function([correlation])(states)
            report_correlation(context, result, prefix, sizes, np.ones(len(sizes)))
        diagnostics.check_step(context, system, states, self.step, self._noise_rate)
        return ensemble

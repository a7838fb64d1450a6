"""Setting up an experiment's Langevin simulation, and checking its step afterwards."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from comk_tui.analysis.estimates import ratio
from comk_tui.arrays import Floats
from comk_tui.errors import InputError, RunError
from comk_tui.experiment import cells
from comk_tui.experiment.settings import CellSettings, Experiment, Noise
from comk_tui.kernels import layout
from comk_tui.model.expression import ZERO
from comk_tui.reduction.levels import derive, derive_independent
from comk_tui.reduction.noise import NOISE_FORMS
from comk_tui.results.result import Result
from comk_tui.solvers import langevin
from comk_tui.solvers.ensemble import Ensemble
from comk_tui.solvers.ode import Integration
from comk_tui.tasks import Context
from comk_tui.units import format_time

# Step × fastest rate. Euler's method inflates a mode's variance by about half of this.
_DEFAULT_STEP, _LARGE_STEP = 0.02, 0.2
_CHECKED_STATES = 4000
_OFTEN = 0.01  # of the steps
_STRONG = 0.3  # a mean correlation


def report_correlation(
    context: Context, result: Result, prefix: str, sizes: Floats, weights: Floats
) -> None:
    """The correlation between the variables' noises that was left out, over the states visited."""
    mean = float(np.average(np.nan_to_num(sizes), weights=weights))
    result.put(f"{prefix}omitted_correlation", mean)
    if mean > _STRONG:
        context.warn(
            f"the variables' noises are correlated, by {mean:.2f} "
            "on average, and that is left out; "
            'kind = "langevin" with poisson noise, or kind = "ssa", keeps it'
        )


class LangevinModel:
    """The Langevin equation of the experiment's level."""

    def __init__(
        self,
        experiment: Experiment[CellSettings],
        noise: Noise,
        observe: Sequence[str] | None = None,
        paths: int = cells.PATHS,
        *,
        stop: bool = False,
    ) -> None:
        self.settings = s = experiment.settings
        if noise.form == "burst":
            raise InputError('bursts are jumps; simulate them with kind = "ssa"', "noise.form")
        experiment.model.require_steady_rules("a Langevin simulation")
        self._form = NOISE_FORMS[noise.form]
        if self._form.diagonal:  # independent noises would break a conservation law
            self.system = derive_independent(
                experiment.model, s.level, list(noise.sigma), clamp=True
            )
        else:
            self.system = derive(experiment.model, s.level, clamp=True)
        self.label = f"Langevin, {noise.form} noise"
        self.observe = list(observe or experiment.observed(self.system.variables))
        sigma = noise.values_for(self.system.variables)
        self._noise_rate = max(sigma.values()) ** 2 if noise.form == "linear" else 0.0
        self.step = s.time.step or self._default_step()
        if self.step > s.time.end or s.time.end / self.step > 2**50:
            raise InputError("must be less than time.end, and more than 1e-15 of it", "time.step")
        recording = cells.plan_recording(
            experiment, [*self.observe, *self.system.variables], {}, paths
        )
        self.task = langevin.langevin_simulation(
            self.system,
            noise.form,
            sigma,
            self.step,
            replace(recording, stop=stop),
            s.cells,
            s.seed,
        )
        self.task = replace(self.task, tasks=s.tasks)

    def _default_step(self) -> float:
        """From the fastest rate along the deterministic trajectory."""
        end, states = self.settings.time.end, self.system.initial[:, None]
        times = np.concatenate([[0], np.geomspace(1e-4 * end, end, 400)])
        with contextlib.suppress(RunError):
            states = Integration.of(self.system, self.system.variables, times, rtol=1e-4)().arrays[
                "values"
            ]
        rate = max(np.quantile(langevin.fastest_rates(self.system, states), 0.99), self._noise_rate)
        return langevin.round_down(min(_DEFAULT_STEP / rate if rate else end, end / 1000))

    def run(
        self, context: Context, result: Result, prefix: str = "", *, warn: bool = True
    ) -> Ensemble:
        """`warn` is about steps below zero, which some analyses set out to show."""
        title = f"Langevin simulation ({self.system.level})"
        ensemble = cells.simulate(context, result, title, self.task, self.settings.bins)
        tallies = ensemble.cells.T
        taken, negative = tallies[layout.STEPS_TAKEN], tallies[layout.STEPS_NEGATIVE]
        result.put(f"{prefix}step", self.step, time=True)
        result.put(f"{prefix}steps_below_zero", int(negative.sum()))
        share = ratio(negative, taken)
        result.put(f"{prefix}fraction_below_zero", *share)
        if warn and share.value > _OFTEN:
            context.warn(
                f"in {share.value:.1%} of the steps a species went below zero; "
                "a Langevin model is poor for so few molecules"
            )
        if self.system.level.startswith("manifold"):
            clamped = ratio(tallies[layout.STEPS_CLAMPED] * self.step, tallies[layout.OBSERVED])
            result.put(f"{prefix}mass_unphysical", *clamped)
            if clamped.value > _OFTEN:
                context.warn(
                    f"for {clamped.value:.1%} of the time the manifold "
                    "was held to its physical range"
                )
        states = np.array([ensemble.paths(name).ravel() for name in self.system.variables])
        states = states[:, :: -(-states.shape[1] // _CHECKED_STATES)]
        correlation = self._form.derive(self.system.truncated()).correlation
        if self._form.diagonal and correlation is not ZERO:
            sizes = self.system.function([correlation])(states)[0]
            report_correlation(context, result, prefix, sizes, np.ones(len(sizes)))
        self._check_step(context, states, result.time_unit)
        return ensemble

    def _check_step(self, context: Context, states: Floats, unit: str | None) -> None:
        # Not the maximum: a manifold's Jacobian is huge in slivers that a cell crosses in a step.
        rate = max(
            np.quantile(langevin.fastest_rates(self.system, states), 0.995), self._noise_rate
        )
        if self.step * rate > _LARGE_STEP:
            context.warn(
                f"the step of {format_time(self.step, unit)} is too large for the drift, whose "
                f"fastest time scale is {format_time(float(f'{1 / rate:.2g}'), unit)}; "
                "set time.step "
                f"to {format_time(langevin.round_down(_DEFAULT_STEP / rate), unit)} or less"
            )

"""What can go wrong along a trajectory: values that are unphysical, and those that end it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.dynamics.system import System
from comk_tui.engine.faults import describe_state
from comk_tui.errors import RunError
from comk_tui.model.evaluation import Function
from comk_tui.model.expression import ZERO, apply
from comk_tui.units import format_time


@dataclass(frozen=True)
class Health:
    """Judges a state, whose last row is the time."""

    variables: tuple[str, ...]
    reactions: tuple[str, ...]
    time_unit: str | None
    signs: Function  # whether the manifold is unphysical, then the species, then the fluxes

    @staticmethod
    def of(system: System, state: Sequence[str]) -> "Health":
        """What may be negative by right is never a trouble."""
        model = system.model
        amounts = [ZERO if name in model.signed else x for name, x in system.species.items()]
        changed = model.stoichiometry != 0
        is_amount = np.array([name not in model.signed for name in model.species], dtype=bool)
        only_signed = changed.any(axis=0) & ~changed[is_amount].any(axis=0)
        fluxes = [
            apply("abs", flux) if reaction.continuous or is_free else flux
            for reaction, flux, is_free in zip(
                model.reactions, system.fluxes, only_signed, strict=True
            )
        ]
        signs = Function.of([system.unphysical, *amounts, *fluxes], state, system.constants)
        return Health(system.variables, tuple(map(str, model.reactions)), model.time_unit, signs)

    def troubles(self, x: Floats, rtol: float, noise: Floats | float) -> Floats:
        """Whether the manifold is unphysical, then each species negative, then each flux.

        A row of the state that is no further below 0 than its `noise` counts as 0.
        """
        signs = self.signs(x if x.min() >= 0 else np.where(x > -noise, np.maximum(x, 0), x))
        if signs[0] == 0 and signs.min() >= 0:
            return np.zeros(len(signs), dtype=bool)
        if np.isnan(signs).any():
            raise self.not_finite(x)
        split = len(signs) - len(self.reactions)
        species, fluxes = signs[1:split], signs[split:]
        negative = species < -np.min(noise) - 1e3 * rtol * species.max(initial=0)
        backward = fluxes < -1e3 * rtol * np.abs(fluxes).max(initial=0)
        return np.concatenate([[signs[0] > 0], negative, backward & (species >= 0).all()])

    def not_finite(self, x: Floats) -> RunError:
        """The error for a state at which some rate is infinite or undefined."""
        if not np.abs(x).max() < 1e100:
            return self.failure(x, "the solution blows up")
        fluxes = self.signs(x)[-len(self.reactions) :]
        culprit = int(np.isfinite(fluxes).argmin())
        reason = f"the propensity of {self.reactions[culprit]} is {fluxes[culprit]:g}"
        return self.failure(x, reason)

    def failure(self, x: Floats, reason: str) -> RunError:
        """The error that says when and where the trajectory ended, and why."""
        when = format_time(float(x[-1]), self.time_unit)
        state = describe_state(self.variables, x[: len(self.variables)])
        return RunError(f"at time {when}, with {state}, {reason}")

"""The rate equations of a system, as the plain data that a solver needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.dynamics.system import System
from comk_tui.methods.ode.events import Events
from comk_tui.methods.ode.inputs import Inputs
from comk_tui.methods.ode.switches import JUMPS, Conditions, Switches
from comk_tui.methods.ode.troubles import Health
from comk_tui.model.calculus import jacobian
from comk_tui.model.evaluation import Function
from comk_tui.model.expression import TIME, ZERO, Expr, walk


@dataclass(frozen=True, eq=False)
class RateEquations:
    """Functions of the state: the variables, then the parameters that events change, then time."""

    initial: Floats
    values: Function  # what is observed
    drift: Function
    frozen_drift: Function  # this and its Jacobian take the modes of the switches as their tail
    jacobian: Function
    switches: Switches
    events: Events
    inputs: Inputs | None
    health: Health
    timed: bool  # whether any rate or trigger reads the time
    driven: bool  # whether a rate changes with time between its jumps

    @staticmethod
    def of(system: System, observe: Sequence[str] = ()) -> "RateEquations":
        """Those of this system, with `observe` as the values."""
        model, variables, constants = system.model, system.variables, system.constants
        state = (*variables, *model.switched, TIME)
        function = partial(Function.of, variables=state, constants=constants)
        events, values = system.events, [system.quantity(name) for name in observe]
        triggers = [event.trigger for event in events]
        conditions = Conditions(_jumping(system), triggers)
        modes, still = list(conditions.modes.values()), [ZERO] * (len(state) - len(variables))
        frozen = [*conditions.frozen(system.drift), *still]
        slopes = [entry for row in jacobian(frozen, variables) for entry in (*row, *still)]
        drift = function([*system.drift, *still])
        return RateEquations(
            initial=np.array([*system.initial, *map(constants.get, model.switched), 0.0]),
            values=function(values),
            drift=drift,
            frozen_drift=function(frozen, tail=modes) if modes else drift,
            jacobian=function(slopes, tail=modes),
            switches=Switches.of(conditions, variables, state, constants),
            events=Events.of(events, conditions, state, constants),
            inputs=Inputs.of(
                [*system.fluxes, *system.drift, *triggers, *values],
                dict(zip(variables, system.drift, strict=True)),
                state,
                constants,
            ),
            health=Health.of(system, state),
            timed=any(TIME in expr.symbols for expr in [*system.drift, *triggers]),
            driven=any(TIME in expr.symbols for expr in frozen),
        )

    def smallest_scale(self) -> float:
        """An amount that is surely not negligible: at most 1, for models that count in moles."""
        amounts = self.initial[: len(self.health.variables)]
        if amounts.any():
            return min(1.0, float(np.abs(amounts[amounts != 0]).min()))
        if self.driven:  # the rates at time 0 may be the far tail of a pulse
            return 1.0
        modes = self.switches.modes.with_tail([0.0] * self.switches.sizes.size)(self.initial)
        growth = np.abs(self.drift(self.initial)).max()
        relaxation = np.abs(self.jacobian.with_tail(modes.tolist())(self.initial)).max()
        is_known = growth > 0 and 0 < relaxation < np.inf
        return min(1.0, float(growth / relaxation)) if is_known else 1.0


def _jumping(system: System) -> list[Expr]:
    """The fluxes that jump as the model has them. A reduction's own branches join smoothly."""
    pairs = zip(system.model.reactions, system.fluxes, strict=True)
    return [
        flux for reaction, flux in pairs if any(node.op in JUMPS for node in walk([reaction.law]))
    ]

"""The rate equations, by LSODA (Adams, or BDF where they are stiff) with the analytic Jacobian.

Crossings and peaks are found on the solver's own interpolant, so the sample times do not matter.
"""

import itertools
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from comk_tui.arrays import Arrays, Floats
from comk_tui.dynamics.system import System
from comk_tui.engine.faults import describe_state
from comk_tui.errors import RunError
from comk_tui.methods.ode.events import Switches
from comk_tui.model.calculus import jacobian
from comk_tui.model.evaluation import Function
from comk_tui.model.expression import COMPARISONS, TIME, ZERO, Expr, apply, walk
from comk_tui.model.tables import Episodes
from comk_tui.tasks import Slice
from comk_tui.units import format_time

_MOST_STEPS = 2_000_000
_MOST_STALLS, _STALL = 5000, 1e-5  # so many steps must add more than this share to the time
_NUDGE = 1e-4  # of a step: how far inside its ends the slope is read
_ENDS = np.array([0, _NUDGE, 1 - _NUDGE, 1])
_Curve = Callable[[Floats | float], Floats]


@dataclass(frozen=True, eq=False)
class Integration:
    """The task of one trajectory. It gives these arrays:

    `values` by sample; `peak` and `peak_time` of each value; `crossings`, as rows of (time,
    threshold's index, +1 if upward or −1); and `first_trouble`, the first time, or inf, at which
    the manifold was unphysical, then each species negative, then each flux negative.

    Its state is the variables, then the parameters that events change, and last the time.
    """

    variables: tuple[str, ...]
    reactions: tuple[str, ...]
    time_unit: str | None
    drift: Function
    jacobian: Function
    values: Function
    health: Function  # unphysical, then the species, then the fluxes
    switches: Switches
    timed: bool
    initial: Floats
    times: Floats
    watched: int  # the value whose crossings are wanted
    thresholds: tuple[float, ...]
    rtol: float
    atol: float

    @staticmethod
    def of(
        system: System,
        observe: Sequence[str],
        times: Floats,
        episodes: Episodes | None = None,
        rtol: float = 1e-9,
        atol: float | None = None,
    ) -> "Integration":
        """The task that samples `observe` at `times`. That must include the episodes' species."""
        model = system.model
        state = (*system.variables, *model.switched, TIME)
        function = partial(Function.of, variables=state, constants=system.constants)
        drift = [*system.drift, *[ZERO] * (len(model.switched) + 1)]
        # What may be negative by right is never a trouble.
        amounts = [ZERO if name in model.signed else x for name, x in system.species.items()]
        fluxes = [
            apply("abs", f) if r.continuous else f
            for r, f in zip(model.reactions, system.fluxes, strict=True)
        ]
        slopes = [
            [*row, *[ZERO] * (len(state) - len(row))] for row in jacobian(drift, system.variables)
        ]
        initial = np.array([*system.initial, *map(system.constants.get, model.switched), 0.0])
        switches = Switches.of(system.events, _jumping(system), state, function)
        drift_function, slope_function = function(drift), function(e for row in slopes for e in row)
        size = len(system.variables)
        return Integration(
            variables=system.variables,
            reactions=tuple(map(str, model.reactions)),
            time_unit=model.time_unit,
            drift=drift_function,
            jacobian=slope_function,
            values=function(map(system.quantity, observe)),
            health=function([system.unphysical, *amounts, *fluxes]),
            switches=switches,
            timed=any(
                TIME in expr.symbols for expr in [*drift, *(e.trigger for e in model.events)]
            ),
            initial=initial,
            times=times,
            watched=observe.index(episodes.species) if episodes else 0,
            thresholds=(episodes.enter, episodes.reset) if episodes else (),
            rtol=rtol,
            atol=atol
            or 1e-12
            * _smallest_scale(initial[:size], drift_function(initial), slope_function(initial)),
        )

    def __call__(self, index: int = 0, state: Arrays | None = None, seconds: float = 0) -> Slice:
        values, sampled = np.empty((self.values.size, len(self.times))), 0
        peak = self.values(self.initial)
        peak_time = np.zeros(len(peak))
        above = [peak[self.watched] > threshold for threshold in self.thresholds]
        crossings: list[tuple[float, int, int]] = []
        first_trouble = np.full(self.health.size, np.inf)
        for start, stop, path in self._steps():
            due = np.searchsorted(self.times, stop, side="right")
            if due > sampled:
                values[:, sampled:due], sampled = (
                    self.values(path(self.times[sampled:due])),
                    int(due),
                )
            states = path(start * (1 - _ENDS) + stop * _ENDS)
            first_trouble[self._troubles(stop, states[:, -1]) & (first_trouble > stop)] = stop
            ends = self.values(states)
            turns = self._turns(start, stop, path, ends, peak)
            row = self.watched
            knots = [
                (start, ends[row, 0]),
                *([turns[row]] if row in turns else []),
                (stop, ends[row, -1]),
            ]
            peak_time[ends[:, -1] > peak] = stop
            peak = np.fmax(peak, ends[:, -1])
            for row, (time, value) in turns.items():
                if value > peak[row]:
                    peak[row], peak_time[row] = value, time
            crossings += self._crossings(knots, path, above)
        return Slice(
            {
                "values": values,
                "peak": peak,
                "peak_time": peak_time,
                "crossings": np.array(sorted(crossings)).reshape(-1, 3),
                "first_trouble": first_trouble,
            }
        )

    def _steps(self) -> Iterator[tuple[float, float, _Curve]]:
        """Pieces of the solution. One of no length starts each stretch, with the state after
        events.
        """
        from scipy.integrate import LSODA

        size, end = len(self.initial), self.times[-1]

        def slopes_at(time: float, x: Floats) -> Floats:
            # It only steers the corrector, so an infinite slope, as of √x at 0, may be dropped.
            slopes = self.jacobian(_at(time, x))
            return np.nan_to_num(slopes, posinf=0, neginf=0).reshape(size, size)

        # A smooth input in time gives the solver no warning that it is coming.
        options = {
            "rtol": self.rtol,
            "atol": self.atol,
            "max_step": end / 500 if self.timed else np.inf,
        }
        warnings.filterwarnings("ignore", "lsoda: ")  # the error below says it better
        armed, time, state, solver = self.switches.armed_at_start(), 0.0, self.initial, None
        checked = 0.0
        for count in range(1, _MOST_STEPS):
            if count % _MOST_STALLS == 0:
                if time - checked < _STALL * time:
                    reason = "the solver stalls: a rate or an event may be switching back and forth"
                    raise self._failure(time, state, reason)
                checked = time
            if solver is None:
                state = self.switches.fire(state, armed)
                # The solver cannot take a step of a few bits, as is left after an event at the end.
                stop = end if end - time < 1e-13 * end else time
                yield time, stop, partial(_still, state)
                if stop == end:
                    return
                solver = LSODA(self._rates, time, state, end, jac=slopes_at, **options)
            solver.step()
            if solver.status == "failed" or solver.t == solver.t_old:
                raise self._failure(solver.t, solver.y, "the solution blows up or is not smooth")
            path = partial(_along, solver.dense_output())
            if change := self.switches.first_change(time, solver.t, state, path):
                yield time, change[0], path
                time, state, solver = change[1], path(change[1]), None
                continue
            yield time, solver.t, path
            if solver.status == "finished":
                return
            time, state = solver.t, _at(solver.t, solver.y)
        reason = f"{_MOST_STEPS:,} steps were not enough; shorten time.end, or loosen solver.rtol"
        raise self._failure(time, state, reason)

    def _rates(self, time: float, x: Floats) -> Floats:
        rates = self.drift(x := _at(time, x))
        if not np.isfinite(rates).all():
            # A trial step may overshoot zero, where a power such as x^2.5 is undefined.
            rates = self.drift(np.maximum(x, 0))
            if not np.isfinite(rates).all():
                raise self._not_finite(time, x)
        return rates

    def _troubles(self, time: float, x: Floats) -> Floats:
        noise = 1e3 * self.atol
        health = self.health(np.where(x > -noise, np.maximum(x, 0), x))
        if np.isnan(health).any():
            raise self._not_finite(time, x)
        species, fluxes = health[1 : (split := len(health) - len(self.reactions))], health[split:]
        negative = species < -noise - 1e3 * self.rtol * species.max(initial=0)
        backward = (fluxes < -1e3 * self.rtol * np.abs(fluxes).max(initial=0)) & (
            species >= 0
        ).all()
        return np.concatenate([[health[0] > 0], negative, backward])

    def _not_finite(self, time: float, x: Floats) -> RunError:
        fluxes = self.health(x)[-len(self.reactions) :]
        if not np.abs(x).max() < 1e100:
            return self._failure(time, x, "the solution blows up")
        culprit = int(np.isfinite(fluxes).argmin())
        reason = f"the propensity of {self.reactions[culprit]} is {fluxes[culprit]:g}"
        return self._failure(time, x, reason)

    def _failure(self, time: float, x: Floats, reason: str) -> RunError:
        when, state = (
            format_time(time, self.time_unit),
            describe_state(self.variables, x[: len(self.variables)]),
        )
        return RunError(f"at time {when}, with {state}, {reason}")

    def _turns(
        self, start: float, stop: float, path: _Curve, ends: Floats, peak: Floats
    ) -> dict[int, tuple[float, float]]:
        """The time and value of each value's turning point within a step, if one could matter."""
        from scipy.optimize import minimize_scalar

        turns, length = {}, stop - start
        for row, (first, second, third, last) in enumerate(ends.tolist()):
            if (second > first and last < third) or (second < first and last > third):
                sign = 1 if second > first else -1
                reach = 2 * (abs(second - first) + abs(last - third)) / _NUDGE
                marks = [peak[row], *(self.thresholds if row == self.watched else ())]
                if self.rtol * abs(last) < reach < np.inf and any(
                    abs(m - last) < reach for m in marks
                ):
                    turn = minimize_scalar(
                        lambda u, r=row, s=sign: -s * self.values(path(start + u * length))[r],
                        bounds=(0, 1),
                    )
                    turns[row] = start + turn.x * length, -sign * turn.fun
        return turns

    def _crossings(
        self, knots: list[tuple[float, float]], path: _Curve, above: list[bool]
    ) -> Iterator[tuple[float, int, int]]:
        from scipy.optimize import brentq

        for (start, _), (stop, value) in itertools.pairwise(knots):
            for index, threshold in enumerate(self.thresholds):
                if (value > threshold) != above[index]:
                    above[index] = not above[index]

                    def excess(time: float, threshold: float = threshold) -> float:
                        return float(self.values(path(time))[self.watched] - threshold)

                    # Successive interpolants differ slightly, so it may have crossed at the joint.
                    inside = excess(start) * excess(stop) <= 0
                    time = brentq(excess, start, stop, xtol=1e-13 * stop) if inside else start
                    yield time, index, 1 if above[index] else -1


def _jumping(system: System) -> list[Expr]:
    """The fluxes that jump as the model has them. A reduction's own branches join smoothly."""
    jumps = (*COMPARISONS, "floor", "ceil")
    pairs = zip(system.model.reactions, system.fluxes, strict=True)
    return [
        flux for reaction, flux in pairs if any(node.op in jumps for node in walk([reaction.law]))
    ]


def _at(time: Floats | float, state: Floats) -> Floats:
    """The solver leaves the row of time alone, so that it is exact."""
    state = state.copy()
    state[-1] = time
    return state


def _along(interpolant: _Curve, time: Floats | float) -> Floats:
    return _at(time, interpolant(time))


def _still(state: Floats, time: Floats | float) -> Floats:
    return _at(time, np.multiply.outer(state, np.ones(np.shape(time))))


def _smallest_scale(initial: Floats, rates: Floats, slopes: Floats) -> float:
    """An amount that is surely not negligible: at most 1, for models that count in moles."""
    if initial.any():
        return min(1.0, float(np.abs(initial[initial != 0]).min()))
    growth, relaxation = np.abs(rates).max(), np.abs(slopes).max()
    return min(1.0, float(growth / relaxation)) if growth > 0 and 0 < relaxation < np.inf else 1.0

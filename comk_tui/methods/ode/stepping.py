"""Stepping through the rate equations, by LSODA: Adams, or BDF where they are stiff.

The solution comes in *stretches*, over which the rates are smooth. Each has a solver of its own,
whose clock starts at 0, so that a fast change late in a run is resolved as well as an early one.
"""

import math
import warnings
from collections.abc import Generator, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.methods.ode.equations import RateEquations
from comk_tui.methods.ode.inputs import Turns
from comk_tui.methods.ode.switches import Change, Path, Watch

MOST_STEPS = 2_000_000
_MOST_STALLS, _STALL = 5000, 1e-5  # so many steps must add more than this share to the time
_MOST_CHANGES, _CHATTER = 200, 1e-10  # and likewise so many changes of a switch
_CROWDED = 1e-7  # of a solver's own clock: steps as short as this are losing their precision
_DEFECT = 100  # times the tolerance: by how much a step may miss the rates within it
_STALLED = "the solver stalls: a rate or an event may be switching back and forth"


class Piece(NamedTuple):
    """The solution from one time to another, within which no input turns."""

    start: float
    stop: float
    path: Path

    @property
    def last_state(self) -> Floats:
        """The state at `stop`."""
        return self.path(self.stop)


class _Start(NamedTuple):
    state: Floats
    until: float
    cautious: bool = False  # the solver has failed here once, with a first step of its own choice


class Stepper:
    """One trajectory. Each step's error is kept below atol + rtol |x|."""

    def __init__(
        self,
        equations: RateEquations,
        end: float,
        rtol: float,
        atol: Floats | float,
        max_step: float = math.inf,
        most_steps: int = MOST_STEPS,
    ) -> None:
        self._equations, self._end, self._most_steps = equations, end, most_steps
        self._rtol, self._atol, self._max_step = rtol, atol, max_step
        self._watch = Watch(equations.switches, rtol, float(np.max(atol)))
        self._turns = equations.inputs and Turns(equations.inputs, equations.initial, end)
        self._armed = equations.events.armed_at_start()
        self._changes, self._time_at_changes, self._time_at_steps = 0, 0.0, 0.0
        self.steps = 0
        # For each event, the first time at which the solver's error decided whether it fired.
        self.first_doubt = np.full(len(self._armed), np.inf)

    @property
    def unscanned(self) -> float:
        """The time from which a short pulse could have been missed, or infinity."""
        return self._turns.given_up if self._turns else math.inf

    def pieces(self) -> Iterator[Piece]:
        """The solution. A piece of no length starts each stretch, with the state after events."""
        warnings.filterwarnings("ignore", "lsoda: ")  # our own error says it better
        start = _Start(self._equations.initial, self._end)
        while True:
            state = self._equations.events.fire(start.state, self._armed, self._watch.bands)
            if self._turns:
                self._turns.after_events(start.state, state)
            time = float(state[-1])
            yield (piece := Piece(time, time, partial(_still, state)))
            if time >= self._end:
                return
            start = yield from self._stretch(piece, start._replace(state=state))

    def _stretch(self, done: Piece, start: _Start) -> Generator[Piece, None, _Start]:
        """The pieces that follow the one that is `done`, and then where to start afresh."""
        origin, until = done.stop, start.until
        rates = _Rates(self._equations, self._watch.begin(start.state), origin)
        solver = self._solver(rates, start)
        while True:
            self._count_step(done)
            solver.step()
            if solver.status == "failed" and not start.cautious:
                return _Start(done.last_state, until, cautious=True)
            if solver.status == "failed" or solver.t == solver.t_old:
                if self._can_reset_clock(solver, done):
                    return _Start(done.last_state, until)
                state = _at(origin + solver.t, solver.y)
                raise self._equations.health.failure(
                    state, "the solution blows up or is not smooth"
                )
            finished, step = solver.status == "finished", solver.dense_output()
            stop = until if finished else min(_add_down(origin, solver.t), until)
            path = partial(_along, step, origin)
            while (time := done.stop) < stop:
                turn = self._turns.first_between(time, stop) if self._turns else stop
                if turn < stop and self._misses(rates, step, turn - origin):
                    return _Start(done.last_state, turn)
                if change := self._watch.first_change(time, turn, path):
                    last = change.before
                    if self._turns and last > time and self._misses(rates, step, last - origin):
                        return _Start(done.last_state, last)
                    yield Piece(time, last, path)
                    self._cross(change)
                    return _Start(change.state, self._end)
                yield (done := Piece(time, turn, path))
                if turn < stop:
                    self._time_at_steps = 0.0  # a train of short pulses is no stall
            if stop == until:
                return _Start(done.last_state, self._end)
            if solver.step_size < _CROWDED * solver.t and self._can_reset_clock(solver, done):
                return _Start(done.last_state, until)

    def _can_reset_clock(self, solver: Any, done: Piece) -> bool:
        """Whether very short steps may be for a sharp input, and a new clock would resolve them."""
        return self._equations.inputs is not None and solver.t > 1e-12 * done.stop

    def _solver(self, rates: "_Rates", start: _Start) -> Any:
        from scipy.integrate import LSODA

        length = start.until - rates.origin
        return LSODA(
            rates,
            0.0,
            start.state,
            length,
            jac=rates.jacobian,
            rtol=self._rtol,
            atol=self._atol,
            max_step=self._max_step,
            first_step=1e-18 * length if start.cautious else None,
        )

    def _misses(self, rates: "_Rates", step: Any, clock: float) -> bool:
        """Whether a step's interpolant fails the equations at this time on the solver's clock.

        There is no absolute tolerance here, since a pulse may set the scale of what it makes.
        """
        length = step.t - step.t_old
        before, state, after = step(clock + length * np.array([-1e-4, 0, 1e-4])).T
        defect = np.abs((after - before) / 2e-4 - length * rates(clock, state))
        return bool((defect > _DEFECT * self._rtol * np.abs(state)).any())

    def _cross(self, change: Change) -> None:
        if (bands := self._watch.cross(change)) is not None:
            due = self._equations.events.holding(change.state, bands) & self._armed
            self.first_doubt[due] = np.minimum(self.first_doubt[due], change.after)
        self._changes += 1
        if self._changes % _MOST_CHANGES == 0:
            if change.after - self._time_at_changes < _CHATTER * (change.after + 1e-3 * self._end):
                raise self._equations.health.failure(change.state, _STALLED)
            self._time_at_changes = change.after

    def _count_step(self, done: Piece) -> None:
        self.steps += 1
        if self.steps > self._most_steps:
            advice = "shorten time.end, or loosen solver.rtol"
            reason = f"{self._most_steps:,} steps were not enough; {advice}"
            raise self._equations.health.failure(done.last_state, reason)
        if self.steps % _MOST_STALLS == 0:
            if done.stop - self._time_at_steps <= _STALL * done.stop:
                raise self._equations.health.failure(done.last_state, _STALLED)
            self._time_at_steps = done.stop


class _Rates:
    """The drift over one stretch, as a function of the solver's clock and the state."""

    def __init__(self, equations: RateEquations, modes: list[float], origin: float) -> None:
        self._equations, self.origin = equations, origin
        self._drift = equations.frozen_drift.with_tail(modes)
        self._jacobian = equations.jacobian.with_tail(modes)

    def __call__(self, clock: float, x: Floats) -> Floats:
        time = self.origin + clock
        rates = self._evaluate(_at(time, x))
        if self._equations.driven and clock < 1e-3 * self.origin:
            # The clock is finer than the time, in which an input would rise in stairs.
            rest = clock - (time - self.origin)
            beside = math.nextafter(time, math.copysign(math.inf, rest))
            rates += (self._evaluate(_at(beside, x)) - rates) * (rest / (beside - time))
        return rates

    def jacobian(self, clock: float, x: Floats) -> Floats:
        """It only steers the corrector, so an infinite slope, as of √x at 0, may be dropped."""
        slopes = self._jacobian(_at(self.origin + clock, x))
        return np.nan_to_num(slopes, posinf=0, neginf=0).reshape(len(x), len(x))

    def _evaluate(self, x: Floats) -> Floats:
        if np.isfinite(rates := self._drift(x)).all():
            return rates
        # A trial step may overshoot the end of a branch, or zero, where x^2.5 is undefined.
        for state in (x, np.maximum(x, 0)):
            if np.isfinite(rates := self._equations.drift(state)).all():
                return rates
        raise self._equations.health.not_finite(x)


def _add_down(origin: float, clock: float) -> float:
    """The sum, rounded down."""
    time = origin + clock
    return math.nextafter(time, 0) if time - origin > clock else time


def _at(time: Floats | float, state: Floats) -> Floats:
    """The solver leaves the row of time alone, so that it is exact."""
    state = state.copy()
    state[-1] = time
    return state


def _along(step: Any, origin: float, time: Floats | float) -> Floats:
    state = step(np.maximum(time - origin, step.t_old) if origin else time)
    state[-1] = time
    return state


def _still(state: Floats, time: Floats | float) -> Floats:
    return _at(time, np.multiply.outer(state, np.ones(np.shape(time))))

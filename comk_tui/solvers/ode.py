"""The rate equations, by LSODA (Adams, or BDF where they are stiff) with the analytic Jacobian.

Crossings and peaks are found on the solver's own interpolant, so the sample times do not matter.
"""

import itertools
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from comk_tui.arrays import Arrays, Floats
from comk_tui.errors import RunError
from comk_tui.model.evaluation import Function
from comk_tui.model.tables import Episodes
from comk_tui.reduction.system import System
from comk_tui.solvers.faults import describe_state
from comk_tui.tasks import Slice
from comk_tui.units import format_time

_MOST_STEPS = 2_000_000
_NUDGE = 1e-4  # of a step: how far inside its ends the slope is read
_Curve = Callable[[Floats | float], Floats]


@dataclass(frozen=True, eq=False)
class Integration:
    """The task of one trajectory. It gives these arrays:

    `values` and `states` by sample; `peak` and `peak_time` of each value; `crossings`, as rows of
    (time, threshold's index, +1 if upward or −1); and `first_trouble`, the first time, or inf, at
    which the manifold was unphysical, then each species negative, then each flux negative.
    """

    variables: tuple[str, ...]
    reactions: tuple[str, ...]
    time_unit: str | None
    drift: Function
    jacobian: Function
    values: Function
    health: Function  # unphysical, then the species, then the fluxes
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
        """With `episodes`, `observe` must include its species."""
        initial = system.initial
        return Integration(
            variables=system.variables,
            reactions=tuple(map(str, system.model.reactions)),
            time_unit=system.model.time_unit,
            drift=system.function(system.drift),
            jacobian=system.jacobian(),
            values=system.function(map(system.quantity, observe)),
            health=system.function([system.unphysical, *system.species.values(), *system.fluxes]),
            initial=initial,
            times=times,
            watched=observe.index(episodes.species) if episodes else 0,
            thresholds=(episodes.enter, episodes.reset) if episodes else (),
            rtol=rtol,
            atol=atol or 1e-12 * _smallest_scale(system),
        )

    def __call__(self, index: int = 0, state: Arrays | None = None, seconds: float = 0) -> Slice:
        states = np.empty((len(self.initial), len(self.times)))
        states[:, 0], sampled = self.initial, 1
        peak = self.values(self.initial)
        peak_time = np.zeros(len(peak))
        above = [peak[self.watched] > threshold for threshold in self.thresholds]
        crossings: list[tuple[float, int, int]] = []
        first_trouble = np.where(self._troubles(0.0, self.initial), 0.0, np.inf)
        for start, stop, path in self._steps():
            due = np.searchsorted(self.times, stop, side="right")
            states[:, sampled:due], sampled = path(self.times[sampled:due]), int(due)
            first_trouble[self._troubles(stop, path(stop)) & (first_trouble > stop)] = stop
            for row, knots in enumerate(self._knots(start, stop, path, peak)):
                for time, value in knots:
                    if value > peak[row]:
                        peak[row], peak_time[row] = value, time
                if row == self.watched:
                    crossings += self._crossings(knots, path, above)
        return Slice(
            {
                "states": states,
                "values": self.values(states),
                "peak": peak,
                "peak_time": peak_time,
                "crossings": np.array(sorted(crossings)).reshape(-1, 3),
                "first_trouble": first_trouble,
            }
        )

    def _steps(self) -> Iterator[tuple[float, float, _Curve]]:
        from scipy.integrate import LSODA

        size = len(self.initial)

        def jacobian(_: float, x: Floats) -> Floats:
            # It only steers the corrector, so an infinite slope, as of √x at 0, may be dropped.
            return np.nan_to_num(self.jacobian(x), posinf=0, neginf=0).reshape(size, size)

        tolerances = {"rtol": self.rtol, "atol": self.atol}
        solver = LSODA(self._rates, 0.0, self.initial, self.times[-1], jac=jacobian, **tolerances)
        warnings.filterwarnings("ignore", "lsoda: ")  # the error below says it better
        for _ in range(_MOST_STEPS):
            solver.step()
            if solver.status == "failed" or solver.t == solver.t_old:
                raise self._failure(solver.t, solver.y, "the solution blows up or is not smooth")
            yield solver.t_old, solver.t, solver.dense_output()
            if solver.status == "finished":
                return
        reason = f"{_MOST_STEPS:,} steps were not enough; shorten time.end, or loosen solver.rtol"
        raise self._failure(solver.t, solver.y, reason)

    def _rates(self, time: float, x: Floats) -> Floats:
        rates = self.drift(x)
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
        species, fluxes = np.split(health[1:], [-len(self.reactions)])
        negative = species < -noise - 1e3 * self.rtol * species.max()
        backward = (fluxes < -1e3 * self.rtol * np.abs(fluxes).max()) & (species >= 0).all()
        return np.concatenate([[health[0] > 0], negative, backward])

    def _not_finite(self, time: float, x: Floats) -> RunError:
        fluxes = self.health(x)[-len(self.reactions) :]
        if not np.abs(x).max() < 1e100:
            return self._failure(time, x, "the solution blows up")
        culprit = int(np.isfinite(fluxes).argmin())
        reason = f"the propensity of {self.reactions[culprit]} is {fluxes[culprit]:g}"
        return self._failure(time, x, reason)

    def _failure(self, time: float, x: Floats, reason: str) -> RunError:
        when, state = format_time(time, self.time_unit), describe_state(self.variables, x)
        return RunError(f"at time {when}, with {state}, {reason}")

    def _knots(
        self, start: float, stop: float, path: _Curve, peak: Floats
    ) -> Iterator[list[tuple[float, float]]]:
        """For each value, the step's ends, and a turning point between them if one could matter."""
        from scipy.optimize import minimize_scalar

        length = stop - start
        ends = self.values(path(start + length * np.array([0, _NUDGE, 1 - _NUDGE, 1])))
        for row, (first, second, third, last) in enumerate(ends):
            knots = [(start, first), (stop, last)]
            if np.sign(second - first) * np.sign(last - third) < 0:
                sign = 1 if second > first else -1
                reach = 2 * (abs(second - first) + abs(last - third)) / _NUDGE
                marks = [peak[row], *(self.thresholds if row == self.watched else ())]
                if reach > self.rtol * abs(last) and any(abs(m - last) < reach for m in marks):
                    turn = minimize_scalar(
                        lambda u, r=row, s=sign: -s * self.values(path(start + u * length))[r],
                        bounds=(0, 1),
                    )
                    knots.insert(1, (start + turn.x * length, -sign * turn.fun))
            yield knots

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


def _smallest_scale(system: System) -> float:
    """An amount that is surely not negligible: at most 1, for models that count in moles."""
    initial = system.initial
    if (initial > 0).any():
        return min(1.0, float(initial[initial > 0].min()))
    growth = np.abs(system.function(system.drift)(initial)).max()
    relaxation = np.abs(system.jacobian()(initial)).max()
    return min(1.0, float(growth / relaxation)) if growth > 0 and 0 < relaxation < np.inf else 1.0

"""The task of one trajectory: it steps through the rate equations, and records what they do."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from comk_tui.arrays import Arrays, Floats
from comk_tui.dynamics.system import System
from comk_tui.errors import RunError
from comk_tui.methods.ode.equations import RateEquations
from comk_tui.methods.ode.landmarks import Landmarks, near_ends
from comk_tui.methods.ode.stepping import MOST_STEPS, Stepper
from comk_tui.model.tables import Episodes
from comk_tui.tasks import Slice

_ATOL = 1e-12  # of the smallest amount that matters
_COARSE = 1e-7  # a variable is solved again if atol is above this share of its largest value
_NOTHING = 1e-60  # of atol: a variable that stays below this is taken to be 0
_FEWEST_TIMED_STEPS = 500


@dataclass(frozen=True, eq=False)
class Integration:
    """One trajectory. It gives these arrays:

    - `values`, by sample; and the `peak` and `peak_time` of each.
    - `crossings`, as rows of (time, threshold's index, +1 if upward or −1).
    - `first_trouble`: the first time, or inf, at which the manifold was unphysical, then each
      species negative, then each flux negative.
    - `first_doubt` and `unscanned`, as a `Stepper` has them, and its number of `steps`.
    - `largest`: the greatest size of each row of the state.
    """

    equations: RateEquations
    times: Floats
    watched: int  # the value whose crossings are wanted
    thresholds: tuple[float, ...]
    rtol: float
    atol: float | None
    max_step: float

    @staticmethod
    def of(
        system: System,
        observe: Sequence[str],
        times: Floats,
        episodes: Episodes | None = None,
        rtol: float = 1e-9,
        atol: float | None = None,
        max_step: float | None = None,
    ) -> "Integration":
        """The task that samples `observe` at `times`. That must include the episodes' species."""
        equations = RateEquations.of(system, observe)
        # Where time and the variables are mixed, a rate can change with no warning to the solver.
        is_mixed = equations.timed and equations.inputs and equations.inputs.is_mixed
        longest = times[-1] / _FEWEST_TIMED_STEPS if is_mixed else math.inf
        return Integration(
            equations=equations,
            times=times,
            watched=observe.index(episodes.species) if episodes else 0,
            thresholds=(episodes.enter, episodes.reset) if episodes else (),
            rtol=rtol,
            atol=atol,
            max_step=max_step or float(longest),
        )

    def __call__(self, index: int = 0, state: Arrays | None = None, seconds: float = 0) -> Slice:
        first = self.atol or _ATOL * self.equations.smallest_scale()
        atol = np.full(len(self.equations.initial), first)
        solution = self._solve(atol, MOST_STEPS)
        # How small a variable stays is known only afterwards. If it is no more than the rounding
        # of others, the solver cannot meet a finer tolerance, and the solution stands.
        with contextlib.suppress(RunError):
            for _ in range(0 if self.atol else 3):
                largest = solution["largest"]
                coarse = (_COARSE * largest < atol) & (largest > _NOTHING * first)
                coarse[len(self.equations.health.variables) :] = False
                if not coarse.any():
                    break
                atol = np.where(coarse, _ATOL * largest, atol)
                solution = self._solve(atol, min(10 * int(solution["steps"]) + 5000, MOST_STEPS))
        return Slice(solution)

    def _solve(self, atol: Floats, most_steps: int) -> Arrays:
        equations, times = self.equations, self.times
        stepper = Stepper(equations, float(times[-1]), self.rtol, atol, self.max_step, most_steps)
        marks = Landmarks(
            equations.values, equations.initial, self.watched, self.thresholds, self.rtol
        )
        values, sampled = np.empty((equations.values.size, len(times))), 0
        first_trouble = np.full(equations.health.signs.size, np.inf)
        largest, noise = np.abs(equations.initial), 1e3 * atol
        for piece in stepper.pieces():
            due = int(times.searchsorted(piece.stop, side="right"))
            if due > sampled:
                values[:, sampled:due] = equations.values(piece.path(times[sampled:due]))
                sampled = due
            states = near_ends(piece)
            largest = np.maximum(largest, np.abs(states[:, -1]))
            troubles = equations.health.troubles(states[:, -1], self.rtol, noise + _ATOL * largest)
            first_trouble[troubles & (first_trouble > piece.stop)] = piece.stop
            marks.add(piece, states)
        return {
            "values": values,
            "peak": marks.peak,
            "peak_time": marks.peak_time,
            "crossings": np.array(sorted(marks.crossings, key=lambda row: row[0])).reshape(-1, 3),
            "first_trouble": first_trouble,
            "first_doubt": stepper.first_doubt,
            "unscanned": np.array(stepper.unscanned),
            "steps": np.array(stepper.steps),
            "largest": largest,
        }

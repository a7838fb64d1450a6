"""Peaks and crossings, found on the solver's own interpolant, so the sample times do not matter."""

import itertools

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.methods.ode.stepping import Piece
from comk_tui.model.evaluation import Function

_NUDGE = 1e-4  # of a piece: how far inside its ends the slope is read
_ENDS = np.array([0, _NUDGE, 1 - _NUDGE, 1])


def near_ends(piece: Piece) -> Floats:
    """The states at the two ends of a piece, and just inside them, in order of time."""
    return piece.path(piece.start * (1 - _ENDS) + piece.stop * _ENDS)


class Landmarks:
    """The peak of each value so far, and the times at which the watched one crossed a threshold."""

    def __init__(
        self,
        values: Function,
        initial: Floats,
        watched: int,
        thresholds: tuple[float, ...],
        rtol: float,
    ) -> None:
        self._values, self._watched = values, watched
        self._thresholds, self._rtol = thresholds, rtol
        self.peak = values(initial)
        self.peak_time = np.zeros(len(self.peak))
        self.crossings: list[tuple[float, int, int]] = []  # time, threshold's index, +1 or −1
        self._above = [self.peak[watched] > threshold for threshold in thresholds]

    def add(self, piece: Piece, states: Floats) -> None:
        """Take in the next piece, given its states `near_ends`."""
        ends = self._values(states)
        turns, row = self._turns(piece, ends), self._watched
        if self._thresholds:
            middle = [turns[row]] if row in turns else []
            self._cross(piece, [(piece.start, ends[row, 0]), *middle, (piece.stop, ends[row, -1])])
        self.peak_time[ends[:, -1] > self.peak] = piece.stop
        self.peak = np.fmax(self.peak, ends[:, -1])
        for row, (time, value) in turns.items():
            if value > self.peak[row]:
                self.peak[row], self.peak_time[row] = value, time

    def _turns(self, piece: Piece, ends: Floats) -> dict[int, tuple[float, float]]:
        """The time and value of each value's turning point within a piece, if one could matter."""
        turns = {}
        for row, (first, second, third, last) in enumerate(ends.tolist()):
            if (second > first and last < third) or (second < first and last > third):
                reach = 2 * (abs(second - first) + abs(last - third)) / _NUDGE
                marks = [self.peak[row], *(self._thresholds if row == self._watched else ())]
                is_near = any(abs(mark - last) < reach for mark in marks)
                if is_near and self._rtol * abs(last) < reach < np.inf:
                    turns[row] = self._extreme(piece, row, 1 if second > first else -1)
        return turns

    def _extreme(self, piece: Piece, row: int, sign: int) -> tuple[float, float]:
        from scipy.optimize import minimize_scalar

        start, length = piece.start, piece.stop - piece.start
        turn = minimize_scalar(
            lambda u: -sign * self._values(piece.path(start + u * length))[row], bounds=(0, 1)
        )
        return start + turn.x * length, -sign * turn.fun

    def _cross(self, piece: Piece, knots: list[tuple[float, float]]) -> None:
        """Between successive knots, which are times with their values, the value is monotonic."""
        for (start, _), (stop, value) in itertools.pairwise(knots):
            for index, threshold in enumerate(self._thresholds):
                if (value > threshold) != self._above[index]:
                    self._above[index] = not self._above[index]
                    time = self._crossing(piece, start, stop, threshold)
                    self.crossings.append((time, index, 1 if self._above[index] else -1))

    def _crossing(self, piece: Piece, start: float, stop: float, threshold: float) -> float:
        from scipy.optimize import brentq

        def excess(time: float) -> float:
            return float(self._values(piece.path(time))[self._watched] - threshold)

        # Successive interpolants differ slightly, so it may have crossed at the joint.
        if start == stop or np.sign(excess(start)) * np.sign(excess(stop)) > 0:
            return start
        return brentq(excess, start, stop, xtol=1e-13 * (stop - start))

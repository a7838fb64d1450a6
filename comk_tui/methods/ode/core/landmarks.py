"""Peaks and crossings, found on the solver's own interpolant, so the sample times do not matter."""

import math
from dataclasses import dataclass

import numpy as np

from comk_tui.methods.ode.core import libm
from comk_tui.methods.ode.core.fields import Flags, Matrix, Vector
from comk_tui.methods.ode.core.path import evaluate_at
from comk_tui.methods.ode.core.solver import Solver

_NUDGE = 1e-4  # of a piece: how far inside its ends the slope is read
_ENDS = np.array([0, _NUDGE, 1 - _NUDGE, 1])
_GOLDEN, _SECTIONS = (math.sqrt(5) - 1) / 2, 30


@dataclass(eq=False)
class Landmarks:
    """The peak of each value so far, and the times at which the watched one crossed a threshold."""

    values: int  # their program; a program for each one alone follows it
    watched: int
    thresholds: Vector
    above: Flags
    peak: Vector
    peak_time: Vector
    crossings: Matrix  # rows of time, threshold's index, and +1 or −1
    ends: Matrix  # the values at the two ends of a piece, and just inside them
    single: Vector
    crossed: int = 0

    @staticmethod
    def of(values: int, initial: Vector, watched: int, thresholds: Vector) -> "Landmarks":
        """Before the first piece, with these `initial` values."""
        return Landmarks(
            values,
            watched,
            thresholds,
            above=np.array([initial[watched] > level for level in thresholds], dtype=bool),
            peak=initial.copy(),
            peak_time=np.zeros(len(initial)),
            crossings=np.zeros((8 * len(thresholds), 3)),
            ends=np.zeros((len(_ENDS), len(initial))),
            single=np.zeros(1),
        )


def has_room(marks: Landmarks) -> bool:
    """Whether the crossings of another piece would fit."""
    return marks.crossed + 2 * len(marks.thresholds) <= len(marks.crossings)


def find_landmarks(marks: Landmarks, solver: Solver, start: float, stop: float) -> None:
    """Take in the next piece of the solution."""
    ends = marks.ends
    for end in range(len(_ENDS)):
        evaluate_at(solver, marks.values, start * (1 - _ENDS[end]) + stop * _ENDS[end], ends[end])
    for row in range(len(marks.peak)):
        time, value, last = start, -math.inf, ends[3, row]
        turns = _may_turn(marks, row, solver.rtol)
        if turns:
            time = _turning_time(marks, solver, row, start, stop)
            value = _value(marks, solver, row, time)
        if row == marks.watched:
            if turns:
                _cross(marks, solver, start, time, value)
            _cross(marks, solver, time, stop, last)
        if last > marks.peak[row]:
            marks.peak[row], marks.peak_time[row] = last, stop
        elif math.isnan(marks.peak[row]):
            marks.peak[row] = last
        if value > marks.peak[row]:
            marks.peak[row], marks.peak_time[row] = value, time


def _may_turn(marks: Landmarks, row: int, rtol: float) -> bool:
    """Whether a value has a turning point within the piece, and one that could matter."""
    ends = marks.ends
    early, late, last = ends[1, row] - ends[0, row], ends[3, row] - ends[2, row], ends[3, row]
    if not ((early > 0 and late < 0) or (early < 0 and late > 0)):
        return False
    reach = 2 * (abs(early) + abs(late)) / _NUDGE
    is_near = abs(marks.peak[row] - last) < reach
    for index in range(len(marks.thresholds) if row == marks.watched else 0):
        is_near = is_near or abs(marks.thresholds[index] - last) < reach
    return is_near and rtol * abs(last) < reach < math.inf


def _turning_time(marks: Landmarks, solver: Solver, row: int, low: float, high: float) -> float:
    """By golden sections."""
    sign = 1.0 if marks.ends[1, row] > marks.ends[0, row] else -1.0
    best = low + _GOLDEN * (high - low)
    height = sign * _value(marks, solver, row, best)
    for _ in range(_SECTIONS):
        is_left = best - low > high - best
        trial = best + (1 - _GOLDEN) * ((low if is_left else high) - best)
        other = sign * _value(marks, solver, row, trial)
        if other > height:
            low, high = (low, best) if is_left else (best, high)
            best, height = trial, other
        else:
            low, high = (trial, high) if is_left else (low, trial)
    return best


def _cross(marks: Landmarks, solver: Solver, start: float, stop: float, last: float) -> None:
    """Record the crossings of a span over which the watched value goes steadily to `last`."""
    for index in range(len(marks.thresholds)):
        threshold = marks.thresholds[index]
        if (last > threshold) != marks.above[index]:
            marks.above[index] = above = last > threshold
            low, high = start, stop
            while libm.nextafter(low, high) < high:
                middle = low + (high - low) / 2
                is_past = (_value(marks, solver, marks.watched, middle) > threshold) == above
                low, high = (low, middle) if is_past else (middle, high)
            crossing = marks.crossings[marks.crossed]
            crossing[0], crossing[1], crossing[2] = high, index, 1.0 if above else -1.0
            marks.crossed += 1


def _value(marks: Landmarks, solver: Solver, row: int, time: float) -> float:
    evaluate_at(solver, marks.values + 1 + row, time, marks.single)
    return marks.single[0]

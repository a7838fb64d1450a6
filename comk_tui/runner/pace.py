"""The rate at which a stage's work gets done, once that can be relied on."""

import bisect

_LEAST_SECONDS = 2.0
_LEAST_MARKS = 4
_STEADY = 1.3  # the most by which the rates of two halves may differ, as a factor
_PATIENCE = 30.0  # seconds, after which an unsteady rate is better than none
_MARK_SECONDS = 0.1  # between marks, at least; or a thousandth of the time, to bound their number


class Pace:
    """Measures between the moments at which work came in, so the wait for the first never counts.

    The first quarter of that time is left out too: workers join one by one, and fill their caches.
    """

    def __init__(self) -> None:
        self.rate: float | None = None
        self._times: list[float] = []
        self._work: list[float] = []

    def note(self, seconds: float, work: float) -> None:
        """At this time, this much work had been done in all."""
        times = self._times
        if times and (
            work <= self._work[-1] * (1 + 1e-9)
            or seconds < times[-1] + max(_MARK_SECONDS, seconds / 1000)
        ):
            return
        times.append(seconds)
        self._work.append(work)
        span, last = seconds - times[0], len(times) - 1
        patient = span >= _PATIENCE
        if not patient and (span < _LEAST_SECONDS or len(times) < _LEAST_MARKS):
            return
        first = bisect.bisect_right(times, times[0] + span / 4) - 1
        if self.rate or patient or self._is_steady(first, last):
            self.rate = self._between(first, last)

    def _between(self, first: int, last: int) -> float:
        return (self._work[last] - self._work[first]) / (self._times[last] - self._times[first])

    def _is_steady(self, first: int, last: int) -> bool:
        middle = (first + last) // 2
        if middle == first:
            return False
        return 1 / _STEADY < self._between(first, middle) / self._between(middle, last) < _STEADY

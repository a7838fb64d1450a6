"""How far a run has come, and the request that it stop."""

import threading
import time
from collections.abc import Callable
from typing import Protocol

from comk_tui.process import is_compiling
from comk_tui.results.progress import Progress
from comk_tui.runner.pace import Pace


class Observer(Protocol):
    def progress(self, progress: Progress) -> None: ...

    def warning(self, message: str) -> None:
        """Something may be wrong with the result."""

    def notice(self, message: str) -> None:
        """News of how the work is going, from any thread. It is not kept with the result."""


class Meter:
    """Turns work into progress. Neither work found on disk nor compiling counts in the rate."""

    def __init__(
        self, title: str, total: float, unit: str, report: Callable[[Progress], None]
    ) -> None:
        self._title, self._total, self._unit, self._report = title, total, unit, report
        self._began = self._updated = time.monotonic()
        self._working = 0.0  # seconds in which nothing was being compiled
        self._pace = Pace()
        self._lock = threading.Lock()  # the points of a sweep call from several threads
        self.update(0.0)

    def update(self, done: float, restored: float = 0.0, *, finished: bool = False) -> None:
        with self._lock:
            now, compiling = time.monotonic(), is_compiling() and not finished
            self._working += 0.0 if compiling else now - self._updated
            self._updated, self._restored = now, restored
            if done > restored * (1 + 1e-9):
                self._pace.note(self._working, done - restored)
            rate, seconds = self._pace.rate, now - self._began
            left = max(self._total - done, 0) / rate if rate else None
            state = (done, self._total, seconds, rate, left, finished, compiling)
            self._report(Progress(self._title, self._unit, *state))

    def finish(self) -> None:
        self.update(self._total, self._restored, finished=True)


class Stopped(BaseException):
    """Not an Exception, so that nothing on the way takes it for a failure of its own."""


class Stop:
    """Set by a signal handler or the heartbeat, and heeded by the scheduler. The first counts."""

    def __init__(self) -> None:
        self.signal: int | None = None
        self.reason = ""

    def request(self, signal: int, reason: str) -> None:
        if self.signal is None:
            self.reason, self.signal = reason, signal

    def check(self) -> None:
        if self.signal is not None:
            raise Stopped

"""Runs a stage's tasks on the workers, a slice at a time, and keeps their state."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Protocol

from comk_tui.arrays import Arrays
from comk_tui.errors import OutageError
from comk_tui.runner.progress import Observer, Stop
from comk_tui.runner.workers import Workers
from comk_tui.tasks import Slice, Stage

_CHECKPOINT_SECONDS = 2.0  # for a task that is not finished
_POLL_SECONDS = 0.1
_GRACE_SECONDS = 0.5  # for slices under way, when the run must stop

Report = Callable[[float, float], None]  # the fraction done, and the part of it found on disk


class TaskStore(Protocol):
    """Where tasks are kept, by the key of their stage and their index."""

    def key(self, stage: Stage) -> str: ...

    def save(self, key: str, index: int, piece: Slice) -> None: ...

    def load(self, key: str, index: int) -> Slice | None:
        """Raises ValueError for one that is there but cannot be used."""


class Scheduler:
    """Several threads may map at once, as the points of a sweep do."""

    def __init__(
        self, workers: Workers, checkpoints: TaskStore, stop: Stop, observer: Observer
    ) -> None:
        self.workers, self.checkpoints = workers, checkpoints
        self.stop, self.observer = stop, observer
        self._locks: dict[str, threading.Lock] = defaultdict(threading.Lock)
        self._mapping: set[str] = set()
        self.abandoned = False

    def check(self) -> None:
        self.stop.check()
        if self.abandoned:
            raise OutageError("another part of the run failed")

    @property
    def allowance(self) -> int:
        """Slices under way for one stage: more than the workers, so that none waits for us."""
        return max(2, 2 * self.workers.capacity // max(len(self._mapping), 1))

    def map(self, stage: Stage, report: Report) -> Iterator[Arrays]:
        key = self.checkpoints.key(stage)
        with self._locks[key]:  # whoever wants the same stage later finds it stored
            self._mapping.add(key)
            try:
                yield from _Mapping(self, stage, key, report).results()
            finally:
                self._mapping.discard(key)


class _Mapping:
    def __init__(self, scheduler: Scheduler, stage: Stage, key: str, report: Report) -> None:
        self._scheduler, self._stage, self._key, self._report = scheduler, stage, key, report
        self._running: dict[Future[Slice], int] = {}
        self._finished: dict[int, Arrays] = {}
        self._latest: dict[int, Arrays] = {}
        self._unsaved: dict[int, Slice] = {}
        self._saved_at: dict[int, float] = {}
        self._fractions: dict[int, float] = {}
        self._restored = 0.0

    def results(self) -> Iterator[Arrays]:
        scheduler, count = self._scheduler, self._stage.count
        started = 0
        try:
            for wanted in range(count):
                while wanted not in self._finished:
                    scheduler.check()
                    if started < count and len(self._running) < scheduler.allowance:
                        self._start(started)
                        started += 1
                    else:
                        for future in wait(self._running, _POLL_SECONDS, FIRST_COMPLETED).done:
                            self._collect(future, go_on=True)
                            if self._stage.watch:
                                self._stage.watch(self._latest)
                    self._report(sum(self._fractions.values()) / count, self._restored / count)
                del self._latest[wanted]
                yield self._finished.pop(wanted)
        finally:
            self._wind_down()

    def _start(self, index: int) -> None:
        try:
            stored = self._scheduler.checkpoints.load(self._key, index)
        except ValueError as error:
            self._scheduler.observer.notice(f"the task file {error}, so its work is done again")
            stored = None
        self._saved_at[index] = time.monotonic()
        self._fractions[index] = stored.fraction if stored else 0.0
        self._restored += self._fractions[index]
        if stored:
            self._latest[index] = stored.arrays
        if stored and stored.finished:
            self._finished[index] = stored.arrays
        else:
            self._submit(index, stored)

    def _submit(self, index: int, last: Slice | None) -> None:
        future = self._scheduler.workers.submit(
            self._stage.task, index, last.arrays if last else None
        )
        self._running[future] = index

    def _collect(self, future: Future[Slice], *, go_on: bool) -> None:
        index = self._running.pop(future)
        piece = self._unsaved[index] = self._scheduler.workers.result(future)
        self._fractions[index], self._latest[index] = piece.fraction, piece.arrays
        if piece.finished:
            self._finished[index] = piece.arrays
        elif go_on:
            self._submit(index, piece)
        if piece.finished or time.monotonic() > self._saved_at[index] + _CHECKPOINT_SECONDS:
            self._save(index)

    def _save(self, index: int) -> None:
        self._scheduler.checkpoints.save(self._key, index, self._unsaved.pop(index))
        self._saved_at[index] = time.monotonic()

    def _wind_down(self) -> None:
        """Keep all that can be kept of a stage that did not finish."""
        begun = [future for future in self._running if not future.cancel()]
        for future in wait(begun, _GRACE_SECONDS).done:
            if future.exception() is None:
                self._collect(future, go_on=False)
        for index in list(self._unsaved):
            self._save(index)

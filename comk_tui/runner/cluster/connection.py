"""A run's hold on a cluster. Dask waits for workers without end, so a thread watches over them."""

import contextlib
import logging
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from comk_tui.arrays import Arrays
from comk_tui.errors import ComkError, OutageError, require_extra
from comk_tui.runner.cluster.dispatch import Dispatcher, as_outage
from comk_tui.runner.cluster.jobs import Jobs
from comk_tui.runner.cluster.roster import Roster, Worker
from comk_tui.runner.cluster.table import ClusterTable
from comk_tui.runner.progress import Stop
from comk_tui.tasks import Slice, Task

_CONNECT_SECONDS = 10
_WATCH_SECONDS = 0.5
_QUIET_SECONDS = 5.0  # without workers, before the first notice; and between two notices
_REMINDER_SECONDS = 300.0  # before the same notice is given again
_PATIENCE = "2 minutes"  # without workers, when nothing shows that any will come


class Cluster:
    """A running scheduler at an address, or jobs that this starts, replaces and ends.

    `notice` is told of the cluster's state, from any thread. That says nothing about the result.
    """

    def __init__(
        self, where: str | ClusterTable, name: str, stop: Stop, notice: Callable[[str], None]
    ) -> None:
        distributed = require_extra("distributed", "cluster")
        logging.disable()  # Dask logs a traceback for each failure that we report in a line
        self.capacity = 1
        self._notice = notice
        self._jobs: Jobs | None = None
        self._client: Any = None
        self._failure: ComkError | None = None
        self._ready, self._closed = threading.Event(), threading.Event()
        self._refused: set[str] = set()
        self._alone_since = self._told_at = time.monotonic()
        self._told = ""
        try:
            self._patience = _patience()
            if isinstance(where, ClusterTable):
                self._jobs = Jobs(where, name, notice)
            with warnings.catch_warnings():  # the roster says which differences matter
                warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
                self._client = distributed.Client(
                    self._jobs.cluster if self._jobs else where,
                    timeout=_CONNECT_SECONDS,
                    set_as_default=False,
                )
            self._roster, self._dispatcher = Roster(self._client), Dispatcher(self._client)
            if not self._jobs:
                self._roster.check_scheduler()
            threading.Thread(target=self._watch, name="comk-cluster", daemon=True).start()
            while not self._ready.wait(0.1):
                stop.check()
            if self._failure:
                raise self._failure
        except BaseException as error:
            self.close()
            if not isinstance(error, Exception):
                raise
            place = where if isinstance(where, str) else where.type
            raise OutageError(f"cannot use the cluster ({place}): {error}") from None

    def submit(self, task: Task, index: int, state: Arrays | None) -> Future[Slice]:
        return self._dispatcher.submit(task, index, state)

    def result(self, future: Future[Slice]) -> Slice:
        return future.result()

    def close(self) -> None:
        self._closed.set()
        if self._jobs:
            self._jobs.cancel_all()
        for part in (self._client, self._jobs.cluster if self._jobs else None):
            if part is not None:
                with contextlib.suppress(Exception):
                    part.close(timeout=_CONNECT_SECONDS)
        logging.disable(logging.NOTSET)

    def _watch(self) -> None:
        try:
            while not self._closed.is_set():
                self._look()
                self._closed.wait(_WATCH_SECONDS)
        except BaseException as error:  # whatever ends the watch, nobody may be left waiting
            self._failure = as_outage(error)
            self._dispatcher.fail(self._failure)
            self._ready.set()

    def _look(self) -> None:
        workers = self._roster.refresh()
        if self._closed.is_set():
            return
        usable = [worker for worker in workers if not worker.fault]
        self.capacity = max(sum(worker.threads for worker in usable), 1)
        self._dispatcher.update(worker.address for worker in usable)
        if self._jobs:
            self._jobs.tend(workers)
        else:
            self._report_faults([worker for worker in workers if worker.fault], bool(usable))
        if not usable:
            self._go_without()
            return
        if self._told:
            self._notice("a worker has connected, and the run goes on")
        self._alone_since = self._told_at = time.monotonic()
        self._told = ""
        self._ready.set()

    def _report_faults(self, faulty: list[Worker], others: bool) -> None:
        for worker in faulty:
            if not others:
                raise OutageError(f"no worker can be used: {worker.address} {worker.fault}")
            if worker.fault not in self._refused:
                self._refused.add(worker.fault)
                self._notice(f"some workers get no work: {worker.address} {worker.fault}")

    def _go_without(self) -> None:
        """Say why there is no worker. Only jobs seen in a queue are worth an open-ended wait."""
        now = time.monotonic()
        state = self._jobs.describe() if self._jobs else "the scheduler has none"
        if not self._jobs or self._jobs.out_of_sight:
            if now > self._alone_since + self._patience:
                raise OutageError(
                    f"there has been no worker for {self._patience:g} s: {state}; start some, or "
                    "set Dask's distributed.scheduler.no-workers-timeout to wait longer"
                )
            state += f"; the run stops after {self._patience:g} s without any"
        if now > self._told_at + (_REMINDER_SECONDS if state == self._told else _QUIET_SECONDS):
            self._notice(f"waiting for workers: {state}")
            self._told, self._told_at = state, now


def _patience() -> float:
    from dask import config
    from dask.utils import parse_timedelta

    return parse_timedelta(
        config.get("distributed.scheduler.no-workers-timeout", None) or _PATIENCE
    )
